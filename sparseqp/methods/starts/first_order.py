"""A rough solution of an LP from products with A alone.

The method is the primal-dual hybrid gradient method, with Lu and Yang's reflected Halpern iteration
(2024), Pock and Chambolle's diagonal steps (2011), and the restarts and the primal weight of PDLP
(Applegate and others, 2021). In addition, each variable and multiplier has a *pace*, which follows
how far it has moved between restarts: the steps are valid for any paces, and those that have far
to go get there several times sooner.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf, sqrt

import numpy as np

from sparseqp.linalg.threads import threads_for
from sparseqp.methods.starts._halpern import Halpern
from sparseqp.methods.starts._paces import Paces
from sparseqp.model.arrays import Vector, length
from sparseqp.model.clock import check_clock
from sparseqp.model.problem import Problem
from sparseqp.model.residuals import Point


@dataclass(frozen=True)
class Restarts:
    """PDLP's three criteria: shares of the residual at the last restart, and of all steps."""

    sufficient: float = 0.2
    necessary: float = 0.8  # enough, once the residual has begun to grow
    artificial: float = 0.36


RESTARTS = Restarts()
BATCH = 20  # steps between looks at the residual
CAUTION = 1.0  # a line rests if its margin would last until so many more screenings
SCREENING = 0.1  # the steps between two screenings, as a share of all so far
LEAST_PACE = 0.2  # of an entry that stands still, as a share of the mean move
RUNAWAY = 1.5  # the growth of x or y, in the second half of the steps, that shows divergence
# Nanoseconds for each entry of A, for each of (x, y), and for the interpreter's part of a batch.
PRODUCT_COST, ENTRY_COST, BATCH_COST = 0.7, 5.0, 3e4


def step_cost(problem: Problem) -> float:
    """The nanoseconds of a step in which every variable and multiplier moves."""
    return 2 * PRODUCT_COST * problem.A.nnz + ENTRY_COST * (problem.n + problem.m)


class FirstOrder:
    """The method's state, from which it can go on.

    Attributes
    ----------
    error : float
        The length of the last step over that of the point, in the method's own norm. It is
        infinite while the point runs away, as it does for ever on an LP without an optimum.
    steps : int
    cost_again : float
        The nanoseconds of as many steps again. They get cheaper as more lines rest.
    """

    def __init__(self, problem: Problem, start: Point | None = None) -> None:
        self._problem, n = problem, problem.n
        x, y = (start.x, start.y) if start else (np.zeros(n), np.zeros(problem.m))
        anchor = np.concatenate([np.clip(x, problem.lb, problem.ub), y])
        threads = threads_for(BATCH * step_cost(problem))
        self._halpern = halpern = Halpern(problem, anchor, CAUTION, BATCH, threads)
        self._paces = Paces(
            problem.A, halpern.lines, halpern.stretches, halpern.lockstep, LEAST_PACE
        )
        self._paces.adapt()
        limits = np.abs([problem.l, problem.u])
        data = np.concatenate([problem.q, np.where(limits < inf, limits, 0).max(axis=0)])
        costs, sides = np.split(data / np.sqrt(self._paces.metric), [n])
        self._weight = 1 / _ratio(length(costs), length(sides), otherwise=1.0)
        self._paces.restart(self._weight)
        self._last_residual = self.error = self.cost_again = inf
        self._norms: list[Vector] = []  # as last measured, after each batch
        self.steps = self._screened = 0

    @property
    def cost(self) -> float:
        """The nanoseconds spent so far, by count."""
        halpern, batches = self._halpern, self.steps / BATCH
        return PRODUCT_COST * halpern.products + ENTRY_COST * halpern.visits + BATCH_COST * batches

    @property
    def point(self) -> Point:
        """It obeys the bounds and the signs of the multipliers, and most of it is exactly there."""
        problem = self._problem
        x, y = np.split(self._halpern.projected.copy(), [problem.n])
        gradient = problem.q + problem.A.T @ y
        bound = np.where(gradient > 0, problem.lb, problem.ub)
        return Point(x, y, np.where(np.isfinite(bound), -gradient, 0))

    def advance(self, error: float, cost: float, until: Callable[[], bool] | None = None) -> None:
        """Go on until the error is this small, the whole cost this large, or ``until()`` is true.

        An error leaves out the lines that rest, so it counts only just after they were screened.
        ``until`` tells when other work has ended, to which the other threads are left meanwhile.
        """
        self._halpern.lockstep.alone = until is not None
        while (self.error > error or self.steps > self._screened + BATCH) and self.cost < cost:
            if until and until():
                return
            check_clock()
            self._take_batch(screens=self.error <= error)

    def _take_batch(self, screens: bool) -> None:
        halpern = self._halpern
        if self.steps and self._restart_is_due():
            self._restart()
        before = halpern.residual if halpern.steps else None
        if (
            screens := screens
            or not halpern.steps
            or self.steps >= (1 + SCREENING) * self._screened
        ):
            halpern.screen()
            self._screened = self.steps
        spent = self.cost
        halpern.advance()
        self._last_residual = before or halpern.first_residual
        self.steps += BATCH
        screenings = 2 * step_cost(self._problem) / SCREENING
        self.cost_again = (self.cost - spent) * self.steps / BATCH + screenings
        self._norms.append(self._paces.norms() if screens else self._norms[-1])
        now, halfway = self._norms[-1], self._norms[len(self._norms) // 2]
        runs_away = (now[:2] > RUNAWAY * halfway[:2]).any()
        self.error = inf if runs_away else halpern.residual / (now[2] + 1e-300)

    def _restart_is_due(self) -> bool:
        residual, first = self._halpern.residual, self._halpern.first_residual
        return (
            residual <= RESTARTS.sufficient * first
            or self._last_residual < residual <= RESTARTS.necessary * first
            or self._halpern.steps >= RESTARTS.artificial * self.steps
        )

    def _restart(self) -> None:
        """Take the paces and the primal weight halfway to what the last move suggests."""
        primal, dual = self._paces.adapt()
        self._weight = sqrt(self._weight * _ratio(primal, dual, self._weight))
        self._paces.restart(self._weight)
        self._halpern.steps = 0


def _ratio(primal: float, dual: float, otherwise: float) -> float:
    """The length of the rows' part over that of the variables', unless one is nil."""
    return dual / primal if 1e-12 * primal < dual < 1e12 * primal else otherwise
