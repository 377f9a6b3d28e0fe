"""What the iterative forms share: when to stop, and when to build a new preconditioner."""

from abc import abstractmethod
from collections.abc import Iterator
from contextlib import suppress
from math import inf, sqrt

import numpy as np

from sparseqp.linalg.costs import COST
from sparseqp.linalg.errors import FactorizationError
from sparseqp.linalg.forms.form import Accuracy, Form
from sparseqp.linalg.iterative.preconditioner import Preconditioner
from sparseqp.model.arrays import Matrix, Vector
from sparseqp.model.clock import check_clock

Attempt = Iterator[tuple[Vector, float]]  # iterates, and their errors as multiples of the tolerance

BRISK = 20  # steps in a solve that never call for a better preconditioner
ROUGHEST, FINEST = 1e-3, 1e-11  # a solve reduces its residual by a factor between these
SOLVES = 3  # with each diagonal
LONGEST_WAIT = 8  # diagonals that get a new preconditioner each, after an old one has failed
VECTOR_ENTRY, STEP = 8.0, 2e4  # nanoseconds of a step, measured: for each row, and in any case


class KrylovForm(Form):
    """Solves by iteration, with a preconditioner that is kept for as long as that is cheaper.

    Attributes
    ----------
    allowance : float
        What the work for one diagonal may cost, in nanoseconds. The form is exhausted once it has
        overspent by as much again.
    steps, builds : int
        Krylov steps taken, and preconditioners built.
    """

    title: str
    reusable = True
    allowance = inf

    def __init__(self, P: Matrix, A: Matrix, preconditioner: Preconditioner) -> None:
        self._n, self._preconditioner = A.shape[1], preconditioner
        self.name = f"iterative: {self.title}, {preconditioner.name}"
        self._product_cost = COST.solve_entry * (P.nnz + 2 * A.nnz) + VECTOR_ENTRY * sum(A.shape)
        self.steps = self.builds = self._wait = self._last_wait = 0
        self._debt = self._step_cost = 0.0
        # In steps: a solve with a fresh preconditioner, the loss to its ageing, and a new one.
        self._usual_steps = self._extra_steps = self._build_steps = 0.0
        self.load(P, A)

    @property
    def overspent(self) -> bool:
        return self._debt >= 2 * self.allowance

    def load(self, P: Matrix, A: Matrix) -> None:
        self._built = False

    @abstractmethod
    def _matrix(self) -> Matrix:
        """The matrix that the preconditioner stands in for, at the current diagonal."""

    @abstractmethod
    def _attempt(self, rhs: Vector, tolerance: Accuracy) -> Attempt:
        """A starting point, and then ever better iterates."""

    def _expanded(self, rhs: Vector, iterate: Vector) -> Vector:
        """``(dx, dy)`` from an iterate."""
        return iterate

    def factor(self, diagonal: Vector) -> None:
        self._stale, self.exhausted = True, False
        self._debt = max(self._debt - self.allowance, 0.0)
        self._wait -= 1
        keep = self._built and self.reusable and self._wait < 0
        if not keep or self._extra_steps > self._build_steps / 2:
            self._build()

    def solve(self, rhs: Vector) -> Vector:
        return self.solve_within(rhs, Accuracy(0.0, 0.0))

    def solve_within(self, rhs: Vector, tolerance: Accuracy) -> Vector:
        if not self._built:
            self._build()
        iterate, self.exhausted = self._iterate(rhs, tolerance)
        with suppress(FactorizationError):
            while self.exhausted and self._renewed():
                iterate, self.exhausted = self._iterate(rhs, tolerance)
        return self._expanded(rhs, iterate)

    def _iterate(self, rhs: Vector, tolerance: Accuracy) -> tuple[Vector, bool]:
        """The last iterate, and whether the steps ran out.

        A breakdown is not that: it comes from rounding, and the caller's refinement starts afresh.
        """
        attempt, limit, steps = self._attempt(rhs, tolerance), self._step_limit(), 0
        iterate, error = next(attempt)
        halfway = sqrt(error)
        while error > 1 and steps < limit and (better := next(attempt, None)):
            (iterate, error), steps = better, steps + 1
            if self._stale and steps > self._usual_steps and error > halfway:
                limit = steps
            check_clock()
        self.steps += steps
        self._debt += steps * self._step_cost
        if self._stale:
            self._extra_steps += max(steps - self._usual_steps, 0)
        else:
            self._usual_steps = max(self._usual_steps, steps)
        return iterate, error > 1 and steps >= limit

    def _step_limit(self) -> float:
        """Steps after which a new preconditioner, or another form, is the better way on."""
        limit: float = self._preconditioner.most_steps
        if self._stale:
            limit = self._usual_steps + self._build_steps / SOLVES + 1
        elif self._preconditioner.can_strengthen:
            limit = BRISK + self._build_steps
        return min(limit, (2 * self.allowance - self._debt) / self._step_cost)

    def _renewed(self) -> bool:
        """Whether a fresher or a stronger preconditioner could be had."""
        if self.overspent:
            return False
        if self._stale:
            self._wait = self._last_wait = min(2 * self._last_wait + 1, LONGEST_WAIT)
        elif self._preconditioner.can_strengthen:
            self._preconditioner.strengthen()
        else:
            return False
        self._build()
        return True

    def _build(self) -> None:
        self._built = False
        self._preconditioner.build(self._matrix())
        self._built, self._stale = True, False
        self._usual_steps = self._extra_steps = 0
        self._step_cost = self._product_cost + self._preconditioner.apply_cost + STEP
        self._build_steps = self._preconditioner.build_cost / self._step_cost
        self._debt += self._preconditioner.build_cost
        self.builds += 1


def target(allowed: float, size: float) -> float:
    """The residual to reach from one of this size: the allowed one, within reason."""
    return max(min(allowed, ROUGHEST * size), FINEST * size, float(np.finfo(float).tiny))
