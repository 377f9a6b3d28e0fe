"""Rough, cheap answers to the master, by the method of multipliers.

Prices move by a bounded amount, so they do not swing between extremes while the pool is poor, as
the exact master's would, and the paths they lead to stay useful.
"""

from math import sqrt

import numpy as np

from sparseqp.flow.paths._kernels import Lines, equilibrate
from sparseqp.flow.paths.master import Master
from sparseqp.flow.paths.pool import Pool
from sparseqp.flow.paths.survey import Survey
from sparseqp.model.arrays import Vector
from sparseqp.model.clock import check_clock

SWEEPS = 20
DAMPING = 0.1  # the share of a multiplier step that is taken after each sweep
FIRST_RATE, MAX_RATE = 0.15, 100.0  # in units of the cost of a typical arc
FLOOR_SHARE = 0.3  # of the gap, that the least prices may cost the bound
MIN_ROUNDS, MAX_ROUNDS = 3, 30
ENOUGH = 5e-4  # the relative gap from missing paths at which exact masters take over
COSTLY_ROWS = 1000  # with so many, exact masters wait for as long as the gap keeps falling
KEPT_EXCESS = 1e-3  # of a typical path's length
WATCHED_USE, WATCHED_PRICE = 0.7, 1e-3  # of the limit, and of the cost of a typical arc


class RoughPhase:
    """The first rounds, which bring prices and paths near the optimum."""

    def __init__(self) -> None:
        self.rounds = self.rows = 0
        self.gap = 1.0
        self.rate = FIRST_RATE
        self.floor: Vector | float = 0.0
        self.floor_share = FLOOR_SHARE

    def is_over(self, survey: Survey) -> bool:
        if self.rows >= COSTLY_ROWS and 1e-5 < survey.gap < 0.8 * self.gap:
            return False
        return self.rounds >= (MIN_ROUNDS if survey.missing < ENOUGH else MAX_ROUNDS)

    def step(self, survey: Survey) -> tuple[Pool, Vector]:
        goal, price = survey.goal, survey.price - self.floor
        if self.rounds:
            self._adapt(survey)
        self.floor = floor = self._floor(survey)
        pool = survey.pool.renewed(survey.paths_in_play(KEPT_EXCESS), survey.offer)
        watched = survey.rows_in_play(WATCHED_USE) | (price > WATCHED_PRICE * survey.unit)
        check_clock()
        master = Master(goal, pool, price, watched, goal.arc_lengths(floor))
        pool, price = master.expand(*relax(master, self.rate * survey.unit + master.price))
        self.rounds, self.rows, self.gap = self.rounds + 1, len(master.limit), survey.gap
        # No price needs to be above the cost of leaving a demand unmet.
        return pool, np.minimum(price, 2 * goal.reach) + floor

    def _adapt(self, survey: Survey) -> None:
        """Balance the two parts of the gap: fast prices settle the loads, but outrun the pool."""
        balance = 2 * sqrt(survey.unsettled / max(survey.missing, 1e-15))
        self.rate = min(self.rate * min(max(balance, 0.8), 1.8), MAX_RATE)
        self.floor_share = min(0.9 * self.floor_share, FLOOR_SHARE * survey.gap)

    def _floor(self, survey: Survey) -> Vector:
        """Where arcs are free, a least price for each limit, which falls with the gap.

        Without it every detour around the priced arcs is as good as any other, and flow wanders.
        """
        if survey.goal.arc_cost.any():
            return np.zeros(len(survey.limit))
        return self.floor_share * survey.scale / (len(survey.limit) * survey.limit)


def relax(master: Master, rate: Vector) -> tuple[Vector, Vector]:
    """Flows and prices after some sweeps over the demands.

    ``rate`` is the rise in a row's price when its load rises by the whole of its limit.
    """
    limit = master.limit * (master.stretch or 1.0)
    stiffness = rate / limit
    flow, price = master.flow.copy(), master.price.copy()
    pressure = price + stiffness * (master.load - limit)
    columns = Lines(master.columns)
    # Neighbouring demands share arcs: in file order each would undo the move of the last.
    order = np.random.default_rng(0).permutation(len(master.amount)).astype(np.int32)
    if master.stretch:
        _restretch(pressure, rate, master.limit)
    for _ in range(SWEEPS):
        check_clock()
        equilibrate(columns, master.first, order, master.cost, stiffness, flow, pressure)
        if master.stretch:
            _restretch(pressure, rate, master.limit)
        step = DAMPING * (np.maximum(pressure, 0) - price)
        price += step
        pressure += step
    return flow, price


def _restretch(pressure: Vector, rate: Vector, limit: Vector) -> None:
    """Change the factor on the limits to its best value, where their prices are worth 1 in all.

    This is Michelot's projection on a simplex: each pass rules out more of the rows.
    """
    priced = np.ones(len(limit), bool)
    while True:
        weight = limit * priced
        change = (weight @ pressure - 1) / (weight @ rate)
        still = priced & (pressure > change * rate)
        if np.array_equal(still, priced):
            pressure -= change * rate
            return
        priced = still
