"""Judge flows and prices on the user's own network, whichever method made them."""

from math import inf
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sparseqp.flow.model.inputs import SUM_ERROR
from sparseqp.flow.model.network import Network, bundle_loads
from sparseqp.flow.model.objectives import (
    MAX_CONCURRENT,
    MAX_FLOW,
    MIN_COST,
    least_flow,
    without_costs,
)
from sparseqp.flow.proof._balance import measure
from sparseqp.flow.proof.bounds import Pricing
from sparseqp.flow.task import Outcome, relative_gap
from sparseqp.model.arrays import Indices, Vector, largest


class FlowErrors(NamedTuple):
    """The relative errors of an answer. It is optimal if none is above ``eps_rel``."""

    imbalance: float  # of a commodity at a node, over its supply there or else the least datum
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
    violation: float = 0.0  # the sum of what the balances and limits miss by, in units of flow


def check(network: Network, objective: str, outcome: Outcome) -> Checked:
    shape = network.n_commodities, network.n_arcs
    flows = sp.csr_array(shape) if outcome.flows is None else outcome.flows
    checked = judged(network, objective, flows, inf)
    share = checked.objective if objective == MAX_CONCURRENT else 1.0
    price, bound = _bound(network, objective, outcome, checked.arc_flow, share)
    errors = checked.errors._replace(gap=_gap(network, objective, checked.objective, bound))
    return checked._replace(price=price, bound=bound, errors=errors)


def judged(network: Network, objective: str, flows: sp.csr_array, bound: float) -> Checked:
    """The figures of some flows, beside a bound that is proved already. It has no prices."""
    arc_flow, supply = flows.sum(axis=0), network.supply.tocoo()
    leak, outflow, through = measure(network, flows, SUM_ERROR)
    routed = np.bincount(supply.row, outflow * (supply.data > 0), len(leak)).astype(float)
    share = routed.sum() / network.amount.sum() if network.amount.any() else 0.0
    if objective == MIN_COST:
        value, share = total_cost(network, flows, arc_flow), 1.0
    else:
        value, share = (routed.sum(), 1.0) if objective == MAX_FLOW else (share, share)
    wanted = share * supply.data
    if objective == MAX_FLOW:  # any outflow from 0 to the supply will do
        wanted = np.clip(outflow, np.minimum(wanted, 0), np.maximum(wanted, 0))
    # Flow that only passes through a node earns it no tolerance beyond rounding.
    miss = np.r_[abs(outflow - wanted) - SUM_ERROR * through, leak]
    size = np.r_[share * abs(supply.data), np.full(len(leak), min(share, 1) * least_flow(network))]
    excess, limit = _excesses(network, flows, arc_flow)
    gap = _gap(network, objective, value, bound)
    errors = FlowErrors(_largest_ratio(miss, size), _largest_ratio(excess, limit), gap)
    violation = np.maximum(np.r_[miss, excess - SUM_ERROR * limit], 0).sum()
    price = usable_price(network, None)
    return Checked(flows, arc_flow, routed, price, float(value), bound, errors, violation)


def no_flow(network: Network) -> Checked:
    """For a verdict that needs none."""
    shape = count, arcs = network.n_commodities, network.n_arcs
    sums = np.zeros(arcs), np.zeros(count), usable_price(network, None)
    return Checked(sp.csr_array(shape), *sums, 0.0, 0.0, FlowErrors(0.0, 0.0, 0.0))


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
        if pricing.rounding > 1e-12 * abs(bound):  # it has lost digits to cancellation
            bound -= pricing.rounding
        if min(network.cost.min(initial=0), network.terms.cost.min(initial=0)) == 0:
            bound = max(bound, 0.0)
    else:
        pricing = Pricing(without_costs(network), price, outcome.potentials, share=share)
        bound = pricing.most_share() if objective == MAX_CONCURRENT else pricing.most_flow()
    price[network.bundle_capacity == 0] = pricing.span  # closed arcs took no part in the bound
    return price, bound


def _gap(network: Network, objective: str, value: float, bound: float) -> float:
    """No relative gap can close on a cost of 0, so the least cost of using an arc is a floor."""
    amount = least_flow(network)
    rates = np.abs(np.concatenate([network.cost, network.terms.cost, network.quadratic * amount]))
    floor = float(np.min(amount * rates, where=rates > 0, initial=1.0))
    if objective == MIN_COST and abs(bound) < floor:
        return abs(value - bound) / floor
    return relative_gap(value, bound)


def _excesses(network: Network, flows: sp.csr_array, arc_flow: Vector) -> tuple[Vector, Vector]:
    """By how much each limit and minimum is broken, and its size."""
    terms, shared = network.terms, network.bundle_capacity
    own = _entries(flows, terms.commodity, terms.arc)
    excess = bundle_loads(network, arc_flow) - shared, own - terms.upper, terms.lower - own.clip(0)
    return np.concatenate(excess), np.concatenate([shared, terms.upper, terms.lower])


def _largest_ratio(excess: Vector, size: Vector) -> float:
    """Of the positive excesses; infinite if any is not a number."""
    counts = ~(excess <= 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = largest(excess[counts] / size[counts])
    return ratio if ratio < inf else inf


def _entries(matrix: sp.csr_array, rows: Indices, columns: Indices) -> Vector:
    return np.asarray(matrix[rows, columns]).ravel() if len(rows) else np.empty(0)
