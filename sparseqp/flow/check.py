"""Judge flows and prices on the user's own network, whichever method made them."""

from math import inf
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sparseqp.flow.bounds import Pricing, least_flow, without_costs
from sparseqp.flow.commodities import may_circulate
from sparseqp.flow.network import Network, bundle_loads
from sparseqp.flow.task import MAX_CONCURRENT, MAX_FLOW, MIN_COST, Outcome, relative_gap
from sparseqp.model.arrays import Indices, Vector, largest


class FlowErrors(NamedTuple):
    """The relative errors of an answer. It is optimal if none is above ``eps_rel``."""

    imbalance: float  # of a commodity at a node, or on an arc barred to it, over its amount
    overload: float  # of a shared limit or a commodity's own, over that limit
    gap: float  # between objective and bound, over the bound

    def within(self, eps_rel: float) -> bool:
        return all(error <= eps_rel for error in self)

    def __str__(self) -> str:
        return f"imbalance {self.imbalance:.1e}, overload {self.overload:.1e}, gap {self.gap:.1e}"


class Checked(NamedTuple):
    """An answer with the figures that follow from it."""

    flows: sp.csr_array
    arc_flow: Vector
    routed: Vector
    price: Vector
    objective: float
    bound: float
    errors: FlowErrors


def check(network: Network, objective: str, outcome: Outcome) -> Checked:
    shape = network.n_commodities, network.n_arcs
    flows = sp.csr_array(shape) if outcome.flows is None else outcome.flows
    arc_flow = np.bincount(flows.indices, flows.data, network.n_arcs).astype(float)
    outflow = flows @ incidence(network)
    routed = (outflow * (network.supply > 0)).sum(axis=1)
    share = routed.sum() / network.amount.sum() if network.amount.any() else 0.0
    if objective == MIN_COST:
        value, share = total_cost(network, flows, arc_flow), 1.0
    else:
        value, share = (routed.sum(), 1.0) if objective == MAX_FLOW else (share, share)
    price, bound = _bound(network, objective, outcome, arc_flow, share)
    gap = relative_gap(value, bound)
    if objective == MIN_COST and abs(bound) < (floor := _least_cost(network)):
        gap = abs(value - bound) / floor  # no relative gap can close on an optimum of 0
    imbalance = _imbalance(network, flows, outflow, share, objective == MAX_FLOW)
    errors = FlowErrors(imbalance, _overload(network, flows, arc_flow), gap)
    return Checked(flows, arc_flow, routed, price, float(value), bound, errors)


def no_flow(network: Network) -> Checked:
    """For a verdict that needs none."""
    shape = count, arcs = network.n_commodities, network.n_arcs
    sums = np.zeros(arcs), np.zeros(count), usable_price(network, None)
    return Checked(sp.csr_array(shape), *sums, 0.0, 0.0, FlowErrors(0.0, 0.0, 0.0))


def incidence(network: Network) -> sp.csr_array:
    """Arcs by nodes: 1 at the tail and -1 at the head."""
    ends = np.stack([network.tail, network.head], axis=1).ravel()
    entries = np.tile([1.0, -1.0], network.n_arcs), ends, np.arange(0, len(ends) + 1, 2)
    return sp.csr_array(entries, shape=(network.n_arcs, network.n_nodes))


def total_cost(network: Network, flows: sp.csr_array, arc_flow: Vector) -> float:
    terms = network.terms
    own = (terms.cost - network.cost[terms.arc]) @ _entries(flows, terms.commodity, terms.arc)
    return float((network.cost + network.quadratic * arc_flow / 2) @ arc_flow + own)


def usable_price(network: Network, price: Vector | None) -> Vector:
    """Any prices of 0 or more prove a bound, so a method's are made so."""
    if price is None:
        return np.zeros(len(network.bundle_capacity))
    return np.where((price > 0) & (price < inf), price, 0.0)


def _bound(
    network: Network, objective: str, outcome: Outcome, arc_flow: Vector, share: float
) -> tuple[Vector, float]:
    price = usable_price(network, outcome.price)
    if objective == MIN_COST:
        slope = network.quadratic * np.maximum(arc_flow, 0)  # a convex cost is above its tangent
        pricing = Pricing(network, price, outcome.potentials, slope)
        bound = pricing.least_cost() - float(slope @ np.maximum(arc_flow, 0)) / 2
        if min(network.cost.min(initial=0), network.terms.cost.min(initial=0)) == 0:
            bound = max(bound, 0.0)
    else:
        pricing = Pricing(without_costs(network), price, outcome.potentials, share=share)
        bound = pricing.most_share() if objective == MAX_CONCURRENT else pricing.most_flow()
    price[network.bundle_capacity == 0] = pricing.span  # closed arcs took no part in the bound
    return price, bound


def _least_cost(network: Network) -> float:
    """The least that one commodity's use of one arc is likely to change the cost by."""
    amount = least_flow(network)
    rates = np.abs(np.concatenate([network.cost, network.terms.cost, network.quadratic * amount]))
    return float(amount * rates[rates > 0].min()) if rates.any() else 1.0


def _imbalance(
    network: Network, flows: sp.csr_array, outflow: sp.csr_array, share: float, partial: bool
) -> float:
    size = share * network.amount
    if (circulates := may_circulate(network)).any() and flows.nnz:
        size = np.maximum(size, circulates * flows.max(axis=1).toarray().ravel())
    if partial:  # any outflow from 0 to the supply will do, and |f| + |s - f| = |s| just then
        miss = (abs(outflow) + abs(network.supply - outflow) - abs(network.supply)) / 2
    else:
        miss = outflow - share * network.supply
    miss, used = miss.tocoo(), flows.tocoo()
    barred = (used.data < 0) | (network.capacity == 0)[used.col]
    for end, sign in ((network.tail, 1), (network.head, -1)):
        at = np.flatnonzero(network.is_zone[end][used.col])
        barred[at] |= sign * _entries(network.supply, used.row[at], end[used.col[at]]) <= 0
    return max(
        _largest_ratio(abs(miss.data), size[miss.row]),
        _largest_ratio(abs(used.data[barred]), size[used.row[barred]]),
    )


def _overload(network: Network, flows: sp.csr_array, arc_flow: Vector) -> float:
    terms, limit = network.terms, network.bundle_capacity
    own = _entries(flows, terms.commodity, terms.arc)
    return max(
        _largest_ratio(bundle_loads(network, arc_flow) - limit, limit),
        _largest_ratio(own - terms.upper, terms.upper),
        _largest_ratio(terms.lower - np.maximum(own, 0), terms.lower),
    )


def _largest_ratio(excess: Vector, size: Vector) -> float:
    """Of the positive excesses; infinite if any is not a number."""
    counts = ~(excess <= 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = largest(excess[counts] / size[counts])
    return ratio if ratio < inf else inf


def _entries(matrix: sp.csr_array, rows: Indices, columns: Indices) -> Vector:
    return np.asarray(matrix[rows, columns]).ravel() if len(rows) else np.empty(0)
