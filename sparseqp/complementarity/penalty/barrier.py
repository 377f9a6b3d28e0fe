"""The mixed penalty-barrier function of Benouahboun and Mansouri, and Newton's step on it."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sparseqp.complementarity.penalty.cqpec import CQPEC
from sparseqp.linalg import FactorizationError
from sparseqp.linalg.indefinite import IndefiniteSystem
from sparseqp.model.arrays import Vector, largest
from sparseqp.model.clock import check_clock
from sparseqp.model.errors import InputError
from sparseqp.model.settings import Settings

ROW_REGULARISATION = 1e-12  # of a row's pivot in the normal equations
FREE_CURVATURE = 1e-2  # what holds a free variable, beside the barrier of one of the start's size


class NewtonStep(NamedTuple):
    dx: Vector
    y: Vector
    decrement: float  # dx'M dx


class Barrier:
    """``f(x) = 1/2 x'Gx + d'x + w (x'Qx)^2 / (4 mu) + mu sum(pull x - log x)``, the paper's f_mu.

    The paper has w = 1 and no pull. With ``pull = 1 / x0``, equation (6) makes that term constant
    on ``Ax = b``; and where no start meets (6), it keeps the minimiser from running away.
    """

    def __init__(
        self, form: CQPEC, x0: Vector, entries: Vector, pull: Vector, settings: Settings
    ) -> None:
        if settings.linear_solver == "iterative":
            raise InputError('linear_solver="iterative" gives the penalty method no inertia')
        self.form, self._entries, self._pull = form, entries, pull
        self.weight = 1.0
        m, n = form.A.shape
        half = sp.csr_array((entries, tuple(form.ends)), shape=(n, n))
        self.Q = half + half.T
        self._At, self._squares = form.A.T.tocsr(), form.A.power(2)
        self._free = ~form.signed * FREE_CURVATURE / largest(x0) ** 2
        self._own_diagonal = form.G.diagonal()
        # The Hessian's dense term u u' is kept out as a last row (u', -1) of the KKT matrix.
        self._paired = paired = np.unique(form.ends)
        G, A, every = sp.tril(form.G, format="coo"), form.A.tocoo(), np.arange(n)
        rows = [
            G.row,
            n + A.row,
            [n + m],
            form.ends.max(axis=0),
            every,
            np.full(len(paired), n + m),
        ]
        columns = [G.col, A.col, [n + m], form.ends.min(axis=0), every, paired]
        self._constant = np.concatenate([G.data, A.data, [-1.0]])
        self._system = IndefiniteSystem(
            np.concatenate(rows),
            np.concatenate(columns),
            n + m + 1,
            settings.linear_solver,
            settings.memory_limit,
        )

    def products(self, x: Vector) -> Vector:
        """The terms of x'Qx / 2."""
        return self._entries * x[self.form.ends].prod(axis=0)

    def beta(self, x: Vector, mu: float) -> float:
        return self.weight * 2 * float(self.products(x).sum()) / mu

    def inverse(self, x: Vector) -> Vector:
        return self.form.signed / np.where(self.form.signed, x, 1.0)

    def newton(self, x: Vector, mu: float, shift: Vector | None = None) -> NewtonStep | None:
        """Solve (7), with a shift on the diagonal of M.

        With a shift, M must be positive definite on the null space of A, or else there is no step.
        """
        check_clock()
        form, (m, n) = self.form, self.form.A.shape
        inverse, Qx, beta = self.inverse(x), self.Q @ x, self.beta(x, mu)
        diagonal = mu * (inverse**2 + self._free) + (0.0 if shift is None else shift)
        border = np.sqrt(2 * self.weight / mu) * Qx[self._paired]  # the printed M lacks the 2
        entries = np.concatenate([self._constant, beta * self._entries, diagonal, border])
        sizes = diagonal + self._own_diagonal
        pivots = self._squares @ (1 / sizes)
        pivots[pivots == 0] = 1.0
        try:
            regularisation = np.concatenate([np.zeros(n), -ROW_REGULARISATION * pivots, [0.0]])
            negative = self._system.factor(entries, regularisation)
        except FactorizationError:
            return None
        if shift is not None and negative != m + 1:
            return None
        gradient = form.G @ x + form.d + beta * Qx + mu * (self._pull - inverse)
        missing = form.b - form.A @ x
        scales = np.concatenate([sizes, pivots, [1.0]]) ** -0.5
        solution = self._system.solve(np.concatenate([-gradient, missing, [0.0]]), scales)
        dx, y = solution[:n], -solution[n:-1]
        return (
            NewtonStep(dx, y, float(y @ missing - gradient @ dx)) if np.isfinite(dx).all() else None
        )

    def change(self, x: Vector, move: Vector, mu: float) -> float:
        """``f(x + move) - f(x)``, without the cancellation of a difference."""
        form, middle = self.form, x + move / 2
        before, rise = 2 * self.products(x).sum(), 2 * move @ (self.Q @ middle)
        penalty = self.weight * rise * (2 * before + rise) / (4 * mu)
        barrier = self._pull @ move - np.log1p(move * self.inverse(x)).sum()
        return float(move @ (form.G @ middle + form.d) + penalty + mu * barrier)

    def dual_slack(self, x: Vector, y: Vector, beta: float) -> Vector:
        """The z of (8)."""
        return self.form.G @ x + self.form.d + beta * (self.Q @ x) - self._At @ y
