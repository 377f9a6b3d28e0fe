"""Flows as paths: for the user, and to give each merged commodity its part back."""

from collections.abc import Hashable, Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sparseqp.flow.model._decompose import Peeler
from sparseqp.flow.model.commodities import may_circulate
from sparseqp.flow.model.graphs import runs
from sparseqp.flow.model.inputs import SUM_ERROR
from sparseqp.flow.model.network import Network
from sparseqp.flow.model.objectives import least_flow
from sparseqp.model.arrays import Indices, Vector
from sparseqp.model.clock import check_clock


class Route(NamedTuple):
    """A path of one commodity from a source to a sink, or a cycle if it ends where it starts."""

    commodity: int
    amount: float
    nodes: tuple[Hashable, ...]
    arcs: tuple[int, ...]


def routes(network: Network, flows: sp.csr_array, commodities: Iterable[int]) -> Iterator[Route]:
    """Paths and cycles that add up to the flows of these commodities."""
    tail, head, nodes = network.tail, network.head, network.nodes
    for commodity in commodities:
        arcs, flow = _row(flows, commodity)
        # The commodity's own nodes, so that the work does not grow with the network.
        used, ends = np.unique(np.concatenate([tail[arcs], head[arcs]]), return_inverse=True)
        start, end = ends.astype(np.intc).reshape(2, -1)
        outflow = np.bincount(ends, np.concatenate([flow, -flow])).astype(float)
        terminals = _row(network.supply, commodity)[0]
        outflow[~np.isin(used, terminals)] = 0
        dust = SUM_ERROR * flow.max(initial=0)
        peeler = Peeler(start, end, len(used))
        peeler.load(np.arange(len(arcs), dtype=np.intc), flow, outflow)
        for sink in np.flatnonzero(outflow < 0).tolist():
            peeler.paths(commodity, sink, -outflow[sink], dust, True)
        peeler.cycles(commodity, dust)
        for amount, (first, last) in zip(peeler.amounts, pairwise(peeler.starts), strict=True):
            path = arcs[peeler.arcs[first:last]]
            visits = (nodes[node] for node in [tail[path[0]], *head[path].tolist()])
            yield Route(commodity, amount, tuple(visits), tuple(path.tolist()))


def split(
    network: Network, group: Indices, flows: sp.csr_array, supply: sp.csr_array, dust: float
) -> sp.csr_array:
    """Each commodity's flow, from interior-point flows of the groups that they were merged into.

    ``supply`` is what each sink is to get, and the most that each source gives.

    Interior-point flows leave a trace on every arc. The paths that hold all but the fraction
    ``dust`` are kept, and stretched to carry all.
    """
    circulates = may_circulate(network)
    amount = -supply.minimum(0).sum(axis=1)
    peeler = Peeler(network.tail, network.head, network.n_nodes)
    order = np.lexsort((amount, group))  # the largest comes last, and can best bear the rounding
    for number, run in enumerate(runs(group[order], flows.shape[0])):
        members = order[run]
        check_clock()
        if circulates[members[0]]:
            continue
        sources = np.zeros(network.n_nodes)
        peeler.load(*_row(flows, number), sources)
        for member in members.tolist():
            nodes, sizes = _row(supply, member)
            sources[nodes] += np.maximum(sizes, 0)
            for sink, size in zip(nodes.tolist(), sizes.tolist(), strict=True):
                if size < 0:
                    peeler.paths(member, sink, -size, -dust * size, False)
    owner, carried = np.array(peeler.owners, int), np.array(peeler.amounts)
    carried *= amount[owner] / np.bincount(owner, carried)[owner]
    lengths = np.diff(peeler.starts)
    entries = carried.repeat(lengths), (owner.repeat(lengths), np.array(peeler.arcs, int))
    by_paths = sp.csr_array(entries, shape=(network.n_commodities, network.n_arcs))
    return by_paths + _swept(network, flows, group, dust) if circulates.any() else by_paths


def _swept(network: Network, flows: sp.csr_array, group: Indices, dust: float) -> sp.csr_array:
    """The flows of the commodities that may circulate, less the traces."""
    owners = np.flatnonzero(may_circulate(network))
    entries = flows[group[owners]].tocoo()
    keep = entries.data > dust * least_flow(network) / 100
    kept = entries.data[keep], (owners[entries.row[keep]], entries.col[keep])
    return sp.csr_array(kept, shape=(network.n_commodities, network.n_arcs))


def _row(matrix: sp.csr_array, row: int) -> tuple[Indices, Vector]:
    """Copies of a row's columns and values."""
    stored = slice(matrix.indptr[row], matrix.indptr[row + 1])
    return matrix.indices[stored].astype(np.intc), matrix.data[stored].copy()
