"""The three objectives, each as a minimisation over flows on paths."""

from abc import ABC, abstractmethod
from math import inf
from typing import NamedTuple

import numpy as np

from sparseqp.flow.model.network import Network, arc_prices, bundle_loads
from sparseqp.flow.model.objectives import MAX_CONCURRENT, MAX_FLOW, MIN_COST
from sparseqp.flow.paths.pool import Pool
from sparseqp.model.arrays import Vector


class Candidate(NamedTuple):
    """A flow and its worth. Of two, the one with less overload is better, then less value."""

    overload: float
    value: float
    pool: Pool


class Goal(ABC):
    """What column generation needs to know about an objective.

    An overload of up to ``most_overload``, as a share of the limit, counts as none.
    """

    reach = inf  # the cost of leaving a unit of demand unmet
    stretches = False  # whether the objective is a factor on all limits

    def __init__(self, network: Network, most_overload: float) -> None:
        self.network, self.most_overload = network, most_overload
        self.amount, self.limit = network.amount, network.bundle_capacity
        self.arc_cost = self.curvature = np.zeros(network.n_arcs)

    @property
    def is_curved(self) -> bool:
        return bool(self.curvature.any())

    def first_price(self) -> Vector:
        return np.zeros(len(self.limit))

    def arc_lengths(self, price: Vector, arc_flow: Vector | float = 0.0) -> Vector:
        """The marginal cost at some loads, plus the price."""
        return self.arc_cost + self.curvature * arc_flow + arc_prices(self.network, price)

    def below_tangent(self, arc_flow: Vector) -> float:
        """By how much the cost of some loads is less than what they pay at the marginal cost."""
        return float(self.curvature @ arc_flow**2) / 2

    def load(self, pool: Pool) -> Vector:
        return bundle_loads(self.network, pool.arc_flow)

    def stretch(self, load: Vector, price: Vector) -> float:
        """The factor on the limits that these loads and prices point to."""
        return 1.0

    def marginal(self, price: Vector, bound: float) -> Vector:
        """Prices that prove a bound, as gains in the user's objective."""
        return price

    @abstractmethod
    def scale(self, pool: Pool, price: Vector) -> float:
        """A positive estimate of the size of the optimal value."""

    @abstractmethod
    def bound(self, distance: Vector, price: Vector) -> float:
        """The Lagrangian bound on the value, from each demand's distance at these prices."""

    @abstractmethod
    def candidate(self, pool: Pool) -> Candidate:
        """The flow of a pool, made to fit the limits if the objective allows that."""

    @abstractmethod
    def objective(self, value: float) -> float:
        """A value in the user's terms."""


class MinCost(Goal):
    """The value is the cost."""

    def __init__(self, network: Network, most_overload: float) -> None:
        super().__init__(network, most_overload)
        self.arc_cost, self.curvature = network.cost, network.quadratic

    def scale(self, pool: Pool, price: Vector) -> float:
        cost = self._cost(pool)
        return float(cost or self.amount.sum() * (self.arc_cost.mean() or 1))

    def bound(self, distance: Vector, price: Vector) -> float:
        return float(self.amount @ distance - self.limit @ price)

    def candidate(self, pool: Pool) -> Candidate:
        overload = float(np.max(self.load(pool) / self.limit, initial=1.0)) - 1
        return Candidate(overload if overload > self.most_overload else 0.0, self._cost(pool), pool)

    def objective(self, value: float) -> float:
        return value

    def _cost(self, pool: Pool) -> float:
        return float((self.arc_cost + self.curvature * pool.arc_flow / 2) @ pool.arc_flow)


class MaxFlow(Goal):
    """The value is minus the flow that arrives."""

    reach = 1.0

    def scale(self, pool: Pool, price: Vector) -> float:
        return -self.candidate(pool).value or float(self.amount.sum())

    def bound(self, distance: Vector, price: Vector) -> float:
        return float(self.amount @ (distance - 1) - self.limit @ price)

    def candidate(self, pool: Pool) -> Candidate:
        """Thin out each path by the worst overload along it."""
        use = arc_prices(self.network, self.load(pool) / self.limit)
        flow = np.where(pool.is_empty, 0.0, pool.flow / np.maximum(pool.routes.largest(use), 1))
        return Candidate(0.0, -float(flow.sum()), pool.with_flow(flow))

    def objective(self, value: float) -> float:
        return abs(value)


class MaxConcurrent(Goal):
    """The value is the congestion: the factor by which the limits must grow to carry all demand."""

    stretches = True

    def first_price(self) -> Vector:
        return 1 / (len(self.limit) * self.limit)

    def marginal(self, price: Vector, bound: float) -> Vector:
        return price / (bound * (self.limit @ price)) if bound > 0 else price

    def stretch(self, load: Vector, price: Vector) -> float:
        mean = float(price @ load / (price @ self.limit))
        return max(mean, float(np.max(load / self.limit)) / 4)

    def scale(self, pool: Pool, price: Vector) -> float:
        return self.stretch(self.load(pool), price)

    def bound(self, distance: Vector, price: Vector) -> float:
        return float(self.amount @ distance / (self.limit @ price))

    def candidate(self, pool: Pool) -> Candidate:
        congestion = float(np.max(self.load(pool) / self.limit))
        return Candidate(0.0, congestion, pool.with_flow(pool.flow / congestion))

    def objective(self, value: float) -> float:
        return 1 / value if value > 0 else inf


GOALS: dict[str, type[Goal]] = {MIN_COST: MinCost, MAX_FLOW: MaxFlow, MAX_CONCURRENT: MaxConcurrent}
