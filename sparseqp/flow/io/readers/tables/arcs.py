"""The table of arcs."""

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp

from sparseqp.flow.io.readers.links import BIDIRECTED, DIRECTED, LINK_MODELS, UNDIRECTED, as_arcs
from sparseqp.flow.io.readers.source import MAX_PAIRS, NetworkSource, counted, spelling
from sparseqp.flow.io.readers.tables.roads import (
    GMNS_HEADINGS,
    ROAD_HEADINGS,
    ROAD_NUMBERS,
    road_figures,
)
from sparseqp.flow.io.readers.tables.sheet import UNLIMITED, Dialect, Sheet, required_header
from sparseqp.flow.model.headings import ARC_HEADINGS, BPR_CURVE, has_curves, plain_heading
from sparseqp.flow.model.network import some
from sparseqp.model.arrays import Indices, Vector

ENDS = [("from", "to")]
NUMBERS = ("cost", "capacity", "minimum", "quadratic", "expansion_cost")
BOTH, FORWARD, REVERSE = 0, 1, -1
_YES, _NO = "true t yes y 1 1.0 wahr ja vrai oui", "false f no n 0 0.0 falsch nein faux non"
_NAMED_WAYS = {
    BOTH: "both bothways twoway undirected bidirectional bidirected <-> <>",
    FORWARD: "oneway directed forward -> >",
    REVERSE: "reverse backward <- <",
}
# For each column that may tell a link's direction, the words for each beyond the named ones.
WAYS = {
    "directed": {FORWARD: _YES, BOTH: _NO, REVERSE: "-1"},
    "two_way": {BOTH: _YES, FORWARD: _NO},
    "direction": {FORWARD: "1 1.0", BOTH: "0 0.0", REVERSE: "-1 -1.0"},
}
_ANY_WAY = {*" ".join(_NAMED_WAYS.values()).split(), "two-way", "one-way", "two way", "one way"}
_CHOICES = {"direction": "forward, reverse or both (to ignore it, give --columns direction=)"}
FOR_ALL = ("", "all", "any", "*", "-1")  # in place of a commodity


class ArcTable:
    """The rows, and the arguments of `Network` that they give, as lists."""

    def __init__(
        self,
        source: NetworkSource,
        dialect: Dialect,
        link_model: str | None,
        factors: Sequence[float],
    ) -> None:
        header = required_header(source, ARC_HEADINGS, ENDS, dialect)
        self.is_gmns = "fromnodeid" in map(plain_heading, header.row.words)
        self.are_roads = self.is_gmns or has_curves(dialect.locate(header.row.words, ROAD_HEADINGS))
        headings = ROAD_HEADINGS if self.are_roads else ARC_HEADINGS
        self.sheet = sheet = Sheet.below(
            header, GMNS_HEADINGS if self.is_gmns else headings, dialect
        )
        sheet.plain_numbers([*NUMBERS, *ROAD_NUMBERS], dialect)
        sheet.require_names("from", "to", whole=self.is_gmns)
        sheet.note_repeats(sheet.fields, "as an arc of its own")
        if not self.are_roads and any(factors):
            raise source.error(None, "toll_factor and distance_factor need a free flow time")
        if not self.is_gmns:
            self._refuse_misspelt(dialect)
        ways = self._ways(link_model)
        figures = road_figures(sheet, *factors) if self.are_roads else self._plain_figures()
        figures |= self._further_figures(ways, figures["capacity"])
        model = link_model if link_model in (UNDIRECTED, BIDIRECTED) else None
        model = model or (BIDIRECTED if self.are_roads else UNDIRECTED)
        if two_way := int((ways == BOTH).sum()):
            source.note(f"on {counted(two_way, 'two-way link')}, {LINK_MODELS[model]} ({model})")
        if reverse := int((ways == REVERSE).sum()):
            source.note(f"reversed {counted(reverse, 'arc')}, as the table says")
        rows = zip(sheet.words("from"), sheet.words("to"), ways.tolist(), strict=True)
        ends = [(end, start) if way == REVERSE else (start, end) for start, end, way in rows]
        names, bundle = sheet.complete_names("name"), self._bundles(figures["capacity"])
        self._link, self.arguments = as_arcs(source, ends, ways == BOTH, model, names, bundle)
        self.arguments |= {name: values[self._link].tolist() for name, values in figures.items()}

    def barred(self, commodities: Sequence[str] | None, arcs: int) -> sp.coo_array | None:
        """A capacity of 0 for each commodity on the arcs of rows that name another."""
        sheet = self.sheet
        if "commodity" not in sheet.fields:
            return None
        words, known = sheet.words("commodity"), dict.fromkeys(commodities or ())
        shared = np.array([word.lower() in FOR_ALL and word not in known for word in words])
        if shared.all():
            return None
        if commodities is None:
            sheet.require("commodity", shared, "the demands do not each name their commodity")
            return None
        spellings = set(map(spelling, known))
        misspelt = np.array([word not in known and spelling(word) in spellings for word in words])
        sheet.require("commodity", shared | ~misspelt, "the demands spell it differently")
        if unused := sorted(set(np.array(words)[~shared].tolist()) - known.keys()):
            sheet.source.doubt(f"there are arcs for {some(unused)}, but no demands")
        reserved = np.flatnonzero(~shared[self._link])
        if len(reserved) * len(commodities) > MAX_PAIRS:
            raise sheet.source.error(None, f"demands times arcs is above {MAX_PAIRS:,}, the limit")
        sheet.source.note(
            f"{counted(int((~shared).sum()), 'row')} with a commodity: each is an arc for that "
            "commodity alone, and its capacity is shared only within a bundle"
        )
        owner = np.array(words)[self._link[reserved]]
        commodity, arc = np.nonzero(np.array(commodities)[:, None] != owner)
        entries = np.zeros(len(arc)), (commodity, reserved[arc])
        return sp.coo_array(entries, (len(commodities), arcs))

    def _refuse_misspelt(self, dialect: Dialect) -> None:
        """A misspelt heading must not pass for an absent one."""
        sheet, expected = self.sheet, ["capacity"] if self.are_roads else ["cost", "capacity"]
        if BPR_CURVE.keys() & sheet.fields:
            expected += BPR_CURVE
        for field in expected:
            if field not in (*sheet.fields, *dialect.columns) and sheet.unknown:
                raise sheet.source.error(
                    sheet.header.number,
                    f"there is no column '{field}', but there is {', '.join(sheet.unknown):.80}; "
                    f"name it with --columns {field}=HEADING, or give --columns {field}= for none",
                )

    def _plain_figures(self) -> dict[str, Vector]:
        sheet = self.sheet
        if "cost" in sheet.fields and plain_heading(sheet.heading("cost")) == "weight":
            sheet.source.note(f"the column {sheet.heading('cost')!r} is the cost")
        cost = sheet.numbers("cost") if "cost" in sheet.fields else np.zeros(len(sheet.lines))
        return {"cost": cost, "capacity": sheet.optional_capacities()}

    def _further_figures(self, ways: Indices, capacity: Vector) -> dict[str, Vector]:
        sheet = self.sheet
        figures = {field: sheet.optional(field, 0.0) for field in ("quadratic", "minimum")}
        if "expansion_cost" in sheet.fields:
            sheet.replace("expansion_cost", (*UNLIMITED, "-"), "inf")
            figures["expansion_cost"] = sheet.amounts("expansion_cost", infinite=True)
            heading = sheet.heading("expansion_cost")
            sheet.source.note(f"the column {heading!r} is the cost of a unit of added capacity")
        if (minimum := figures["minimum"]).any():
            grows = figures.get("expansion_cost", np.inf) < np.inf
            sheet.require("minimum", (minimum <= capacity) | grows, "that is above the capacity")
            one_way = (minimum == 0) | (ways != BOTH)
            sheet.require("minimum", one_way, "the link is two-way; give each direction a row")
            sheet.source.note(
                f"the column {sheet.heading('minimum')!r} is the least flow of an arc"
            )
        return figures

    def _ways(self, link_model: str | None) -> Indices:
        """BOTH, FORWARD or REVERSE for each row; the link model decides where no cell does."""
        sheet, default = self.sheet, FORWARD if link_model in (None, DIRECTED) else BOTH
        found = []
        for field in [field for field in WAYS if field in sheet.fields]:
            meaning = {"": default} | {
                word: way
                for table in (_NAMED_WAYS, WAYS[field])
                for way, words in table.items()
                for word in words.split()
            }
            cells = [word.lower() for word in sheet.words(field)]
            ways = [meaning.get(cell, meaning.get(plain_heading(cell) or cell)) for cell in cells]
            known = np.array([way is not None for way in ways])
            # A direction may well be north or south, unless some cell says otherwise.
            if field == "direction" and not known.all() and _ANY_WAY.isdisjoint(cells):
                sheet.ignore(field)
                continue
            sheet.require(field, known, f"must be {_CHOICES.get(field, 'true or false')}")
            found.append(np.array(ways))
            sheet.require(field, found[0] == found[-1], "another column says otherwise")
        return found[0] if found else np.full(len(sheet.lines), default)

    def _bundles(self, capacity: Vector) -> list[str | None] | None:
        if "bundle" not in self.sheet.fields:
            return None
        bundle = [label or None for label in self.sheet.words("bundle")]
        first: dict[str, float] = {}
        pairs = zip(bundle, capacity, strict=True)
        same = [not label or first.setdefault(label, size) == size for label, size in pairs]
        self.sheet.require("bundle", np.array(same, bool), "has another capacity further up")
        return bundle
