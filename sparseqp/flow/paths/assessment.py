"""How far a flow and its prices are from optimal, and the scales by which to judge that."""

from typing import Final

import numpy as np

from sparseqp.flow.model.network import arc_prices
from sparseqp.flow.paths.goals import Goal
from sparseqp.flow.paths.pool import Pool
from sparseqp.flow.paths.pricing import Offer, Pricer
from sparseqp.model.arrays import Mask, Vector


class Choice:
    """Which paths join the pool, and which stay. Most demands are too small to bear on a price."""

    saving: Final = 0.9  # of all that new paths would save: the share that those taken make up
    large: Final = 0.8  # of all demand: the share that the large demands make up
    filling: Final = 0.05  # of a limit on one of its paths: a demand above this is large too
    near_gaps: Final = 2.0  # prices may yet move by this many gaps


class Assessment:
    """A flow and its prices, measured against the pool and, after `search`, against all paths.

    Attributes
    ----------
    offer : Offer
        The distances, and those of the better paths that are worth taking.
    scale, length, unit : float
        The size of the objective, and its share in a unit of flow on a path and on an arc.
    load, limit : vector
        The loads and their limits, stretched if the objective does that.
    excess : vector
        How much longer each path is than the best of its demand in the pool.
    missing, unsettled : float
        The two parts of the relative gap: from paths that the pool lacks, and from the master.
    """

    def __init__(self, goal: Goal, pool: Pool, price: Vector) -> None:
        self.goal, self.pool, self.price = goal, pool, price
        self.arc_length = goal.arc_lengths(price, pool.arc_flow)
        lengths = pool.lengths(self.arc_length, goal.reach)
        known = pool.least(lengths)
        self.load = load = goal.load(pool)
        total = goal.amount.sum()
        self.scale = goal.scale(pool, price)
        self.length = max(float(goal.amount @ known), self.scale) / total
        self.unit = self.length * total / max(pool.arc_flow.sum(), total)
        self.limit = goal.limit * goal.stretch(load, price)
        self.excess = lengths - known[pool.demand]
        waste = pool.flow @ self.excess + price @ np.abs(load - self.limit)
        self.unsettled = float(waste) / self.scale
        nobody = pool.demand[:0]
        self.offer, self.missing = Offer(known, nobody, pool.routes.chosen(nobody)), 0.0

    @property
    def gap(self) -> float:
        return self.missing + self.unsettled

    def search(self, pricer: Pricer, accuracy: float) -> float:
        """Look for better paths, to a relative accuracy. Returns the bound of the prices."""
        goal, known = self.goal, self.offer.distance
        tolerance = accuracy * self.scale / goal.amount.sum()
        self.offer = pricer.offer(self.arc_length, known, tolerance, goal.reach)
        saving = goal.amount * (known - self.offer.distance)
        self.missing = float(saving.sum()) / self.scale
        distance, demand, routes = self.offer
        worthwhile = np.flatnonzero(bulk(saving[demand], Choice.saving))
        self.offer = Offer(distance, demand[worthwhile], routes.chosen(worthwhile))
        return goal.bound(self.offer.distance, self.price) - goal.below_tangent(self.pool.arc_flow)

    def paths_in_play(self, spares: int, trace: float = 0.0) -> Mask:
        """The paths that are filled to more than a trace, and the best few of the rest.

        A spare path is what holds a price down, so it stays while prices may move by its excess.
        Those of the large demands are enough for that.
        """
        goal, demand = self.goal, self.pool.demand
        narrowness = self.pool.routes.largest(arc_prices(goal.network, 1 / self.limit))
        fills = goal.amount[demand] * narrowness
        kept = self.pool.flow > trace * goal.amount[demand] / np.maximum(fills, 1)
        large = bulk(goal.amount, Choice.large)
        large[demand[fills > Choice.filling]] = True
        near = self.excess <= Choice.near_gaps * self.gap * self.length
        spare = np.flatnonzero(~kept & near & large[demand])
        spare = spare[np.lexsort((self.excess[spare], demand[spare]))]
        rank = np.arange(len(spare)) - np.searchsorted(demand[spare], demand[spare])
        kept[spare[rank < spares]] = True
        return kept

    def rows_in_play(self, least_use: float) -> Mask:
        """The limits that are filled to a share or more; always the fullest."""
        use = self.load / self.limit
        return use >= min(least_use, use.max(initial=0))


def bulk(values: Vector, share: float) -> Mask:
    """The largest values, which make up a share of the sum."""
    rising = np.sort(values)
    negligible = np.searchsorted(rising.cumsum(), (1 - share) * rising.sum())
    return values >= rising[negligible:].min(initial=np.inf)
