"""Write files without ever losing what was there."""

import errno
import math
import os
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import IO, Any

import numpy as np

from sparseqp.io.text import COMPRESSED_SUFFIXES, FilePath, as_path
from sparseqp.model.errors import InputError, require

PICTURE_FORMATS = ("png", "svg", "pdf")


def check_output(path: FilePath, inputs: Iterable[FilePath] = ()) -> None:
    """Refuse a path that cannot be written or is one of the inputs. Call it before long work."""
    target = as_path(path)
    folder = Path(os.path.realpath(target)).parent
    if target.is_dir():
        raise InputError(f"cannot write {path}: it is a folder; give the name of a file")
    if os.fspath(path).endswith(("/", os.sep)):
        raise InputError(f"cannot write {path}: it names a folder; give the name of a file")
    if target.exists():
        if any(as_path(source).exists() and target.samefile(as_path(source)) for source in inputs):
            raise InputError(f"{path} is also an input; choose another name for the output")
    elif not folder.is_dir():
        raise InputError(f"cannot write {path}: the folder {folder} does not exist")
    if not os.access(target if target.exists() else folder, os.W_OK):
        raise InputError(f"cannot write {path}: permission denied")


def check_outputs(paths: Iterable[FilePath | None], inputs: Collection[FilePath]) -> None:
    """`check_output` for each path that is given; no two may be one file."""
    seen = set()
    for path in paths:
        if path is not None:
            check_output(path, inputs)
            if (real := os.path.realpath(as_path(path))) in seen:
                raise InputError(f"{path} is named for two outputs; give each its own file")
            seen.add(real)


def check_picture(path: FilePath) -> str:
    """The picture format that a name asks for, if it can be drawn. Call it before long work."""
    kind = as_path(path).suffix.lower()[1:]
    if kind not in PICTURE_FORMATS:
        raise InputError(
            f"cannot draw {path}: end its name in one of .{', .'.join(PICTURE_FORMATS)}"
        )
    require("matplotlib", "plot", "a plot")
    return kind


class WriteError(OSError, InputError):
    """The system refused a write. The message names the file, and ``errno`` is the system's."""


@contextmanager
def naming_write_errors(path: FilePath) -> Iterator[None]:
    """Name the file in errors of storage. Others, such as those of a download, pass through."""
    try:
        yield
    except OSError as error:
        code = error.errno or 0
        if errno.errorcode.get(code) not in _STORAGE_ERRORS or isinstance(error, WriteError):
            raise
        named = WriteError(f"cannot write {path}: {os.strerror(code).lower()}")
        named.errno = code
        raise named from None


@contextmanager
def atomic_write(path: FilePath, binary: bool = False) -> Iterator[IO[Any]]:
    """Open a file that replaces ``path`` only once the block has ended without an error.

    Text is UTF-8, and its line endings are written as they are given.
    """
    check_output(path)
    mode, options = ("wb", {}) if binary else ("w", _TEXT)
    target = as_path(path)
    # A pipe or a terminal cannot be replaced, nor may a file that the shell has opened for us.
    if str(target).startswith(_OPEN_FILES) or (target.exists() and not target.is_file()):
        with naming_write_errors(path), target.open(mode.replace("w", "a"), **options) as file:
            yield file
        return
    target = target.resolve()  # keep a symbolic link, and replace what it points to
    partial = target.with_name(f".{target.name[:50]}.{os.urandom(4).hex()}.part")
    with naming_write_errors(path):
        try:
            with partial.open(mode, **options) as file:
                if target.exists():
                    partial.chmod(target.stat().st_mode)
                yield file
                file.flush()
                os.fsync(file.fileno())
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)


_STORAGE_ERRORS = {"ENOSPC", "EDQUOT", "EFBIG", "EIO", "EROFS", "EACCES", "EPERM", "EBUSY"}
_OPEN_FILES = ("/dev/stdout", "/dev/stderr", "/dev/fd/", "/proc/self/fd/")
_TEXT: dict[str, Any] = {"encoding": "utf-8", "errors": "backslashreplace", "newline": ""}


def write_bytes(path: FilePath, data: bytes) -> None:
    """Write a file atomically, compressed if its name ends in .gz, .bz2 or .xz."""
    if module := COMPRESSED_SUFFIXES.get(as_path(path).suffix.lower()):
        data = import_module(module).compress(data)
    with atomic_write(path, binary=True) as file:
        file.write(data)


def write_text(path: FilePath, text: str) -> None:
    """`write_bytes` for text, as UTF-8."""
    write_bytes(path, text.encode(errors="backslashreplace"))


def csv_text(text: str) -> str:
    """A name as a CSV cell that a spreadsheet shows, and does not run as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def jsonable(value: Any) -> Any:
    """Nested data as strict JSON holds it: arrays become lists, and NaN and infinities None."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {str(key): jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    return value if value is None or isinstance(value, int) else str(value)
