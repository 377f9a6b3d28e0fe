"""Rough, cheap answers to the master, by the method of multipliers.

Prices move by a bounded amount, so they do not swing between extremes while the pool is poor, as
the exact master's would, and the paths they lead to stay useful.
"""

from math import inf, sqrt
from typing import Final

import numpy as np

from sparseqp.flow.paths._kernels import SparseColumns, equilibrate
from sparseqp.flow.paths.assessment import Assessment
from sparseqp.flow.paths.master import Master
from sparseqp.flow.paths.pool import Pool
from sparseqp.model.arrays import Vector
from sparseqp.model.clock import check_clock


class Rough:
    """The values that steer these rounds."""

    sweeps: Final = 40
    full_every: Final = 4  # sweeps; those between visit only the demands that had notable waste
    notable: Final = 0.5  # of the mean waste
    damping: Final = 0.05  # the share of a multiplier step that is taken after each sweep
    first_rate: Final = 0.15  # in units of the cost of a typical arc
    max_rate: Final = 100.0
    growth: Final = 4.0  # of a price and a path's length, the most that the price is a round later
    floor_share: Final = 0.3  # of the gap, that the least prices may cost the bound
    min_rounds: Final = 3
    max_rounds: Final = 30
    enough: Final = 5e-4  # the relative gap from missing paths at which exact masters take over
    costly_rows: Final = 1000  # with so many, exact masters wait while the gap keeps falling
    far: Final = 2e-2  # or while it is above this, for up to three times the rounds
    spares: Final = 3  # unused paths that a demand may keep
    watched_use: Final = 0.7  # of the limit
    watched_price: Final = 1e-3  # of the cost of a typical arc


class RoughPhase:
    """The first rounds, which bring prices and paths near the optimum."""

    def __init__(self) -> None:
        self.rounds = self.rows = 0
        self.gap = 1.0
        self.rate = Rough.first_rate
        self.floor: Vector | float = 0.0
        self.floor_share = Rough.floor_share

    def is_over(self, state: Assessment) -> bool:
        is_far = state.gap > Rough.far and self.rounds < 3 * Rough.max_rounds
        if self.rows >= Rough.costly_rows and (is_far or 1e-5 < state.gap < 0.8 * self.gap):
            return False
        enough = state.missing < Rough.enough
        return self.rounds >= (Rough.min_rounds if enough else Rough.max_rounds)

    def step(self, state: Assessment) -> tuple[Pool, Vector]:
        goal, price = state.goal, state.price - self.floor
        if self.rounds:
            self._adapt(state)
        self.floor = floor = self._floor(state)
        pool = state.pool.renewed(state.paths_in_play(Rough.spares), state.offer)
        watched = state.rows_in_play(Rough.watched_use) | (price > Rough.watched_price * state.unit)
        check_clock()
        master = Master(goal, pool, price, watched, goal.arc_lengths(floor), shuffled=True)
        flow, price = relax(master, self.rate * state.unit + master.price)
        pool, price = master.pool_with(flow), master.all_prices(price)
        self.rounds, self.rows, self.gap = self.rounds + 1, len(master.limit), state.gap
        return pool, np.minimum(price, _highest_prices(state)) + floor

    def _adapt(self, state: Assessment) -> None:
        """Balance the two parts of the gap: fast prices settle the loads, but outrun the pool."""
        balance = 2 * sqrt(state.unsettled / max(state.missing, 1e-15))
        self.rate = min(self.rate * min(max(balance, 0.8), 1.8), Rough.max_rate)
        self.floor_share = min(0.9 * self.floor_share, Rough.floor_share * state.gap)

    def _floor(self, state: Assessment) -> Vector:
        """Where arcs are free, a least price for each limit, which falls with the gap.

        Without it every detour around the priced arcs is as good as any other, and flow wanders.
        """
        if state.goal.arc_cost.any() or state.goal.is_curved:
            return np.zeros(len(state.limit))
        return self.floor_share * state.scale / (len(state.limit) * state.limit)


def _highest_prices(state: Assessment) -> Vector | float:
    """While the pool has no way round an overload, its price would rise without need or end."""
    if state.goal.stretches:
        return inf  # the prices are worth 1 in all
    return np.minimum(Rough.growth * (state.price + state.length), 2 * state.goal.reach)


def relax(master: Master, rate: Vector) -> tuple[Vector, Vector]:
    """Flows and prices after some sweeps over the demands.

    ``rate`` is the rise in a row's price when its load rises by the whole of its limit.
    """
    limit = master.limit * (master.stretch or 1.0)
    flow, price = master.flow.copy(), master.price.copy()
    # A quadratic cost is a row whose price is always its pressure.
    stiffness = np.append(rate / limit, master.curvature)
    pressures = stiffness * np.append(master.load - limit, master.curved_load)
    pressure = pressures[: len(limit)]
    pressure += price
    columns, waste = SparseColumns(master.columns), np.zeros(len(master.amount))
    if master.stretch:
        _restretch(pressure, rate, master.limit)
    for sweep in range(Rough.sweeps):
        check_clock()
        notable = len(waste) * waste > Rough.notable * waste.sum()
        demands = np.flatnonzero(notable | (sweep % Rough.full_every == 0)).astype(np.int32)
        equilibrate(columns, master.first, demands, master.cost, stiffness, flow, pressures, waste)
        if master.stretch:
            _restretch(pressure, rate, master.limit)
        step = Rough.damping * (np.maximum(pressure, 0) - price)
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
