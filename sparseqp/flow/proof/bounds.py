"""The bound on the optimum that any prices and potentials prove.

Pricing the shared limits leaves one problem for each commodity. A simple commodity then takes its
shortest path. For the others, weak duality turns any node potentials into a bound.
"""

from math import inf

import numpy as np
import scipy.sparse as sp

from sparseqp.flow.model.commodities import (
    cost_classes,
    is_simple,
    may_circulate,
    own_costs,
    reach,
    restricted,
)
from sparseqp.flow.model.graphs import Distances, runs
from sparseqp.flow.model.inputs import SUM_ERROR, Terms
from sparseqp.flow.model.network import Network, arc_prices
from sparseqp.flow.model.objectives import least_flow, least_share
from sparseqp.model.arrays import Vector, largest


class Pricing:
    """What the commodities must pay at least, when each arc costs its price and ``toll`` more.

    Flows that carry ``share`` times the demand pay at least ``share * per_share + fixed``.
    ``share`` is only a hint here: it picks the tighter of two valid limits on a flow.
    """

    def __init__(
        self,
        network: Network,
        price: Vector,
        potentials: sp.csr_array | None,
        toll: Vector | float = 0.0,
        share: float = 1.0,
    ) -> None:
        length = arc_prices(network, price) + toll
        simple = is_simple(network)
        self.network = network
        self.rent = float(price @ network.bundle_capacity)
        self.amount = network.amount[simple]
        self.distance = _distances(restricted(network, np.flatnonzero(simple)), length)
        others = np.flatnonzero(~simple & ((network.amount > 0) | may_circulate(network)))
        self.supply = self.potential = np.zeros(0)
        self.excess = self.fixed = self._terms = 0.0
        if len(others):
            self.supply = network.supply[others].toarray()
            self.potential = 0 * self.supply if potentials is None else potentials[others].toarray()
            self._price_reduced_costs(restricted(network, others), length, share)

    def _price_reduced_costs(self, network: Network, length: Vector, share: float) -> None:
        pairs = reach(network).pairs
        commodity, arc = pairs.commodity, pairs.arc
        drop = (
            self.potential[commodity, network.tail[arc]]
            - self.potential[commodity, network.head[arc]]
        )
        reduced = pairs.cost + length[arc] - drop
        gain, upper = np.minimum(reduced, 0), np.minimum(pairs.upper, network.capacity[arc])
        amount, cycles = network.amount[commodity], _most_on_cycles(network, pairs, upper)
        limited = upper <= 2 * (share * amount + cycles)  # generous, so that no full arc is missed
        used = np.where(reduced < 0, np.where(limited, upper, amount + cycles), pairs.lower)
        self._terms = float((abs(pairs.cost) + length[arc] + abs(drop)) @ used)
        self.excess = float(gain[~limited] @ amount[~limited])
        self.fixed = float(
            gain @ np.where(limited, upper, cycles) + np.maximum(reduced, 0) @ pairs.lower
        )

    @property
    def per_share(self) -> float:
        by_potential = np.vdot(self.supply, self.potential) + self.excess
        return float(self.amount @ self.distance + by_potential)

    @property
    def span(self) -> float:
        """A price at which no commodity would gain by an arc."""
        return largest(self.distance[np.isfinite(self.distance)]) + 2 * largest(self.potential)

    @property
    def rounding(self) -> float:
        """How far rounding may have moved a bound, where large terms cancel in it."""
        by_potential = np.vdot(abs(self.supply), abs(self.potential))
        return SUM_ERROR / 4 * float(self.rent + self._terms + by_potential)

    def least_cost(self) -> float:
        return self.per_share + self.fixed - self.rent

    def proves_infeasible(self) -> bool:
        """On a network without costs: whether the demand needs more than the limits offer."""
        return self.least_cost() > 8 * self.rounding

    def most_share(self) -> float:
        """On a network without costs."""
        needed = self.per_share - SUM_ERROR / 4 * np.vdot(abs(self.supply), abs(self.potential))
        bound = (self.rent - self.fixed) / needed if needed > 0 else inf
        return 0.0 if bound < least_share(self.network) / 2 else bound

    def most_flow(self) -> float:
        """On a network without costs.

        A huge demand multiplies whatever its distance lacks of 1, so higher prices are tried too.
        """

        def raised(rise: float) -> float:
            potential = (1 + rise) * self.potential + rise / 2
            worth = np.where(self.supply > 0, -potential, 1 + potential)
            return float(
                (1 + rise) * (self.rent - self.excess - self.fixed)
                + self.amount @ np.maximum(1 - (1 + rise) * self.distance, 0)
                + np.vdot(abs(self.supply), np.maximum(worth, 0))
            )

        bound = min(map(raised, (0, 1e-13, 1e-10, 1e-7)))
        return 0.0 if bound < least_flow(self.network) / 2 else bound


def _distances(network: Network, length: Vector) -> Vector:
    distances, classes = Distances(network), cost_classes(network)
    order = classes.argsort(kind="stable")
    distance = np.empty(network.n_commodities)
    for run in runs(classes[order], classes.max(initial=0) + 1):
        if len(members := order[run]):
            ends = network.origin[members], network.destination[members]
            distance[members] = distances.between(*ends, own_costs(network, members[0]) + length)
    return distance


def _most_on_cycles(network: Network, pairs: Terms, upper: Vector) -> Vector:
    """For each pair, a limit on what its commodity circulates in some optimal flow.

    Each cycle there serves a minimum, or is negative. A negative one meets a limit or a quadratic
    cost, as the optimum is finite.
    """

    def total(values: Vector) -> Vector:
        return np.bincount(pairs.commodity, values).astype(float)[pairs.commodity]

    gain, quadratic = total(np.maximum(-pairs.cost, 0)), network.quadratic[pairs.arc]
    worthwhile = np.divide(gain, quadratic, out=np.full(len(gain), inf), where=quadratic > 0)
    most = np.minimum(upper, worthwhile)
    return total(pairs.lower + np.where((gain > 0) & (most < inf), most, 0))
