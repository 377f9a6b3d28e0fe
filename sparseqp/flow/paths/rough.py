"""Rough, cheap answers to the master, by the method of multipliers.

Prices move by a bounded amount, so they do not swing between extremes while the pool is poor, as
the exact master's would, and the paths they lead to stay useful.
"""

import numpy as np

from sparseqp.flow.paths._kernels import Lines, equilibrate
from sparseqp.flow.paths.master import Master
from sparseqp.flow.paths.pool import Pool
from sparseqp.flow.paths.survey import Survey
from sparseqp.model.arrays import Vector

SWEEPS = 20
DAMPING = 0.1  # the share of a multiplier step that is taken after each sweep
FIRST_RATE, RATE_GROWTH, MAX_RATE = 0.15, 1.3, 30.0  # in units of the cost of a typical arc
MIN_ROUNDS, MAX_ROUNDS = 3, 30
ENOUGH = 5e-4  # the relative gap from missing paths at which exact masters take over
KEPT_EXCESS = 1e-3
WATCHED_USE, WATCHED_PRICE = 0.7, 1e-3


class RoughPhase:
    """The first rounds, which bring prices and paths near the optimum."""

    def __init__(self) -> None:
        self.rounds = 0

    def is_over(self, survey: Survey) -> bool:
        return self.rounds >= (MIN_ROUNDS if survey.missing < ENOUGH else MAX_ROUNDS)

    def step(self, survey: Survey) -> tuple[Pool, Vector]:
        pool = survey.pool.renewed(survey.paths_in_play(KEPT_EXCESS), survey.offer)
        watched = survey.rows_in_play(WATCHED_USE, WATCHED_PRICE)
        master = Master(survey.goal, pool, survey.price, watched)
        rate = min(FIRST_RATE * RATE_GROWTH**self.rounds, MAX_RATE) * survey.unit
        self.rounds += 1
        flow, price = relax(master, rate + master.price)
        # No price needs to be above the cost of leaving a demand unmet.
        return master.expand(flow, np.minimum(price, 2 * survey.goal.reach))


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
