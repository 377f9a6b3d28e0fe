"""The four files of the mnetgen generator and of Frangioni's collection."""

from pathlib import Path

import numpy as np
import scipy.sparse as sp

from sparseqp.flow.io.readers.source import MAX_PAIRS, Fields, NetworkFile, required_companion
from sparseqp.flow.model.network import Network
from sparseqp.io.text import plain_name
from sparseqp.model.arrays import Indices, Vector

SUFFIXES = (".nod", ".arc", ".sup", ".mut")
EVERY = -1  # in place of a commodity's number


def mnetgen_files(path: Path, supplies: Path | None) -> list[Path]:
    name = plain_name(path)
    given = {name.suffix.lower(): path} | ({".sup": supplies} if supplies else {})
    return [
        given.get(suffix) or required_companion(path, name.stem + suffix) for suffix in SUFFIXES
    ]


def read_mnetgen(
    nod: NetworkFile,
    arc: NetworkFile,
    sup: NetworkFile,
    mut: NetworkFile,
    supply_at_most: bool = False,
) -> Network:
    words = [(line.number, word) for line in nod.lines() for word in line.words]
    if len(words) != 4:
        raise nod.error(1, "expected four counts: commodities nodes arcs bundles")
    count, nodes, n_arcs, n_bundles = (
        nod.count(*word, what)
        for word, what in zip(words, ("commodities", "nodes", "arcs", "bundles"), strict=True)
    )
    if max(count, 1) * max(n_arcs, 1) > MAX_PAIRS:
        raise nod.error(
            1, f"commodities times arcs is above the limit of {MAX_PAIRS:,} for this format"
        )
    table = Fields(arc, list(arc.lines()), "arc from to commodity cost capacity bundle")
    number = table.integers("arc", n_arcs, "arcs") - 1
    _, first = np.unique(number, return_index=True)
    nod.expect(words[2][0], n_arcs, len(first), "arcs", arc)
    tail, head = table.integers("from", nodes), table.integers("to", nodes)
    bundle = table.integers("bundle", n_bundles, "bundles", first=0)
    for field, values in (("from", tail), ("to", head), ("bundle", bundle)):
        table.require(field, values == values[first][number], "differs earlier for the same arc")
    limits = Fields(mut, list(mut.lines()), "bundle capacity")
    nod.expect(words[3][0], n_bundles, len(limits.lines), "bundles", mut)
    shared = _bundle_capacities(limits)[bundle[first]]

    line, commodity = _for_each_commodity(table, number, count, "arc")
    cost = table.numbers("cost")
    own_cost, own_capacity = np.tile(cost[first], (count, 1)), np.zeros((count, n_arcs))
    own_cost[commodity, number[line]] = cost[line]
    own_capacity[commodity, number[line]] = _capacities(table)[line]
    return Network(
        tail[first],
        head[first],
        cost[first],
        shared,
        supply=_supply(sup, count, nodes, supply_at_most),
        supply_at_most=supply_at_most,
        nodes=range(1, nodes + 1),
        bundle=[label or None for label in bundle[first].tolist()],
        commodity_cost=own_cost,
        commodity_capacity=np.where((own_capacity < shared) | (shared == 0), own_capacity, np.inf),
        name=nod.name,
    )


def _capacities(table: Fields) -> Vector:
    capacity = table.numbers("capacity", infinite=True)
    return np.where(capacity < 0, np.inf, capacity)


def _bundle_capacities(table: Fields) -> Vector:
    """By bundle number, where 0 is no bundle."""
    number = table.integers("bundle", len(table.lines), "bundles")
    table.require_distinct("bundle", number)
    capacity = np.full(len(number) + 1, np.inf)
    capacity[number] = _capacities(table)
    return capacity


def _for_each_commodity(
    table: Fields, item: Indices, count: int, field: str
) -> tuple[Indices, Indices]:
    """The line and commodity of each entry, where one line may stand for every commodity."""
    stated = table.integers("commodity", count, "commodities", first=EVERY)
    table.require("commodity", stated != 0, "commodities count from 1, and -1 is all of them")
    table.require_distinct(field, zip(item.tolist(), stated.tolist(), strict=True))
    every = stated == EVERY
    table.require(field, every | ~np.isin(item, item[every]), "is also given for commodity -1")
    line = np.concatenate([np.flatnonzero(~every), np.flatnonzero(every).repeat(count)])
    return line, np.concatenate([stated[~every] - 1, np.tile(np.arange(count), every.sum())])


def _supply(source: NetworkFile, count: int, nodes: int, at_most: bool) -> sp.csr_array:
    table = Fields(source, list(source.lines()), "node commodity supply")
    if not table.lines:
        raise source.error(None, "there are no supplies in this file; for none, write '1 -1 0'")
    node = table.integers("node", nodes) - 1
    line, commodity = _for_each_commodity(table, node, count, "node")
    supply = sp.csr_array((table.numbers("supply")[line], (commodity, node[line])), (count, nodes))
    names = [f"commodity {k + 1}" for k in range(count)]
    return supply if at_most else source.balanced(supply, names)
