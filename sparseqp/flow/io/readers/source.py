"""The lines of a network file, with errors that name the place."""

import re
import unicodedata
from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sparseqp.flow.io.readers.foreign import binary_refusal
from sparseqp.flow.model.inputs import MAX_NODES, unbalanced
from sparseqp.io.text import as_utf8, parse_number, plain_name, read_bytes
from sparseqp.model.arrays import INFINITY, Indices, Mask, Vector
from sparseqp.model.errors import InputError

MAX_PAIRS = 10**8  # of a commodity and an arc, where a format needs memory for each


class Line(NamedTuple):
    number: int
    words: list[str]


class Reading:
    """What one call of `read` has opened, and what it has to say; each remark is made once."""

    def __init__(self) -> None:
        self.files: list[Path] = []
        self.remarks: dict[str, bool] = {}  # true for a doubt, which is also a warning


class NetworkSource:
    """Where data come from. Errors give its ``label``, and notes its shorter ``title``."""

    unit = "line"

    def __init__(self, reading: Reading, label: str, title: str) -> None:
        self.reading, self.label, self.title = reading, label, title

    def error(self, line: int | None, message: str) -> InputError:
        return InputError(f"{self.label}{f', {self.unit} {line}' if line else ''}: {message}")

    def note(self, remark: str) -> None:
        """Say what was assumed or dropped."""
        self.reading.remarks.setdefault(remark, False)

    def doubt(self, remark: str) -> None:
        """Say that the network may not be what its author meant."""
        self.reading.remarks[remark] = True

    def number(self, line: int, word: str, what: str) -> float:
        try:
            return parse_number(word)
        except ValueError:
            raise self.error(line, f"the {what} is {word!r:.40}, which is not a number") from None

    def count(self, line: int, word: str, what: str) -> int:
        value = self.number(line, word, f"number of {what}")
        if not (0 <= value <= (MAX_NODES if what == "nodes" else 2**31) and value % 1 == 0):
            raise self.error(line, f"{word} cannot be the number of {what}")
        return int(value)

    def expect(
        self, line: int, stated: int, found: int, what: str, other: "NetworkSource | None" = None
    ) -> None:
        if stated != found:
            where = other.title if other else "the file"
            raise self.error(line, f"the header says {stated:,} {what}, but {where} has {found:,}")

    def balanced(self, supply: sp.csr_array, names: Sequence[str]) -> sp.csr_array:
        for row, conflict in unbalanced(supply):
            raise self.error(None, f"the supplies of {names[row]} sum to {conflict}")
        return supply


class NetworkFile(NetworkSource):
    """A file, which is read when it is first needed."""

    def __init__(self, path: Path, reading: Reading) -> None:
        super().__init__(reading, str(path), path.name)
        self.path, self.name = path, plain_name(path).stem
        reading.files.append(path)

    @cached_property
    def data(self) -> bytes:
        return read_bytes(self.path)

    @cached_property
    def text(self) -> str:
        if refusal := binary_refusal(self.data):
            raise self.error(None, refusal)
        return as_utf8(self.data, self.path).decode()

    @property
    def stored_size(self) -> int:
        """The bytes on disk; of a pipe, those that came through it."""
        return self.path.stat().st_size or len(self.data)

    def lines(self, comment: str = "#") -> Iterator[Line]:
        """The lines that hold more than a comment."""
        for number, text in enumerate(self.text.split("\n"), 1):
            if words := text.partition(comment)[0].split():
                yield Line(number, words)


class Fields:
    """Lines that each hold the same fields. With ``extra``, more may follow and are ignored."""

    def __init__(
        self, source: NetworkSource, lines: Sequence[Line], fields: str, extra: bool = False
    ) -> None:
        self.source, self.lines, self.fields = source, lines, fields.split()
        for number, words in lines:
            if len(words) < len(self.fields) or (len(words) > len(self.fields) and not extra):
                raise source.error(
                    number, f"expected '{fields}', but found {' '.join(words)!r:.60}"
                )

    def words(self, field: str) -> list[str]:
        column = self.fields.index(field)
        return [line.words[column] for line in self.lines]

    def numbers(self, field: str, infinite: bool = False) -> Vector:
        words = self.words(field)
        try:
            values = np.array(words, dtype=float)
            if np.isnan(values).any() or "_" in "".join(words):
                raise ValueError
        except ValueError:  # again, slowly, for the place
            pairs = zip(self.lines, words, strict=True)
            values = np.array([self.source.number(at.number, word, field) for at, word in pairs])
        if not infinite:
            self.require(field, abs(values) < INFINITY, "must be finite")
        return values

    def amounts(self, field: str, infinite: bool = False) -> Vector:
        values = self.numbers(field, infinite)
        self.require(field, values >= 0, "must be 0 or more")
        return values

    def capacities(self, field: str) -> Vector:
        values = self.numbers(field, infinite=True)
        self.require(field, (values >= 0) | (values == -1), "must be 0 or more, or -1 for no limit")
        if count := int((values == -1).sum()):
            self.source.note(f"a capacity of -1 is no limit, on {counted(count, 'link')}")
        return np.where(values == -1, np.inf, values)

    def integers(self, field: str, count: int, what: str = "nodes", first: int = 1) -> Indices:
        values = self.numbers(field)
        known = (values >= first) & (values <= count) & (values % 1 == 0)
        self.require(field, known, f"the {what} are numbered from 1 to {count}")
        return values.astype(np.int64)

    def named(
        self, field: str, nodes: Collection[str], listed_in: str, zones: bool = False
    ) -> list[str]:
        words = self.words(field)
        known = np.array([word in nodes for word in words], bool)
        if not known.all():
            hint = suggestion(words[int(known.argmin())], nodes)
            kind = "zone" if zones else "node"
            self.require(field, known, f"there is no such {kind} in {listed_in}{hint}")
        return words

    def require_distinct(self, field: str, keys: Iterable[Hashable]) -> None:
        first: dict[Hashable, int] = {}
        fresh = np.array([first.setdefault(key, k) == k for k, key in enumerate(keys)], bool)
        self.require(field, fresh, "an earlier line has given that already")

    def require(self, field: str, holds: Mask, rule: str) -> None:
        if not holds.all():
            line = self.lines[int(holds.argmin())]
            word = repr(line.words[self.fields.index(field)])[1:-1]
            raise self.source.error(line.number, f"'{field}' is {word or 'empty':.40}, but {rule}")


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"


def spelling(name: str) -> str:
    """What is left of a name without its case and spaces, or a number's needless zeros."""
    name = "".join(unicodedata.normalize("NFKC", name).casefold().split())
    return whole[1] if (whole := re.fullmatch(r"0*([1-9]\d*|0)(\.0*)?", name)) else name


def suggestion(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name, if a known one is spelt alike."""
    wanted = spelling(name)
    return next((f"; is it {other!r}?" for other in known if spelling(other) == wanted), "")


def companion(path: Path, name: str) -> Path | None:
    """The file of this name beside ``path``, in any letter case, compressed or not."""
    beside = path.parent.iterdir() if path.parent.is_dir() else ()
    found = [p for p in beside if plain_name(p).name.lower() == name.lower()]
    return min(found, key=lambda p: (p.name != name, p.name), default=None)


def required_companion(path: Path, name: str) -> Path:
    if found := companion(path, name):
        return found
    raise InputError(f"{path} needs {name} in the same folder, which is missing")
