"""Judge flows as an equilibrium, on the user's own network.

Flows are in equilibrium if they are a cheapest flow at the times that they cause. So they are
checked as a min-cost flow without limits, whose gap is the relative gap of traffic assignment. A
convex objective lies above its tangent, so no flow can gain more than that check leaves open.
"""

from math import inf, isfinite
from typing import NamedTuple

import numpy as np

from sparseqp.flow.equilibrium.curves import Curves
from sparseqp.flow.model.network import Network, derived
from sparseqp.flow.model.objectives import MIN_COST
from sparseqp.flow.proof.check import Checked, check, no_flow
from sparseqp.flow.task import Outcome
from sparseqp.model.arrays import Vector


class CheckedTraffic(NamedTuple):
    checked: Checked
    arc_time: Vector
    arc_price: Vector  # the paths in use are the shortest at cost plus this


def check_traffic(network: Network, objective: str, outcome: Outcome) -> CheckedTraffic:
    load = np.zeros(network.n_arcs) if outcome.flows is None else outcome.flows.sum(axis=0)
    own = Curves.of(network)
    curves = own.equalised_by(objective)
    price, value = curves.congestion(load), curves.integral(load)
    # Where a time overflows, the tangent at no load still gives a bound.
    tangent_at = load if isfinite(value) else np.zeros(network.n_arcs)
    time = curves.time(tangent_at)
    checked = check(_at_fixed_times(network, time), MIN_COST, outcome._replace(price=None))
    bound = curves.integral(tangent_at) - (time @ tangent_at - checked.bound)
    checked = checked._replace(
        objective=value,
        bound=max(float(bound), 0.0),
        price=no_flow(network).price,
        errors=checked.errors if isfinite(value) else checked.errors._replace(gap=inf),
    )
    return CheckedTraffic(checked, own.time(load), price)


def _at_fixed_times(network: Network, time: Vector) -> Network:
    """Closed arcs stay closed, and the others have no limit."""
    closed = network.capacity == 0
    return derived(
        network,
        cost=time,
        capacity=np.where(closed, 0.0, inf),
        bundle=np.where(closed, 0, -1).astype(network.bundle.dtype),
        bundle_capacity=np.zeros(1),
    )
