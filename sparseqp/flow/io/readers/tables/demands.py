"""The table of demands: a list of trips, a matrix of them, or supplies at nodes."""

import re
from collections.abc import Mapping
from itertools import islice
from typing import Any

import numpy as np
import scipy.sparse as sp

from sparseqp.flow.io.readers.review import TOTALS, note_local_trips
from sparseqp.flow.io.readers.source import Line, NetworkSource, spelling, suggestion
from sparseqp.flow.io.readers.tables.sheet import (
    AMOUNTS,
    FIGURE,
    HEADER_WITHIN,
    Dialect,
    Header,
    Sheet,
    find_header,
    no_header,
    readings,
)
from sparseqp.flow.model.headings import DEMAND_HEADINGS, TRIP_FIELDS, plain_heading

KINDS = [TRIP_FIELDS, ("node", "supply")]
NO_TRIPS = ("", "-", "\u2013", "\u2014")


class DemandTable:
    """``places`` are the names that it may use; a matrix is told by them."""

    def __init__(self, source: NetworkSource, dialect: Dialect, places: set[str]) -> None:
        if header := find_header(source, DEMAND_HEADINGS, KINDS, dialect):
            self.sheet = Sheet.below(header, DEMAND_HEADINGS, dialect)
        elif header := _matrix_header(source, places):
            self.sheet = _unrolled(header, places)
        else:
            raise no_header(source, KINDS, ", nor a matrix with nodes across the top")
        self.sheet.plain_numbers(AMOUNTS, dialect)
        self.has_trips = set(TRIP_FIELDS) <= set(self.sheet.fields)

    def names_zones(self, zones: set[str]) -> bool:
        """Whether trips are between zones, not nodes: by the heading, or else if they can be."""
        heading = self.sheet.heading("origin").lower()
        if "zone" in heading or "node" in heading:
            return "zone" in heading
        if by_zone := zones >= {*self.sheet.words("origin"), *self.sheet.words("destination")}:
            self.sheet.source.note("trips are between zones (for nodes, give --columns zone=)")
        return by_zone

    def trips(self, place: Mapping[str, str], listed_in: str, by_zone: bool) -> dict[str, Any]:
        """The arguments of `Network`, where ``place`` is the node that each name stands for."""
        sheet = self.sheet
        for field in TRIP_FIELDS[:2] if by_zone else ():
            sheet.rewrite(field, spelling)
        origin, destination = (
            [place[name] for name in sheet.named(field, place, listed_in, by_zone)]
            for field in TRIP_FIELDS[:2]
        )
        amount = sheet.amounts("amount")
        sheet.note_repeats(["origin", "destination", "commodity"], "as further demand")
        note_local_trips(sheet.source, origin, destination, amount)
        return {
            "demands": zip(origin, destination, amount, strict=True),
            "commodity_names": sheet.complete_names("commodity"),
        }

    def supplies(self, nodes: list[str], listed_in: str, at_most: bool) -> dict[str, Any]:
        sheet, position = self.sheet, {node: k for k, node in enumerate(nodes)}
        names = sheet.words("commodity") if "commodity" in sheet.fields else []
        if not any(names):
            names = ["supply"] * len(sheet.lines)
        elif not all(names):
            sheet.require("commodity", np.array(names) != "", "the other rows name theirs")
        row = {name: k for k, name in enumerate(dict.fromkeys(names))}
        at = (
            [row[k] for k in names],
            [position[v] for v in sheet.named("node", position, listed_in)],
        )
        if "amount" in sheet.fields and plain_heading(sheet.heading("amount")) == "demand":
            sheet.replace("supply", NO_TRIPS, "0")
            size = sheet.numbers("supply") - sheet.optional("amount", 0.0)
        else:
            size = sheet.numbers("supply")
        supply = sp.csr_array((size, at), (len(row), len(nodes)))
        if not at_most:
            sheet.source.balanced(supply, list(row))
        elif not (size < 0).any():
            raise sheet.source.error(
                None, "no node has a demand; give a negative supply, or a column 'demand'"
            )
        return {"supply": supply, "supply_at_most": at_most, "commodity_names": list(row)}


def _matrix_header(source: NetworkSource, places: set[str]) -> Header | None:
    """A row of mostly places, each once, after a corner that is not one.

    Where nodes are numbers, a row of a list may look the same, but has full headings above it.
    """
    spellings = set(map(spelling, places))
    for separator, rows in readings(source):
        above: list[str] = []
        for row in islice(rows, HEADER_WITHIN):
            corner, *across = row.words
            is_listed = corner and len(across) == len(above) > 1 and all(above)
            above, across = across, [name for name in across if name and not TOTALS.fullmatch(name)]
            known = sum(spelling(name) in spellings for name in across)
            if len(set(across)) == len(across) < 2 * known:
                if is_listed or row.words == ["0", "1", "2"]:  # or a data frame's default headings
                    break
                if corner not in places:
                    return Header(source, separator, row, rows, ())
                below = list(rows)
                if below and all(len(line.words) == len(row.words) + 1 for line in below):
                    cornerless = Line(row.number, ["", *row.words])  # as R writes a matrix
                    return Header(source, separator, cornerless, iter(below), ())
                break
    return None


def _unrolled(header: Header, places: set[str]) -> Sheet:
    """A row for each entry of a matrix that is not 0."""
    source, (top, (corner, *across)) = header.source, header.row
    # A corner such as "from/to" names the rows first.
    side = plain_heading(re.split(r"[\\/|]", corner)[0])
    transposed = side in DEMAND_HEADINGS["destination"].split()

    def is_total(name: str) -> bool:
        if total := name not in places and bool(TOTALS.fullmatch(name)):
            source.note(f"skipped the totals of {source.title}")
        return total

    rows, remarks = [row for row in header.rows if row.words != header.row.words], []
    for k, name in enumerate(across, 1):
        if name and name not in places and not is_total(name):
            if any(FIGURE.fullmatch(cell) for row in rows for cell in row.words[k : k + 1]):
                problem = f"which is not a node{suggestion(name, places)}"
                raise source.error(top, f"the matrix has a column {name!r:.40}, {problem}")
            remarks.append(name)
    lines, seen = [], set[str]()
    for number, (name, *cells) in rows:
        holds_units = not (name or seen or any(map(FIGURE.fullmatch, cells)))
        if holds_units or is_total(name):
            continue
        if name not in places or name in seen:
            problem = (
                "is there twice" if name in seen else f"is not a node{suggestion(name, places)}"
            )
            raise source.error(number, f"the matrix has a row {name!r:.40}, which {problem}")
        seen.add(name)
        cells += [""] * (len(across) - len(cells)) * (not any(across[len(cells) :]))
        if len(cells) < len(across) or any(cells[len(across) :]):
            raise source.error(number, "this row of the matrix is not as long as its header")
        for other, cell in zip(across, cells, strict=False):
            if not other and cell:
                raise source.error(number, f"{cell!r:.40} is in a column without a heading")
            if other in places and cell not in NO_TRIPS and not re.fullmatch(r"0+([.,]0*)?", cell):
                ends = [other, name] if transposed else [name, other]
                lines.append(Line(number, [*ends, cell]))
    if not seen:
        raise source.error(top, "there are no rows below this header")
    down = "destinations" if transposed else "origins"
    source.note(f"{source.title} is a matrix, whose rows are the {down}")
    return Sheet(header, lines, {field: field for field in TRIP_FIELDS}, remarks)
