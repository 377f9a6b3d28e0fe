"""The last rounds: masters solved by the interior-point method, as far as the gap calls for."""

from collections.abc import Iterator
from math import inf
from typing import Final

import numpy as np

from sparseqp.flow.paths.assessment import Assessment
from sparseqp.flow.paths.goals import Goal
from sparseqp.flow.paths.interior import MasterSolver, warm_start
from sparseqp.flow.paths.master import Master
from sparseqp.flow.paths.newton import MasterLP
from sparseqp.flow.paths.pool import Pool
from sparseqp.flow.task import Task
from sparseqp.linalg.limits.memory import allowed_bytes
from sparseqp.model.arrays import Mask, Vector
from sparseqp.model.clock import seconds_left


class Exact:
    """The values that steer these rounds."""

    start_gaps: Final = 10.0  # a start any nearer to the boundary than this many gaps jams
    spares: Final = 2  # unused paths that a demand may keep
    trace: Final = 1e-4  # of what a path could carry
    watched_use: Final = 0.9  # of the limit
    watched_price: Final = 1e-2  # of the cost of a typical arc
    patience: Final = 25  # idle rounds, after which the tolerance is taken to be out of reach
    polish_steps: Final = 6


class ExactPhase:
    """Each round starts a new interior-point solve from the answer of the last.

    A round is idle if no missing path or row explains the gap that it leaves.
    """

    interior: MasterSolver | None = None

    def __init__(self, task: Task) -> None:
        settings, self.eps, self.note = task.run.settings, task.eps_rel, ""
        self.memory, self.iterative_note = 0.0, "iterative solves"
        if settings.linear_solver == "auto":
            self.memory = allowed_bytes(settings.memory_limit)
            self.iterative_note += ", because a factor would exceed the memory limit"
        self.watched: Mask = np.zeros(len(task.network.bundle_capacity), bool)
        self.tolerance = self.pruned_gap = inf
        self.idle_rounds = self.pruned_spares = 0

    @property
    def is_final(self) -> bool:
        return self.tolerance < max(self.eps, 2e-14)

    @property
    def is_stuck(self) -> bool:
        return self.idle_rounds > Exact.patience

    def take_over(self, state: Assessment, floor: Vector | float) -> None:
        """Watch the rows that the rough rounds have priced; their floor is on every row."""
        self.watched |= state.price - floor > Exact.watched_price * state.unit

    def step(self, state: Assessment) -> tuple[Pool, Vector]:
        self._tighten(state)
        goal, master = state.goal, self._master(state)
        program = MasterLP(master, _ceiling(state, master.price), self.memory)
        self.note = self.iterative_note if program.is_iterative else ""
        width = master.widths(state.limit)
        gap = min(max(Exact.start_gaps * state.gap, self.tolerance), 1) * state.scale
        start = warm_start(program, width, state.length, gap)
        self.interior = interior = MasterSolver(program, start)
        overload = (goal.most_overload / 2 if self.is_final else inf) * state.limit[self.watched]
        interior.solve(self.tolerance * state.scale, overload)
        pool, price = master.pool_with(interior.flow()), master.all_prices(interior.price())
        clean = master.all_prices(interior.clean_price())
        if self.is_final and clean.any():
            price = max(clean, price, key=lambda price: _bound_in_pool(goal, pool, price))
        return pool, price

    def polished(self) -> Iterator[Pool]:
        """Ever better guesses at the last master's flow without the traces of an interior point."""
        interior = self.interior
        for _ in range(Exact.polish_steps):
            if interior is None or seconds_left() <= 0 or not interior.iterate(0):
                return
            yield interior.program.master.pool_with(interior.clean_flow())

    def _tighten(self, state: Assessment) -> None:
        """Set the relative gap to which the next master is solved."""
        unwatched = ~self.watched & (state.load > state.limit)
        negligible = self.is_final and state.missing < self.eps / 10
        complete = negligible or not len(state.offer.demand)
        self.idle_rounds = self.idle_rounds + 1 if complete and not unwatched.any() else 0
        self.tolerance = min(self.tolerance, max(state.missing / 10, state.unsettled / 100))
        if self.tolerance < 3 * self.eps or self.is_final or self.idle_rounds:
            self.tolerance = max(self.eps * 0.3 ** (1 + self.idle_rounds), 1e-14)

    def _master(self, state: Assessment) -> Master:
        """Rows are never dropped, and paths only after real progress, so rounds cannot cycle.

        Even then it waits until the pool has doubled: an unused path may be what holds up a price.
        """
        self.watched |= state.rows_in_play(Exact.watched_use)
        keep = np.ones(len(state.excess), bool)
        if state.gap < self.pruned_gap / 3 and state.pool.spares > 2 * self.pruned_spares:
            keep = state.paths_in_play(Exact.spares, Exact.trace)
            self.pruned_gap, self.pruned_spares = state.gap, state.pool.spares
        pool = state.pool.renewed(keep, state.offer)
        return Master(state.goal, pool, state.price, self.watched, state.goal.arc_cost)


def _ceiling(state: Assessment, price: Vector) -> Vector:
    """How far prices may rise in this round: a limit damps them while paths are missing.

    An interior point fits a row once its price is under half of this, hence a factor above 2.
    """
    if state.goal.reach < inf:
        return np.full(len(price), 4 * state.goal.reach)
    return 4 * price + 0.1 * state.length


def _bound_in_pool(goal: Goal, pool: Pool, price: Vector) -> float:
    """The bound that prices would prove if there were no other paths."""
    lengths = pool.lengths(goal.arc_lengths(price, pool.arc_flow), goal.reach)
    return goal.bound(pool.least(lengths), price)
