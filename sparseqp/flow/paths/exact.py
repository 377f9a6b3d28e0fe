"""The last rounds: masters solved by the interior-point method, as far as the gap calls for."""

from collections.abc import Iterator
from math import inf

import numpy as np

from sparseqp.flow.paths.goals import Goal
from sparseqp.flow.paths.interior import Interior, warm_start
from sparseqp.flow.paths.master import Master
from sparseqp.flow.paths.newton import Program
from sparseqp.flow.paths.pool import Pool
from sparseqp.flow.paths.survey import Survey
from sparseqp.flow.task import Task
from sparseqp.linalg.limits.memory import allowed_bytes
from sparseqp.model.arrays import Mask, Vector
from sparseqp.model.clock import seconds_left

START_GAPS = 10.0  # a start any nearer to the boundary than this many gaps jams
KEPT_EXCESS, TRACE = 3e-3, 1e-4  # of a typical path's length, and of what a path could carry
WATCHED_USE, WATCHED_PRICE = 0.9, 1e-2  # of the limit, and of the cost of a typical arc
PATIENCE = 25  # idle rounds, after which the tolerance is taken to be out of reach
POLISH_STEPS = 6


class ExactPhase:
    """Each round starts a new interior-point solve from the answer of the last.

    A round is idle if no missing path or row explains the gap that it leaves.
    """

    interior: Interior | None = None

    def __init__(self, task: Task) -> None:
        settings, self.eps, self.note = task.run.settings, task.eps_rel, ""
        self.memory = (
            allowed_bytes(settings.memory_limit) if settings.linear_solver == "auto" else 0
        )
        self.watched: Mask = np.zeros(len(task.network.bundle_capacity), bool)
        self.tolerance = self.pruned_gap = inf
        self.idle_rounds = self.pruned_spares = 0

    @property
    def is_final(self) -> bool:
        return self.tolerance < max(self.eps, 2e-14)

    @property
    def is_stuck(self) -> bool:
        return self.idle_rounds > PATIENCE

    def step(self, survey: Survey) -> tuple[Pool, Vector]:
        self._tighten(survey)
        goal, master = survey.goal, self._master(survey)
        program = Program(master, _ceiling(survey, master.price), self.memory)
        if program.is_iterative:
            self.note = "iterative solves" + ", because a factor would exceed the memory limit" * (
                self.memory > 0
            )
        width = goal.widths(master.pool, survey.limit)[master.paths]
        gap = min(max(START_GAPS * survey.gap, self.tolerance), 1) * survey.scale
        self.interior = interior = Interior(program, warm_start(program, width, survey.length, gap))
        overload = (goal.rounding / 2 if self.is_final else inf) * survey.limit[self.watched]
        interior.solve(self.tolerance * survey.scale, overload)
        pool, price = master.expand(interior.flow(), interior.price())
        clean = master.expand(interior.flow(), interior.clean_price())[1]
        if self.is_final and clean.any():
            price = max(clean, price, key=lambda price: _bound_in_pool(goal, pool, price))
        return pool, price

    def polished(self) -> Iterator[Pool]:
        """Ever better guesses at the last master's flow without the traces of an interior point."""
        interior = self.interior
        for _ in range(POLISH_STEPS):
            if interior is None or seconds_left() <= 0 or not interior.iterate(0):
                return
            yield interior.program.master.expand(interior.clean_flow(), interior.price())[0]

    def _tighten(self, survey: Survey) -> None:
        """Set the relative gap to which the next master is solved."""
        unwatched = ~self.watched & (survey.load > survey.limit)
        negligible = self.is_final and survey.missing < self.eps / 10
        complete = negligible or not len(survey.offer.demand)
        self.idle_rounds = self.idle_rounds + 1 if complete and not unwatched.any() else 0
        self.tolerance = min(self.tolerance, max(survey.missing / 10, survey.unsettled / 100))
        if self.tolerance < 3 * self.eps or self.is_final or self.idle_rounds:
            self.tolerance = max(self.eps * 0.3 ** (1 + self.idle_rounds), 1e-14)

    def _master(self, survey: Survey) -> Master:
        """Rows are never dropped, and paths only after real progress, so rounds cannot cycle.

        Even then it waits until the pool has doubled: an unused path may be what holds up a price.
        """
        self.watched |= survey.rows_in_play(WATCHED_USE)
        self.watched |= survey.price > WATCHED_PRICE * survey.unit
        keep = np.ones(len(survey.excess), bool)
        if survey.gap < self.pruned_gap / 3 and survey.pool.spares > 2 * self.pruned_spares:
            keep = survey.paths_in_play(KEPT_EXCESS, TRACE)
            self.pruned_gap, self.pruned_spares = survey.gap, survey.pool.spares
        pool = survey.pool.renewed(keep, survey.offer)
        return Master(survey.goal, pool, survey.price, self.watched, survey.goal.arc_cost)


def _ceiling(survey: Survey, price: Vector) -> Vector:
    """How far prices may rise in this round: a limit damps them while paths are missing.

    An interior point fits a row once its price is under half of this, hence a factor above 2.
    """
    if survey.goal.reach < inf:
        return np.full(len(price), 4 * survey.goal.reach)
    return 4 * price + 0.1 * survey.length


def _bound_in_pool(goal: Goal, pool: Pool, price: Vector) -> float:
    """The bound that prices would prove if there were no other paths."""
    return goal.bound(pool.least(pool.lengths(goal.arc_lengths(price), goal.reach)), price)
