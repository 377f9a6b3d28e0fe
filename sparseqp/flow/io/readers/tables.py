"""A network as CSV tables: arcs, demands and, if wanted, nodes."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from sparseqp.flow.io.readers.sheet import Sheet
from sparseqp.flow.io.readers.source import NetworkFile, companion, required_companion
from sparseqp.flow.model.network import Network
from sparseqp.io.text import plain_name
from sparseqp.model.errors import InputError
from sparseqp.model.settings import check_choice

_START = "from origin source tail start fromnode startnode src"
_END = "to destination target head end sink tonode endnode dest dst"
ARC_HEADINGS = {
    "from": _START,
    "to": _END,
    "cost": "cost unitcost costperunit costs weight",
    "capacity": "capacity cap capacities",
    "quadratic": "quadratic quadraticcost",
    "bundle": "bundle",
    "name": "name arc link edge id",
}
DEMAND_HEADINGS = {
    "origin": _START,
    "destination": _END,
    "amount": "amount demand quantity volume flow trips",
    "node": "node",
    "supply": "supply",
    "name": "commodity name product id",
}
NODE_HEADINGS = {"node": "node name id", "x": "x lon longitude", "y": "y lat latitude"}
UNLIMITED = ("", "unlimited", "none", "∞")
_NAME = re.compile(r"(.*)(arcs|links|edges|demands)(.*)", re.I)


def table_files(path: Path, demands: Path | None) -> list[Path]:
    """The tables of arcs, demands and any nodes, whose names differ in just that word."""
    match = _NAME.fullmatch(plain_name(path).name)
    if not match and not demands:
        raise InputError(
            f"{path}: name the tables NAME_arcs.csv and NAME_demands.csv, or give both files"
        )
    nodes = companion(path, f"{match[1]}nodes{match[3]}") if match else None
    if match and not demands:
        if match[2].lower() == "demands":
            path, demands = required_companion(path, f"{match[1]}arcs{match[3]}"), path
        else:
            demands = required_companion(path, f"{match[1]}demands{match[3]}")
    return [file for file in (path, demands, nodes) if file]


def read_tables(
    arc_file: NetworkFile,
    demand_file: NetworkFile,
    node_file: NetworkFile | None = None,
    decimal: Any = None,
) -> Network:
    if decimal is not None:
        check_choice("decimal", decimal, (".", ","))
    arcs = _arcs(arc_file, decimal)
    nodes = list(dict.fromkeys(end for line in arcs.lines for end in line.words[:2]))
    coordinates = None
    if node_file:
        nodes, coordinates = _nodes(node_file, decimal)
        for field in ("from", "to"):
            arcs.named(field, set(nodes), node_file.path.name)
    given = set(arcs.fields)
    names = arcs.words("name") if "name" in given else []
    return Network(
        arcs.words("from"),
        arcs.words("to"),
        arcs.numbers("cost") if "cost" in given else 0.0,
        arcs.amounts("capacity", infinite=True) if "capacity" in given else None,
        quadratic=arcs.amounts("quadratic") if "quadratic" in given else 0.0,
        bundle=_bundles(arcs) if "bundle" in given else None,
        nodes=nodes,
        coordinates=coordinates,
        name=re.sub(r"(?i)[\W_]*(arcs|links|edges)$", "", arc_file.name),
        arc_names=names if names and all(names) else None,
        **_commodities(demand_file, nodes, (node_file or arc_file).path.name, decimal),
    )


def _arcs(source: NetworkFile, decimal: str | None) -> Sheet:
    arcs = Sheet(source, ARC_HEADINGS, [("from", "to")])
    for field in ("cost", "capacity"):
        # A misspelt heading must not pass for an absent one.
        if field not in arcs.fields and arcs.unknown:
            raise source.error(
                arcs.header_line,
                f"there is no column '{field}', but there is {', '.join(arcs.unknown):.80}; "
                f"rename one, or add a column '{field}'",
            )
    arcs.plain_numbers(["cost", "capacity", "quadratic"], decimal)
    _require_filled(arcs, ["from", "to"])
    _replace(arcs, "capacity", UNLIMITED, "inf")
    _replace(arcs, "quadratic", [""], "0")
    return arcs


def _bundles(arcs: Sheet) -> list[str | None]:
    bundle = [label or None for label in arcs.words("bundle")]
    if "capacity" in arcs.fields:
        first: dict[str, float] = {}
        pairs = zip(bundle, arcs.amounts("capacity", infinite=True), strict=True)
        same = [not label or first.setdefault(label, size) == size for label, size in pairs]
        arcs.require("capacity", np.array(same, bool), "differs earlier for the same bundle")
    return bundle


def _nodes(source: NetworkFile, decimal: str | None) -> tuple[list[str], Any]:
    nodes = Sheet(source, NODE_HEADINGS, [("node",)])
    _require_filled(nodes, ["node"])
    nodes.require_distinct("node", nodes.words("node"))
    nodes.plain_numbers(["x", "y"], decimal)
    located = {"x", "y"} <= set(nodes.fields)
    return nodes.words("node"), np.c_[nodes.numbers("x"), nodes.numbers("y")] if located else None


def _commodities(
    source: NetworkFile, nodes: list[str], listed_in: str, decimal: str | None
) -> dict[str, Any]:
    table = Sheet(
        source, DEMAND_HEADINGS, [("origin", "destination", "amount"), ("node", "supply")]
    )
    table.plain_numbers(["amount", "supply"], decimal)
    position = {node: k for k, node in enumerate(nodes)}
    names = table.words("name") if "name" in table.fields else []
    if {"origin", "destination", "amount"} <= set(table.fields):
        ends = (table.named(field, position, listed_in) for field in ("origin", "destination"))
        return {
            "demands": zip(*ends, table.amounts("amount"), strict=True),
            "commodity_names": names if names and all(names) else None,
        }
    names = names or ["supply"] * len(table.lines)
    row = {name: k for k, name in enumerate(dict.fromkeys(names))}
    at = (
        [row[name] for name in names],
        [position[v] for v in table.named("node", position, listed_in)],
    )
    supply = sp.csr_array((table.numbers("supply"), at), (len(row), len(nodes)))
    return {"supply": source.balanced(supply, list(row)), "commodity_names": list(row)}


def _require_filled(table: Sheet, fields: list[str]) -> None:
    for field in fields:
        table.require(field, np.array(table.words(field), str) != "", "must name a node")


def _replace(table: Sheet, field: str, words: Collection[str], meaning: str) -> None:
    if field in table.fields:
        column = table.fields.index(field)
        for line in table.lines:
            if line.words[column].lower() in words:
                line.words[column] = meaning
