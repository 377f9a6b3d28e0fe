"""Where each commodity of an optimal flow could send more or less, and at what reduced cost."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sparseqp.flow.model.commodities import is_simple, merged, own_costs
from sparseqp.flow.model.graphs import Distances
from sparseqp.flow.model.network import Network
from sparseqp.flow.proof.balance import net_outflows
from sparseqp.flow.proof.screening import is_empty
from sparseqp.model.arrays import Indices, Vector

TRACE = 1e-5  # of the most that a commodity could send along an arc: less counts as none


class Residual(NamedTuple):
    """Edge 2a is arc a, and edge 2a + 1 is the way back along it.

    Where supplies need not be met in full, the arcs after the network's lead from a hub to each
    node, and then from each node to the hub, for a reward of 1.
    """

    nodes: int
    start: Indices  # of each edge
    length: np.ndarray  # merged commodities x edges; infinite where the flow cannot change that way


def residual(
    network: Network,
    flows: sp.csr_array,
    toll: Vector,
    potentials: sp.csr_array | None,
    has_hub: bool,
) -> Residual:
    """The residual graphs when each arc costs ``toll`` more."""
    joined, group = merged(network)
    count, nodes, terms = joined.n_commodities, network.n_nodes, joined.terms
    members = sp.csr_array((np.ones(len(group)), (group, np.arange(len(group)))))
    totals = members @ _without_traces(network, flows)
    shipped = abs(members @ net_outflows(network, flows)) if has_hub else None
    tail, head, every, hub = network.tail, network.head, np.arange(nodes), np.full(nodes, nodes)
    if has_hub:
        tail, head = np.r_[tail, hub, every], np.r_[head, every, hub]
    length = np.full((count, len(tail), 2), np.inf, np.float32)
    distances = Distances(network)
    leaders = np.unique(group, return_index=True)[1]
    simple = is_simple(network)[leaders]
    for k in np.flatnonzero(~is_empty(joined) | (np.diff(totals.indptr) > 0)).tolist():
        cost, supply, flow = (
            own_costs(joined, k) + toll,
            _dense(joined.supply, k),
            _dense(totals, k),
        )
        if simple[k]:
            distance = distances.to_all(int(network.origin[leaders[k]]), cost)
            potential = -np.minimum(distance, distance[distance < np.inf].max() + 1)
        else:
            potential = np.zeros(nodes) if potentials is None else _dense(potentials, leaders[k])
        own = terms.commodity == k
        leaves, enters = ~network.is_zone | (supply > 0), ~network.is_zone | (supply < 0)
        usable = leaves[network.tail] & enters[network.head] & (network.capacity > 0)
        lower, upper = np.zeros(len(cost)), np.where(usable, np.inf, 0)
        lower[terms.arc[own]] = terms.lower[own]
        upper[terms.arc[own]] = np.minimum(upper[terms.arc[own]], terms.upper[own])
        if shipped is not None:
            limit = np.r_[supply.clip(0), -supply.clip(max=0)]
            sent = np.minimum(np.tile(_dense(shipped, k), 2), limit)
            flow = np.r_[flow, sent * (sent > TRACE * np.minimum(limit, sent.max()))]
            cost, potential = np.r_[cost, np.zeros(nodes), -np.ones(nodes)], np.append(potential, 0)
            lower, upper = np.r_[lower, 0 * limit], np.r_[upper, limit]
        reduced = cost - potential[tail] + potential[head]
        more = flow < upper * (1 - TRACE)
        less = flow > lower * (1 + TRACE)
        reduced[more & less] = 0
        length[k, more, 0], length[k, less, 1] = reduced[more].clip(0), (-reduced[less]).clip(0)
    start = np.stack([tail, head], axis=1).ravel().astype(np.intc)
    return Residual(nodes + has_hub, start, length.reshape(count, -1))


def _without_traces(network: Network, flows: sp.csr_array) -> sp.csr_array:
    most = flows.max(axis=1).toarray().ravel().repeat(np.diff(flows.indptr))
    kept = flows.data * (flows.data > TRACE * np.minimum(most, network.capacity[flows.indices]))
    return sp.csr_array((kept, flows.indices, flows.indptr), flows.shape)


def _dense(matrix: sp.csr_array, row: int) -> Vector:
    stored = slice(*matrix.indptr[row : row + 2])
    return np.bincount(matrix.indices[stored], matrix.data[stored], matrix.shape[1]).astype(float)
