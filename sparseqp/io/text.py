"""Read a file as people save it: compressed or not, in any common encoding, within limits."""

import codecs
import os
import re
import zlib
from collections.abc import Iterator
from importlib import import_module
from io import BufferedReader
from pathlib import Path
from typing import TypeAlias

from sparseqp.io._repeats import Repeats
from sparseqp.model.errors import InputError

FilePath: TypeAlias = str | os.PathLike[str]

MAX_BYTES = 4 * 2**30  # of a file's contents, after decompression
MAX_LINE = 16 * 2**20
LONGEST_PREAMBLE = 4 * 2**20  # of comments, before a problem's first section
MAX_EXPANSION = 500  # text of real models shrinks at most a hundredfold
ALWAYS_EXPANDED = 128 * 2**20  # up to this size, any expansion is allowed
USUAL_EXPANSION = 32  # text that shrinks less than this is not searched for repeated lines
LINES_PER_NEW_LINE = 1000  # a table of mostly zeros has a new line more often than this
MAX_REPEATED_LINES = 250_000
CHUNK = 2**20

COMPRESSED_SUFFIXES = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}
_MAGIC = re.compile(rb"(?P<gzip>\x1f\x8b)|(?P<bz2>BZh[1-9](1AY&SY|\x17rE8P))|(?P<lzma>\xfd7zXZ\0)")
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# What word processors and web pages put in place of plain characters.
_LOOKALIKES = {"\ufeff": "", "\u200b": "", "\u2060": "", "\u2212": "-"}
_LOOKALIKES |= dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u200a\u202f", " ")
_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)([ed][+-]?\d+)?|inf(inity)?)", re.I | re.ASCII)


def read_text(path: FilePath) -> str:
    """The text of a file, with every line ending turned into a line feed.

    Compression (gzip, bzip2, xz) and the encoding (UTF-8, UTF-16, UTF-32, else Windows-1252) are
    told from the contents. A file that is missing, damaged, binary or too large is an InputError.
    """
    return as_utf8(read_bytes(path), path).decode()


def read_bytes(path: FilePath) -> bytes:
    """The contents of a file, decompressed if they are compressed."""
    try:
        # Making a Path would take a tenth of the time of reading a small problem.
        with open(_file_name(path), "rb") as file:  # noqa: PTH123
            size = os.fstat(file.fileno()).st_size
            if size > MAX_BYTES:
                raise InputError(f"{path} is larger than the limit of {MAX_BYTES // 2**30} GiB")
            magic = _MAGIC.match(file.peek(10))
            if size and not magic:
                return file.read(size)
            with import_module(str(magic.lastgroup)).open(file) if magic else file as stream:
                return b"".join(_unpacked(file, stream, path))
    except (OSError, EOFError, zlib.error, import_module("lzma").LZMAError) as error:
        if isinstance(error, OSError) and error.strerror:
            raise InputError(f"cannot read {path}: {error.strerror.lower()}") from None
        raise InputError(
            f"{path} is cut off or damaged ({error}); copy or download it again"
        ) from None


def is_mat(data: bytes) -> bool:
    return data.startswith(b"MATLAB") or data[124:128] in (b"\0\1IM", b"\1\0MI")


def as_path(path: FilePath) -> Path:
    return Path(_file_name(path))


def _file_name(path: FilePath) -> str:
    if not isinstance(path, (str, os.PathLike)) or path == "" or "\0" in str(path):
        raise InputError(f"expected the name of a file, not {path!r:.80}")
    return os.path.expanduser(path)  # noqa: PTH111 (Path's raises on an unknown ~user)


def as_utf8(data: bytes, path: FilePath) -> bytes:
    """Text in any encoding as UTF-8 with line feeds. ``path`` is for messages."""
    if not data.isascii() or b"\0" in data:
        text = _decode(data, _wide_encoding(data), path)
        for lookalike, plain in _LOOKALIKES.items():
            text = text.replace(lookalike, plain)
        data = text.encode()
    data = data.rstrip(b"\x1a\0")  # the end mark of DOS, and the padding of tapes
    if b"\0" in data:
        raise InputError(f"{path} is not a text file; if it is an archive, unpack it first")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    _check_lines(data, path)
    return data


def parse_number(word: str) -> float:
    """Like ``float``, but takes Fortran's ``1D3`` and raises ValueError on NaN and ``1_000``."""
    if not _NUMBER.fullmatch(word):
        raise ValueError(f"{word!r:.40} is not a number")
    return float(word.lower().replace("d", "e"))


def plain_name(path: FilePath) -> Path:
    """A path less its compression suffix, if it has one."""
    path = as_path(path)
    return path.with_suffix("") if path.suffix.lower() in COMPRESSED_SUFFIXES else path


def size_limit(stored: int) -> int:
    """The most that a file of this size may unpack to. A pipe has the size 0."""
    return min(MAX_BYTES, max(ALWAYS_EXPANDED, MAX_EXPANSION * stored) if stored else MAX_BYTES)


def _unpacked(file: BufferedReader, stream: BufferedReader, path: FilePath) -> Iterator[bytes]:
    """The contents in chunks, each judged as it comes, so that a refusal costs little."""
    size = stored = 0
    repetition = None
    while chunk := stream.read(CHUNK):
        if not size and stream is not file and not is_mat(chunk):
            repetition = _Repetition(path)
        size += len(chunk)
        before, stored = stored, file.tell() if file.seekable() else 0
        if repetition:
            repetition.check(chunk, stored - before)
        if size > size_limit(stored):
            raise InputError(
                f"{path} unpacks to more than {size_limit(stored) // 2**20:,} MiB; the limits are "
                f"{MAX_BYTES // 2**30} GiB and {MAX_EXPANSION} times the compressed size"
            )
        yield chunk


class _Repetition:
    """Refuses compressed text that goes on and on without a new line."""

    def __init__(self, path: FilePath) -> None:
        self.path, self.lines, self.size = path, 0, 0
        self.repeats: Repeats | None = None

    def check(self, chunk: bytes, stored: int) -> None:
        if len(chunk) < USUAL_EXPANSION * stored:
            if self.repeats:
                self.repeats.unfinished = 0
            return
        self.repeats = self.repeats or Repeats()
        lines, new, size = self.repeats.count(chunk)
        if self.repeats.unfinished > MAX_LINE:
            raise InputError(
                f"{self.path} has a line longer than the limit of {MAX_LINE >> 20} MiB"
            )
        if new * LINES_PER_NEW_LINE < lines - new:
            self.lines, self.size = self.lines + lines, self.size + size
        if self.lines > MAX_REPEATED_LINES or self.size > MAX_LINE:
            example = chunk[len(chunk) // 2 :][:1000].splitlines()[:2][-1].decode(errors="replace")
            raise InputError(
                f"{self.path} unpacks to the same lines over and over, such as {example[:40]!r}; "
                "remove them, or unpack the file first if they are meant"
            )


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, the zero halves of mostly Latin text give UTF-16 away.
    even, odd = data[0:256:2], data[1:256:2]
    for low, high, encoding in ((even, odd, "utf-16-le"), (odd, even, "utf-16-be")):
        if 0 not in low and 2 * high.count(0) > len(high):
            return encoding
    return None


def _decode(data: bytes, encoding: str | None, path: FilePath) -> str:
    for candidate in [encoding] if encoding else ["utf-8", "cp1252", "latin-1"]:
        try:
            return data.decode(candidate)
        except UnicodeDecodeError:
            continue
    raise InputError(f"{path} is cut off or damaged: it starts as {encoding} text, but is not")


def _check_lines(data: bytes, path: FilePath) -> None:
    start = 0
    while len(data) - start > MAX_LINE:
        last = data.rfind(b"\n", start, start + MAX_LINE + 1)
        if last < 0:
            line = data.count(b"\n", 0, start) + 1
            raise InputError(f"{path}, line {line}: longer than the limit of {MAX_LINE >> 20} MiB")
        start = last + 1
