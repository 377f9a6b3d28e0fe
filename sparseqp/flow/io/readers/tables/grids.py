"""Tables that are cells and not text: the sheets of an Excel workbook, and data frames."""

import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from io import BytesIO
from numbers import Real
from typing import Any
from unicodedata import normalize
from xml.parsers.expat import ExpatError

import numpy as np

from sparseqp.flow.io.readers.markup import ALWAYS_PARSED, GuardedParser
from sparseqp.flow.io.readers.source import Line, NetworkFile, NetworkSource, Reading
from sparseqp.flow.model.headings import (
    DEMAND_HEADINGS,
    TRIP_FIELDS,
    find_columns,
    is_positional,
    named_columns,
)
from sparseqp.flow.model.inputs import as_trips, trip_matrix
from sparseqp.io.text import CHUNK, size_limit
from sparseqp.model.errors import InputError, require

CELLS_PER_BYTE = 40  # of the stored file, counting the empty cells to the left of others
LAST_ROW = 2**20
UNCOMPUTED = "=formula_without_a_saved_value"


class Numeral(str):
    """The text of a cell that held a number, so that its decimal mark is in no doubt."""


class Grid(NetworkSource):
    """Rows of cells, as text."""

    unit = "row"

    def __init__(self, reading: Reading, label: str, title: str, rows: list[Line]) -> None:
        super().__init__(reading, label, title)
        self.rows = rows


def cell_text(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return str(bool(value)).lower()
    if isinstance(value, Real):
        text = str(value).removesuffix(".0")
        return "" if text == "nan" else Numeral(text)
    return "" if value is None else " ".join(normalize("NFC", str(value)).split())


def frame_grid(reading: Reading, table: str, frame: Any) -> Grid:
    """Row 0 is the header, so the frame's own rows count from 1."""
    columns = _demand_columns(frame) if table == "demands" else named_columns(frame)
    if not columns or len({len(values) for _, values in columns}) > 1:
        raise InputError(f"expected the name of a file or a data frame, not {frame!r:.80}")
    rows = zip(*([name, *values] for name, values in columns), strict=True)
    lines = [Line(number, list(map(cell_text, row))) for number, row in enumerate(rows)]
    label = f"the frame of {table}"
    return Grid(reading, label, label, [line for line in lines if any(line.words)])


def _demand_columns(frame: Any) -> list[tuple[Any, list[Any]]] | None:
    columns = named_columns(frame) or []
    names = [name for name, _ in columns]
    if (is_positional(names) or trip_matrix(frame) is not None) and (trips := as_trips(frame)):
        values = trips.origin, trips.destination, list(trips.amount)
        return list(zip(TRIP_FIELDS, values, strict=True))
    is_indexed = hasattr(frame, "iloc") and not is_positional(frame.index)
    if is_indexed and len(names) == frame.shape[1] and not find_columns(names, DEMAND_HEADINGS):
        return [("", frame.index.tolist()), *columns]  # the side of a matrix, it may be
    return columns


def is_workbook(source: NetworkFile) -> bool:
    return source.data.startswith(b"PK\3\4") and b"xl/workbook.xml" in source.data


def read_workbook(source: NetworkFile) -> list[Grid]:
    """The sheets that hold anything, with each formula's value as it was last saved."""
    openpyxl = require("openpyxl", "xlsx", "an Excel workbook")
    try:
        scan = _scanned(source)
        with warnings.catch_warnings(action="ignore"):  # of styles and features that go unused
            book = openpyxl.load_workbook(
                BytesIO(source.data), read_only=True, data_only=True, keep_links=False
            )
            sheets = {sheet.title: list(scan.rows(sheet)) for sheet in book.worksheets}
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error of its own for a damaged part
        problem = f"{type(error).__name__}: {error}"
        raise source.error(None, f"the workbook is cut off or damaged ({problem:.80})") from None
    return [
        Grid(source.reading, f"{source.label}, sheet {title}", title, rows)
        for title, rows in sheets.items()
        if rows
    ]


def _scanned(source: NetworkFile) -> "_Scan":
    """Go through every part within the limits, before openpyxl sees any."""
    archive, scan = zipfile.ZipFile(BytesIO(source.data)), _Scan(source)
    parts, limit = archive.infolist(), size_limit(source.stored_size)
    if sum(part.file_size for part in parts) > limit:  # zipfile stops at the declared size
        raise source.error(None, f"the workbook unpacks to more than {limit >> 20:,} MiB")
    for part in parts:
        if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise source.error(None, "the workbook is not compressed as Excel does it")
        scan.part = part.filename
        # Pictures are no XML, and openpyxl reports a damaged part if it needs that part.
        with archive.open(part) as file, suppress(ExpatError):
            scan.parse(iter(partial(file.read, CHUNK), b""))
    return scan


class _Scan(GuardedParser):
    """Finds the cells that openpyxl would pass off as empty, and limits what it may yield."""

    def __init__(self, source: NetworkFile) -> None:
        super().__init__(source)
        self.part = self._cell = self._tag = ""
        self._pending = self._is_text = False
        self._uncomputed: dict[str, list[str]] = {}
        self._merged: dict[str, list[str]] = {}
        self._cells_left = 10 * ALWAYS_PARSED + CELLS_PER_BYTE * source.stored_size
        self._letters_left = size_limit(source.stored_size)

    def opened(self, tag: str, attributes: dict[str, str]) -> None:
        self._tag = tag
        if tag == "c":
            self._cell, self._is_text = attributes.get("r", ""), attributes.get("t") == "str"
        elif tag == "row" and float(attributes.get("r", 0)) > LAST_ROW:
            raise self.source.error(None, f"a sheet has a row beyond Excel's {LAST_ROW:,}")
        elif tag == "f":
            self._pending = bool(self._cell)
        elif tag == "v" and self._is_text:  # a formula may have given an empty text
            self._pending = False
        elif tag == "mergeCell":
            self._merged.setdefault(self.part, []).append(attributes.get("ref", ""))

    def text(self, text: str) -> None:
        self._pending &= self._tag not in ("v", "t")

    def closed(self, tag: str) -> None:
        if tag == "c":
            if self._pending:
                self._uncomputed.setdefault(self.part, []).append(self._cell)
            self._pending, self._cell = False, ""

    def rows(self, sheet: Any) -> Iterator[Line]:
        """A sheet's rows at equal length. Cells merged down a column each have the value."""
        from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

        sheet.reset_dimensions()  # some programs state a wrong size, which would cut rows off
        cells: dict[int, dict[int, str]] = {}
        for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
            filled = ((k, cell_text(v)) for k, v in enumerate(values, 1) if v is not None)
            self._spend(len(values) + 1)
            if row := {k: text for k, text in self._paid(filled) if text}:
                cells[number] = row
        for number, k in map(coordinate_to_tuple, self._uncomputed.get(sheet._worksheet_path, ())):
            cells.setdefault(number, {})[k] = UNCOMPUTED
        for k, top, _, bottom in map(range_boundaries, self._merged.get(sheet._worksheet_path, ())):
            self._spend(max(bottom - top, 0))
            for number in range(top + 1, bottom + 1):
                if number in cells and k in cells.get(top, ()):
                    cells[number][k] = cells[top][k]
        columns = sorted({k for row in cells.values() for k in row})
        self._spend(len(columns) * len(cells))
        for number in sorted(cells):
            yield Line(number, [cells[number].get(k, "") for k in columns])

    def _paid(self, cells: Iterable[tuple[int, str]]) -> Iterator[tuple[int, str]]:
        """One shared string may fill any number of cells."""
        for k, text in cells:
            self._letters_left -= len(text)
            self._spend(0)
            yield k, text

    def _spend(self, cells: int) -> None:
        self._cells_left -= cells
        if min(self._cells_left, self._letters_left) < 0:
            raise self.source.error(
                None,
                "the workbook spans more cells or text than the limit for a file of its size; "
                "delete stray cells far from the tables, or save them as CSV",
            )
