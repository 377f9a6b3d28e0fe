"""A network as tables of arcs, demands and, if wanted, nodes: text, workbooks or data frames."""

import re
from typing import Any

import numpy as np

from sparseqp.flow.io.readers.review import TOTALS
from sparseqp.flow.io.readers.source import NetworkFile, NetworkSource, spelling
from sparseqp.flow.io.readers.tables import gmns
from sparseqp.flow.io.readers.tables.arcs import ENDS, ArcTable
from sparseqp.flow.io.readers.tables.demands import KINDS, DemandTable
from sparseqp.flow.io.readers.tables.files import split_name
from sparseqp.flow.io.readers.tables.grids import Grid, Numeral, is_workbook, read_workbook
from sparseqp.flow.io.readers.tables.roads import GMNS_HEADINGS
from sparseqp.flow.io.readers.tables.sheet import (
    Dialect,
    Sheet,
    compare_units,
    find_header,
    required_header,
)
from sparseqp.flow.model.headings import ARC_HEADINGS, DEMAND_HEADINGS, NODE_HEADINGS
from sparseqp.flow.model.network import Network, derived, some
from sparseqp.model.errors import InputError

FIELDS = [*(GMNS_HEADINGS | DEMAND_HEADINGS | gmns.ZONED_NODE_HEADINGS)]


def read_tables(
    *sources: NetworkSource,
    decimal: Any = None,
    columns: Any = None,
    link_model: str | None = None,
    supply_at_most: bool = False,
    toll_factor: float = 0.0,
    distance_factor: float = 0.0,
) -> Network:
    """The sources hold the arcs, the demands and any nodes; one workbook may hold them all."""
    dialect = Dialect(decimal, columns, FIELDS)
    tables = _tables(sources, dialect)
    arcs = ArcTable(tables["arcs"], dialect, link_model, (toll_factor, distance_factor))
    nodes = _node_table(tables["nodes"], arcs, dialect) if "nodes" in tables else None
    arguments = arcs.arguments | _node_arguments(nodes, arcs.sheet)
    listed_in = (nodes or arcs.sheet).source.title
    zones = set(nodes.words("zone")) - {""} if nodes and "zone" in nodes.fields else set()
    zones |= set(map(spelling, zones))
    demands = DemandTable(tables["demands"], dialect, zones.union(arguments["nodes"]))
    if not demands.has_trips:
        arguments |= demands.supplies(arguments["nodes"], listed_in, supply_at_most)
    elif supply_at_most:
        raise tables["demands"].error(None, "supply_at_most needs the columns node and supply")
    elif nodes and zones and demands.names_zones(zones):
        arguments |= demands.trips(gmns.connect_zones(nodes, arguments), listed_in, by_zone=True)
    else:
        arguments |= demands.trips({v: v for v in arguments["nodes"]}, listed_in, by_zone=False)
    barred = arcs.barred(arguments["commodity_names"], len(arguments["tail"]))
    dialect.require_found(sources[0])
    dialect.compare_marks(sources[0])
    compare_units(arcs.sheet, demands.sheet)
    for sheet in filter(None, (arcs.sheet, demands.sheet, nodes)):
        sheet.note_ignored()
    try:
        network = Network(**arguments, commodity_capacity=barred, name=_name(sources[0]))
    except InputError as error:
        raise tables["arcs"].error(None, str(error)) from None
    from_frame = isinstance(sources[0], Grid)  # whose integer nodes stay integers
    labels = (
        int(node) if from_frame and isinstance(node, Numeral) and node.isdigit() else str(node)
        for node in network.nodes
    )
    return derived(network, nodes=tuple(labels))


def _name(source: NetworkSource) -> str:
    if not isinstance(source, NetworkFile):
        return ""
    if source.name.lower() == "link":  # a GMNS network is known by its folder
        return source.path.resolve().parent.name
    return re.sub(r"(?i)[\W_]*(arcs|links|edges)$|[\W_]+(arc|link|edge)$", "", source.name)


def _tables(sources: tuple[NetworkSource, ...], dialect: Dialect) -> dict[str, NetworkSource]:
    """The source of "arcs", "demands" and any "nodes", with a sheet in place of a workbook."""
    tables = dict(zip(("arcs", "demands", "nodes"), sources, strict=False))
    books = {
        source: read_workbook(source)
        for source in dict.fromkeys(sources)
        if isinstance(source, NetworkFile) and is_workbook(source)
    }
    tables.setdefault("demands", first := sources[0])
    if "nodes" not in tables and first in books and len(books[first]) > 1:
        for grid in _titled(books[first], "nodes")[:1]:
            tables["nodes"] = grid
            books[first].remove(grid)
    for table, source in tables.items():
        if source in books:
            tables[table] = grid = _sheet_for(table, source, books[source], dialect)
            books[source].remove(grid)
    for source, unused in books.items():
        if unused:
            source.note(f"ignored sheets of {source.title}: {some([s.title for s in unused])}")
        for sheet in unused:
            if (table := _held(sheet, dialect)) in ("arcs", "demands"):
                source.doubt(
                    f"the {table} are those of {tables[table].title}, not of {sheet.title}"
                )
    for table, source in zip(("arcs", "demands", "nodes"), sources, strict=False):
        if source in books and len(sources) > 1:  # the file's name says more than "Sheet1"
            tables[table].title = source.title
    return tables


def _titled(sheets: list[Grid], table: str) -> list[Grid]:
    return [sheet for sheet in sheets if (split_name(sheet.title) or "  ")[1] == table]


def _held(sheet: Grid, dialect: Dialect) -> str:
    """The table whose columns the sheet has; empty if there is none."""
    kinds: tuple[tuple[str, Any, Any], ...] = (
        ("demands", DEMAND_HEADINGS, KINDS),
        ("arcs", ARC_HEADINGS, ENDS),
        ("nodes", NODE_HEADINGS, [("node",)]),
    )
    return next(
        (kind for kind, names, keys in kinds if find_header(sheet, names, keys, dialect)), ""
    )


def _sheet_for(table: str, book: NetworkSource, sheets: list[Grid], dialect: Dialect) -> Grid:
    """By its title, or as the only one left, or as the only one with the table's columns."""
    found = _titled(sheets, table) or sheets
    if len(found) > 1:
        found = [sheet for sheet in found if _held(sheet, dialect) == table]
    if len(found) != 1:
        among = f" among {some([sheet.title for sheet in sheets])}" if sheets else ""
        raise book.error(
            None,
            f"found {len(found) or 'no'} sheets of {table}{among}; name just one '{table}', "
            f"or give the {table} a file of their own",
        )
    return found[0]


def _node_table(source: NetworkSource, arcs: ArcTable, dialect: Dialect) -> Sheet:
    headings = gmns.ZONED_NODE_HEADINGS if arcs.are_roads else NODE_HEADINGS
    nodes = Sheet.below(required_header(source, headings, [("node",)], dialect), headings, dialect)
    ends = {*arcs.arguments["tail"], *arcs.arguments["head"]}
    for line, node in zip(nodes.lines, nodes.words("node"), strict=True):
        if TOTALS.fullmatch(node) and node not in ends:
            source.note(f"skipped the totals of {source.title}")
            nodes.lines = [other for other in nodes.lines if other is not line]
    nodes.require_names("node", whole=arcs.is_gmns)
    nodes.require_distinct("node", nodes.words("node"))
    nodes.plain_numbers(["x", "y"], dialect)
    return nodes


def _node_arguments(nodes: Sheet | None, arcs: Sheet) -> dict[str, Any]:
    if nodes is None:
        ends = zip(arcs.words("from"), arcs.words("to"), strict=True)
        return {"nodes": list(dict.fromkeys(end for pair in ends for end in pair))}
    names, points = nodes.words("node"), None
    for field in ("from", "to"):
        arcs.named(field, set(names), nodes.source.title)
    if {"x", "y"} <= set(nodes.fields):
        points = np.c_[tuple(nodes.optional(axis, np.nan, signed=True) for axis in "xy")]
    return {"nodes": names, "coordinates": points, "zones": gmns.centroids(nodes)}
