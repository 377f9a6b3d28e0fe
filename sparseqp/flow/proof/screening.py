"""What the graph alone decides, before any method runs."""

import numpy as np

from sparseqp.flow.model.commodities import is_simple, may_circulate, reach, restricted
from sparseqp.flow.model.graphs import components, connected, negative_cycle
from sparseqp.flow.model.inputs import SUM_ERROR
from sparseqp.flow.model.network import Network, derived
from sparseqp.model.arrays import Mask


def is_empty(network: Network) -> Mask:
    """The commodities whose best flow is none."""
    return (network.amount == 0) & ~may_circulate(network)


def stranded(network: Network) -> Mask:
    """The commodities with a source, a sink or a minimum flow that no route serves."""
    simple, found = is_simple(network), np.zeros(network.n_commodities, bool)
    if simple.any():
        found[simple] = ~connected(network, network.origin[simple], network.destination[simple])
    if len(others := np.flatnonzero(~simple & ~is_empty(network))):
        pairs, found[others] = reach(restricted(network, others))
        supply, offset = network.supply[others].toarray().ravel(), pairs.commodity * network.n_nodes
        ends = offset + network.tail[pairs.arc], offset + network.head[pairs.arc]
        part = components(len(supply), *ends, "weak")
        uneven = abs(np.bincount(part, supply)) > SUM_ERROR * np.bincount(part, abs(supply))
        found[others] |= uneven[part].reshape(len(others), -1).any(axis=1)
    return found


def profitable_cycle(network: Network) -> list[int]:
    """A cycle on which some commodity gains without limit, as arcs; none if there is none."""
    circulating = np.flatnonzero(may_circulate(network))
    if not len(circulating):
        return []
    pairs = reach(restricted(network, circulating)).pairs
    free = np.isinf(network.capacity) & (network.quadratic == 0)
    keep = free[pairs.arc] & np.isinf(pairs.upper)
    arc, offset = pairs.arc[keep], pairs.commodity[keep] * network.n_nodes
    tail, head = offset + network.tail[arc], offset + network.head[arc]
    cycle = negative_cycle(len(circulating) * network.n_nodes, tail, head, pairs.cost[keep])
    return arc[cycle].tolist()


def unlimited_part(network: Network) -> Network:
    """The network with every finite limit at 0. A demand that fits there fits at any scale."""
    upper = np.where(np.isinf(network.terms.upper), np.inf, 0.0)
    return derived(
        network,
        capacity=np.where(np.isinf(network.capacity), np.inf, 0.0),
        bundle_capacity=0 * network.bundle_capacity,
        terms=network.terms._replace(upper=upper),
    )
