"""A table as a spreadsheet saves it: any separator, decimal mark, title rows and column order."""

import csv
import re
import unicodedata
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from io import StringIO
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from sparseqp.flow.io.readers.review import TOTALS
from sparseqp.flow.io.readers.source import (
    Fields,
    Line,
    NetworkFile,
    NetworkSource,
    counted,
    spelling,
)
from sparseqp.flow.io.readers.tables.grids import UNCOMPUTED, Grid, Numeral, cell_text
from sparseqp.flow.model.headings import find_columns, plain_heading
from sparseqp.model.arrays import Vector
from sparseqp.model.errors import InputError
from sparseqp.model.settings import check_choice

SEPARATORS = (";", "\t", ",", "|", " ")
HEADER_WITHIN = 50  # rows
AMOUNTS = ("amount", "supply")  # the required fields that do not name a place
UNLIMITED = ("", "unlimited", "none", "∞")
CELL_ERRORS = ("#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!")
# Currency and spaces beside a number, and the marks that group its digits in threes.
_SIGN = r"[\s'\u2019$€£¥]"
_DECORATION = re.compile(
    rf"(?<![\d.,])(?<!{_SIGN}){_SIGN}+|(?<=[\d.,]){_SIGN}++(?![\d.,])|[\s'\u2019](?=\d{{3}}(?!\d))"
)
FIGURE = re.compile(r"\W*\d[\d\W]*([eE][+-]?\d+)?")
_NEGATIVE = re.compile(r"\((\d[\d.,]*)\)|(\d[\d.,]*)-")
_WHOLE = re.compile(r"\d+\.0")
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
# A number with each decimal mark, where the other mark may group the thousands.
_WRITTEN_WITH = {
    mark: re.compile(rf"[+-]?(\d*|[1-9]\d{{0,2}}([{other}]\d{{3}})+)([{mark}]\d*)?([eE][+-]?\d+)?")
    for mark, other in (".,", ",.")
}


class Dialect:
    """What the user has said about the tables: the decimal mark, and the headings of fields."""

    def __init__(
        self, decimal: Any = None, columns: Any = None, fields: Sequence[str] = ()
    ) -> None:
        if decimal is not None:
            check_choice("decimal", decimal, (".", ","))
        if not isinstance(columns, Mapping | None):
            raise InputError(f"columns must be a dict such as {{'cost': 'Price'}}, not {columns!r}")
        self.decimal, self.found = decimal, set[str]()
        # By separator and decimal mark: those that a table has shown, and a number read on trust.
        self.shown, self.assumed = set[tuple[str, str]](), dict[tuple[str, str], str]()
        self.columns: dict[str, str] = {}  # an empty heading means that there is no such column
        for field, heading in (columns or {}).items():
            if field not in fields and heading in fields:  # the order of pandas's rename
                field, heading = heading, field
            check_choice("a key of columns", field, fields)
            self.columns[field] = cell_text(heading)
        if self.columns.get("time"):  # the free flow time then stands for the cost
            self.columns.setdefault("cost", "")

    def locate(self, cells: list[str], headings: Mapping[str, str]) -> dict[str, list[int]]:
        """Where each field is: under the user's heading, or else under its best usual one."""
        named = {}
        for field in headings.keys() & self.columns.keys():
            for form in (spelling, plain_heading):
                if (wanted := form(self.columns[field])) and wanted in map(form, cells):
                    named[field] = [k for k, cell in enumerate(cells) if form(cell) == wanted]
                    break
        taken = {k for places in named.values() for k in places}
        usual = {field: words for field, words in headings.items() if self.columns.get(field) != ""}
        free = ["" if k in taken else cell for k, cell in enumerate(cells)]
        return find_columns(free, usual) | named

    def require_found(self, source: NetworkSource) -> None:
        for field, heading in self.columns.items():
            if heading and field not in self.found:
                raise source.error(None, f"no table has a column {heading!r} to read as '{field}'")

    def compare_marks(self, source: NetworkSource) -> None:
        """Tables with one separator most likely come from one program, with one decimal mark."""
        for (separator, mark), number in self.assumed.items():
            if (separator, "," if mark == "." else ".") in self.shown:
                source.doubt(
                    f"{number} is read as decimals, but another table has the other mark "
                    "(see --decimal)"
                )


class Header(NamedTuple):
    """The row of headings, and those below it."""

    source: NetworkSource
    separator: str
    row: Line
    rows: Iterator[Line]
    required: Sequence[str]  # the fields that it was known by


class Sheet(Fields):
    """The columns that have a known heading, under the names of their fields."""

    def __init__(
        self, header: Header, lines: list[Line], headings: dict[str, str], unknown: list[str]
    ) -> None:
        super().__init__(header.source, lines, " ".join(headings))
        self.separator, self.header, self.unknown = header.separator, header.row, unknown
        self._headings, self._unread = headings, set(headings)
        self.units = {field: _bracketed(heading) for field, heading in headings.items()}

    @classmethod
    def below(cls, header: Header, headings: Mapping[str, str], dialect: Dialect) -> "Sheet":
        source, (top, titles) = header.source, header.row
        column = dialect.locate(titles, headings)
        for field, places in column.items():
            if len(places) > 1:
                names = " and ".join(repr(titles[k]) for k in places)
                raise source.error(top, f"both {names} could be the column '{field}'")
            if plain_heading(titles[places[0]]) == plain_heading(dialect.columns.get(field, "")):
                dialect.found.add(field)
        keys = [column[field][0] for field in header.required if field not in AMOUNTS]
        used = [places[0] for places in column.values()]
        lines: list[Line] = []
        units: list[str] = []
        untitled, filled = [k for k, name in enumerate(titles) if not name], set[int]()
        for number, cells in header.rows:
            if any(cells[len(titles) :]):
                raise source.error(number, "this row has more cells than the header")
            if cells == titles or _is_remark(header, cells, keys, not lines):
                units = units if lines or any(map(FIGURE.fullmatch, cells)) else cells
                continue
            if len(cells) <= max(used):
                raise source.error(number, "this row has fewer cells than the header")
            filled.update(k for k in untitled if any(cells[k : k + 1]))
            if any(cells[k] for k in used):
                lines.append(Line(number, [cells[k] for k in used]))
        if not lines:
            raise source.error(top, "there are no rows below this header")
        if filled:
            source.note(
                f"ignored {counted(len(filled), 'column')} of {source.title} without a heading"
            )
        unknown = [name for k, name in enumerate(titles) if name and k not in used]
        sheet = cls(header, lines, {field: titles[column[field][0]] for field in column}, unknown)
        for field, (k, *_) in column.items():
            if k < len(units) and units[k] not in ("", "-", titles[k]):
                sheet.units[field] = _bracketed(units[k]) or units[k]
        return sheet

    def heading(self, field: str) -> str:
        return self._headings[field]

    def words(self, field: str) -> list[str]:
        self._unread.discard(field)
        return super().words(field)

    def ignore(self, field: str) -> None:
        self._unread.add(field)

    def note_ignored(self) -> None:
        """List the unknown columns, and the known ones that nothing has read."""
        ignored = {*self.unknown, *map(self.heading, self._unread)}
        if listed := [name for name in dict.fromkeys(self.header.words) if name in ignored]:
            self.source.note(f"ignored columns of {self.source.title}: {', '.join(listed)}")

    def note_repeats(self, fields: Sequence[str], meaning: str) -> None:
        columns = [self.fields.index(field) for field in fields if field in self.fields]
        rows = {tuple(line.words[k] for k in columns) for line in self.lines}
        if repeats := len(self.lines) - len(rows):
            title = self.source.title
            self.source.note(f"read {counted(repeats, 'repeated row')} of {title} {meaning}")

    def complete_names(self, field: str) -> list[str] | None:
        """The column, if it is there and has no gaps."""
        if field in self.fields and not all(self.words(field)):
            self.ignore(field)
            return None
        return self.words(field) if field in self.fields else None

    def require_names(self, *fields: str, whole: bool = False) -> None:
        """With ``whole``, 7.0 is 7, as in a column of ids that has been through a data frame."""
        for field in fields:
            if whole:
                self.rewrite(field, lambda word: word[:-2] if _WHOLE.fullmatch(word) else word)
            named = [word not in ("", UNCOMPUTED, *CELL_ERRORS) for word in self.words(field)]
            self.require(field, np.array(named, bool), "must name a node")

    def rewrite(self, field: str, change: Callable[[str], str]) -> None:
        column = self.fields.index(field)
        for line in self.lines:
            line.words[column] = change(line.words[column])

    def replace(self, field: str, words: Collection[str], meaning: str) -> None:
        self.rewrite(field, lambda word: meaning if word.lower() in words else word)

    def optional(self, field: str, default: float, signed: bool = False) -> Vector:
        """Numbers, with a default for an empty cell and for an absent column."""
        if field not in self.fields:
            return np.full(len(self.lines), default)
        filled = np.array([bool(word) for word in self.words(field)], bool)
        lines = [line for line, has_word in zip(self.lines, filled, strict=True) if has_word]
        given, values = (
            Fields(self.source, lines, " ".join(self.fields)),
            np.full(len(filled), default),
        )
        values[filled] = given.numbers(field) if signed else given.amounts(field)
        return values

    def optional_capacities(self) -> Vector:
        if "capacity" not in self.fields:
            return np.full(len(self.lines), np.inf)
        self.replace("capacity", UNLIMITED, "inf")
        return self.capacities("capacity")

    def plain_numbers(self, fields: Sequence[str], dialect: Dialect) -> None:
        """Rewrite the numbers of these columns with a decimal point and no grouping."""
        columns = [self.fields.index(field) for field in fields if field in self.fields]
        cells = [
            (line, k, _undecorated(line.words[k]))
            for line in self.lines
            for k in columns
            if not isinstance(line.words[k], Numeral)
        ]
        marked = [(line.number, text) for line, _, text in cells if "," in text or "." in text]
        mark = dialect.decimal or self._decimal_mark(marked, dialect)
        for line, k, text in cells:
            if _WRITTEN_WITH[mark].fullmatch(text):
                line.words[k] = text.replace("." if mark == "," else ",", "").replace(",", ".")
            elif all(pattern.fullmatch(text) is None for pattern in _WRITTEN_WITH.values()):
                continue  # a word, which its column will judge
            else:
                raise self.source.error(
                    line.number, f"{text} does not fit the decimal mark {mark!r}"
                )

    def _decimal_mark(self, cells: list[tuple[int, str]], dialect: Dialect) -> str:
        usual, ambiguous = "," if self.separator == ";" else ".", []
        for number, text in cells:
            marks = [mark for mark, pattern in _WRITTEN_WITH.items() if pattern.fullmatch(text)]
            if len(marks) == 1:
                dialect.shown.add((self.separator, marks[0]))
                return marks[0]
            if marks:
                ambiguous.append((number, text))
        for number, text in ambiguous:
            if usual not in text:
                raise self.source.error(
                    number,
                    f"{text} may be decimals or thousands; give the decimal mark (--decimal)",
                )
            dialect.assumed.setdefault((self.separator, usual), f"{text} in {self.source.title}")
        return usual


def compare_units(*sheets: Sheet) -> None:
    """Nothing is converted, so all amounts of flow must be in one unit."""
    named = {
        plain_heading(unit): f"{field} in {unit}"
        for sheet in sheets
        for field in ("capacity", "minimum", *AMOUNTS)
        if (unit := sheet.units.get(field))
    }
    if len(named) > 1:
        sheets[0].source.doubt(f"units differ, and are not converted: {'; '.join(named.values())}")


def _bracketed(text: str) -> str:
    return found[1].strip() if (found := re.search(r"[(\[]([^()\[\]]*)[)\]]", text[:200])) else ""


def _undecorated(text: str) -> str:
    """Less currency and grouping spaces, and with an accountant's (5) or 5- as -5."""
    text = _DECORATION.sub("", text if text.isascii() else text.translate(_FULL_WIDTH))
    return f"-{found[1] or found[2]}" if (found := _NEGATIVE.fullmatch(text)) else text


def _is_remark(header: Header, cells: list[str], keys: list[int], first: bool) -> bool:
    """A row that leaves a key column empty, and holds totals, or units just below the header.

    Beside units, a heading may be merged down over both rows.
    """
    source, names = header.source, [cells[k] if k < len(cells) else "" for k in keys]
    if first and all(
        name in ("", "-", header.row.words[k]) for k, name in zip(keys, names, strict=True)
    ):
        return not any(map(FIGURE.fullmatch, cells))
    if all(names):
        return False
    if total := bool(TOTALS.fullmatch(next(filter(None, cells)))):
        source.note(f"skipped the totals of {source.title}")
    return total


def find_header(
    source: NetworkSource,
    headings: Mapping[str, str],
    kinds: Sequence[Sequence[str]],
    dialect: Dialect,
) -> Header | None:
    """The first row that has all the fields of one of the ``kinds``."""
    for separator, rows in readings(source):
        for row in islice(rows, HEADER_WITHIN):
            fields = dialect.locate(row.words, headings)
            for required in kinds:
                if fields.keys() >= set(required):
                    return Header(source, separator, row, rows, required)
    return None


def required_header(
    source: NetworkSource,
    headings: Mapping[str, str],
    kinds: Sequence[Sequence[str]],
    dialect: Dialect,
) -> Header:
    if header := find_header(source, headings, kinds, dialect):
        return header
    raise no_header(source, kinds)


def no_header(source: NetworkSource, kinds: Sequence[Sequence[str]], nor: str = "") -> InputError:
    wanted = " or ".join(", ".join(fields) for fields in kinds)
    return source.error(
        None,
        f"found no header row with the columns {wanted}{nor}; "
        f"name other headings as in --columns {kinds[0][-1]}=HEADING",
    )


def readings(source: NetworkSource) -> Iterator[tuple[str, Iterator[Line]]]:
    """Each separator that the source may have, and the rows that it gives."""
    if isinstance(source, Grid):
        yield "", iter(source.rows)
    elif isinstance(source, NetworkFile):
        yield from ((separator, _rows(source, separator)) for separator in SEPARATORS)


def _rows(source: NetworkFile, separator: str) -> Iterator[Line]:
    text = unicodedata.normalize("NFC", source.text)
    reader = csv.reader(StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            cells = [" ".join(cell.split()) for cell in cells]
            if cells and cells[0].startswith("# "):
                if any(cells[1:]) and separator != " ":  # it could be a row whose name is "# 1"
                    source.note(f"skipped the rows of {source.title} that start with '# '")
            elif any(cells) and not cells[0].startswith("```"):
                yield Line(reader.line_num, cells)
    except csv.Error as error:
        raise source.error(reader.line_num, f"{error}; is a quote missing?") from None
