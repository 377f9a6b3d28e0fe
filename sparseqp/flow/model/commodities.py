"""Which commodities can be merged, and which arcs each can use."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sparseqp.flow.model.graphs import components, runs
from sparseqp.flow.model.inputs import Terms
from sparseqp.flow.model.network import Network, derived
from sparseqp.model.arrays import Indices, Mask, Vector
from sparseqp.model.clock import check_clock

PAIR_SECONDS = 2e-7  # that `reach` takes for each commodity on each arc


def may_circulate(network: Network) -> Mask:
    """The commodities that a negative cost or a minimum may send round a cycle."""
    terms, is_open = network.terms, network.capacity > 0
    found = np.full(network.n_commodities, (network.cost[is_open] < 0).any())
    found[terms.commodity[(is_open[terms.arc] & (terms.cost < 0)) | (terms.lower > 0)]] = True
    return found


def is_simple(network: Network) -> Mask:
    """The commodities that would take one shortest path, were it not for the shared limits."""
    simple = (network.origin >= 0) & (network.destination >= 0) & ~may_circulate(network)
    terms = network.terms
    simple[terms.commodity[(terms.upper < np.inf) & (network.capacity[terms.arc] > 0)]] = False
    return simple


def cost_classes(network: Network) -> Indices:
    """A number for each commodity, equal where costs are; 0 stands for the network's costs."""
    terms, classes = network.terms, np.zeros(network.n_commodities, np.int64)
    if len(terms.arc):
        seen = {(b"", b""): 0}
        for commodity, own in enumerate(runs(terms.commodity, network.n_commodities)):
            key = terms.arc[own].tobytes(), terms.cost[own].tobytes()
            classes[commodity] = seen.setdefault(key, len(seen))
    return classes


def own_costs(network: Network, commodity: int) -> Vector:
    """What one commodity pays on each arc."""
    own = slice(*np.searchsorted(network.terms.commodity, [commodity, commodity + 1]))
    cost = network.cost.copy()
    cost[network.terms.arc[own]] = network.terms.cost[own]
    return cost


def merged(network: Network) -> tuple[Network, Indices]:
    """Join the simple commodities of equal origin and costs. Also returns where each one went.

    This is exact: any flow from one origin splits into paths to its several destinations.
    """
    count = network.n_commodities
    key = np.where(
        is_simple(network),
        cost_classes(network) * network.n_nodes + network.origin,
        -1 - np.arange(count),
    )
    _, first, group = np.unique(key, return_index=True, return_inverse=True)
    leaders, group = np.unique(first[group], return_inverse=True)
    members = sp.csr_array((np.ones(count), (group, np.arange(count))), (len(leaders), count))
    names = tuple(
        network.commodity_name(k) if size == 1 else f"from_{network.nodes[network.origin[k]]}"
        for k, size in zip(leaders, np.bincount(group), strict=True)
    )
    joined = restricted(network, commodities=leaders)
    return derived(joined, supply=members @ network.supply, commodity_names=names), group


def restricted(
    network: Network, commodities: Indices | None = None, arcs: Indices | None = None
) -> Network:
    """A network with only some of the commodities or arcs, each listed in rising order."""
    if commodities is not None and len(commodities) < network.n_commodities:
        network = derived(
            network,
            supply=network.supply[commodities],
            terms=_kept_terms(network.terms, "commodity", commodities),
            commodity_names=None,
        )
    if arcs is not None and len(arcs) < network.n_arcs:
        bundle = network.bundle[arcs]
        limits, bundle[bundle >= 0] = np.unique(bundle[bundle >= 0], return_inverse=True)
        curves = () if network.delay is None else ("delay", "power")
        columns = "tail", "head", "cost", "capacity", "quadratic", *curves
        network = derived(
            network,
            bundle=bundle,
            bundle_capacity=network.bundle_capacity[limits],
            terms=_kept_terms(network.terms, "arc", arcs),
            arc_names=None,
            **{name: getattr(network, name)[arcs] for name in columns},
        )
    return network


def _kept_terms(terms: Terms, field: str, kept: Indices) -> Terms:
    keep = np.isin(getattr(terms, field), kept)
    columns = {name: column[keep] for name, column in terms._asdict().items()}
    return Terms(**columns | {field: np.searchsorted(kept, columns[field])})


class Reach(NamedTuple):
    """What each commodity can use."""

    pairs: Terms  # every commodity and arc that may need flow
    stranded: Mask  # commodities with a source, sink or minimum that no flow can serve


def reach(network: Network) -> Reach:
    """Keep the arcs on a walk from a source to a sink, and cycles for those who may circulate.

    This takes memory for all commodities times all arcs, so merge first.
    """
    count, nodes, terms = network.n_commodities, network.n_nodes, network.terms
    check_clock(PAIR_SECONDS * count * network.n_arcs)
    supply, circulates = network.supply.toarray(), may_circulate(network)
    allowed = _allowed(network, supply, circulates)
    commodity, arc = np.nonzero(allowed)
    # One copy of the graph for each commodity, and a hub that leads from its sinks to its sources.
    tail, head = commodity * nodes + network.tail[arc], commodity * nodes + network.head[arc]
    sources, sinks = np.flatnonzero(supply > 0), np.flatnonzero(supply < 0)
    hub = count * nodes + np.arange(count)
    part = components(
        count * (nodes + 1),
        np.concatenate([tail, sinks, hub[sources // nodes]]),
        np.concatenate([head, hub[sinks // nodes], sources]),
        "strong",
    )
    served = part[: count * nodes].reshape(count, nodes) == part[hub, None]
    allowed[commodity, arc] = (part[tail] == part[head]) & (
        circulates[commodity] | served.ravel()[tail]
    )
    stranded = ((supply != 0) & ~served).any(axis=1)
    unmet = (terms.lower > 0) & ~allowed[terms.commodity, terms.arc]
    stranded[terms.commodity[unmet]] = True
    allowed[terms.commodity[unmet], terms.arc[unmet]] = True  # kept, to be seen to be infeasible
    return Reach(_pairs(network, allowed, np.where(unmet, 0, terms.upper)), stranded)


def _allowed(network: Network, supply: Vector, circulates: Mask) -> Mask:
    tail, head, terms = network.tail, network.head, network.terms
    may_leave, may_enter = ~network.is_zone | (supply > 0), ~network.is_zone | (supply < 0)
    # Only a cycle would come back to the one source, or go on from the one sink.
    for side, end in ((may_enter, network.origin), (may_leave, network.destination)):
        direct = np.flatnonzero((end >= 0) & ~circulates)
        side[direct, end[direct]] = False
    allowed = may_leave[:, tail] & may_enter[:, head] & (network.capacity > 0)
    allowed[np.ix_(~circulates, tail == head)] = False
    allowed[terms.commodity[terms.upper == 0], terms.arc[terms.upper == 0]] = False
    return allowed


def _pairs(network: Network, allowed: Mask, own_upper: Vector) -> Terms:
    commodity, arc = np.nonzero(allowed)
    terms = network.terms
    kept = allowed[terms.commodity, terms.arc]
    keys = (terms.commodity * network.n_arcs + terms.arc)[kept]
    at = np.searchsorted(commodity * network.n_arcs + arc, keys)
    cost, lower, upper = network.cost[arc], np.zeros(len(arc)), np.full(len(arc), np.inf)
    cost[at], lower[at], upper[at] = terms.cost[kept], terms.lower[kept], own_upper[kept]
    return Terms(commodity, arc, cost, lower, upper)
