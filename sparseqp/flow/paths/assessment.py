"""How far a flow and its prices are from optimal, and the scales by which to judge that."""

import numpy as np

from sparseqp.flow.paths.goals import Goal
from sparseqp.flow.paths.pool import Pool
from sparseqp.flow.paths.pricing import Offer, Pricer
from sparseqp.model.arrays import Mask, Vector


class Assessment:
    """A flow and its prices, measured against the pool and, after `search`, against all paths.

    Attributes
    ----------
    offer : Offer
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
        lengths = pool.lengths(goal.arc_lengths(price), goal.reach)
        known = pool.least(lengths)
        self.load = load = goal.load(pool)
        total = goal.amount.sum()
        self.scale = goal.scale(pool, price)
        self.length = max(goal.amount @ known, self.scale) / total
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
        self.offer = pricer.offer(goal.arc_lengths(self.price), known, tolerance, goal.reach)
        self.missing = float(goal.amount @ (known - self.offer.distance)) / self.scale
        return goal.bound(self.offer.distance, self.price)

    def paths_in_play(self, most_excess: float, trace: float = 0.0) -> Mask:
        """The paths that are nearly as short as any, or are filled to more than a trace."""
        least = trace and trace * self.goal.widths(self.pool, self.limit)
        near = min(most_excess, 2 * self.gap) * self.length  # prices move less as the gap closes
        return (self.pool.flow > least) | (self.excess <= near)

    def rows_in_play(self, least_use: float) -> Mask:
        """The limits that are filled to a share or more; always the fullest."""
        use = self.load / self.limit
        return use >= min(least_use, use.max())
