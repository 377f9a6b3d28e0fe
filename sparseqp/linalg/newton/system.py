"""The Newton system as the methods see it."""

from collections.abc import Iterator
from functools import partial
from math import inf

import numpy as np

from sparseqp.linalg.errors import FactorizationError
from sparseqp.linalg.forms.form import Accuracy, Form
from sparseqp.linalg.newton._operator import Operator
from sparseqp.linalg.newton.refinement import refine
from sparseqp.linalg.newton.regularisation import Regularisation
from sparseqp.model.arrays import Indices, Matrix, Vector

DEFAULT_ACCURACY = 1e-10  # relative to the right-hand side
FACTOR_ATTEMPTS = 6  # each with a hundred times the regularisation of the last
USELESS = 30.0  # a solution that misses its tolerance by this factor calls for a new factor
PATIENCE = 2  # useless factors in a row, after which another form gets its chance
TRUSTED = 0.1  # after an error this small, more solves with that tolerance go unchecked


class NewtonSystem:
    """Solves with ``K = [P + diag(h), A'; A, -diag(w)]``, for h and w that change and may be 0.

    A regularised K is factored, and solutions are refined against the true one. If that stalls, the
    regularisation changes, and after that the form.

    Parameters
    ----------
    forms : iterator of Form
        The form to use, then those to fall back on.
    """

    cut_short = False  # the time limit or Ctrl-C has ended the iterator of forms
    _applied: Regularisation
    _trusted: Accuracy | None

    def __init__(self, P: Matrix, A: Matrix, forms: Iterator[Form]) -> None:
        self.P, self.A = P, A
        self._operator = Operator(P, A)
        self._zero = np.zeros(sum(A.shape))
        self._forms, self.form = forms, next(forms)
        self.reset()

    def reset(self) -> None:
        """Forget all but the analysis."""
        self.factorizations = self.solves = self.updates = self.downdates = 0
        self._wanted = Regularisation()
        self._useless_factors = 0

    def load(self, P: Matrix, A: Matrix) -> None:
        """Take new values on the same patterns."""
        if P is self.P and A is self.A:
            return
        if not (np.array_equal(P.data, self.P.data) and np.array_equal(A.data, self.A.data)):
            self.P, self.A, self._operator = P, A, Operator(P, A)
            self.form.load(P, A)

    def times(self, stacked: Vector) -> Vector:
        """``(Px + A'y, Ax)`` for ``stacked = (x, y)``."""
        return self._operator.times(self._zero, stacked)

    def factor(self, diagonal: Vector, regularisation: Regularisation | None = None) -> None:
        """Prepare to solve for ``diagonal = (h, w)``, which must not change until the next call."""
        self._diagonal, self._wanted = diagonal, regularisation or self._wanted
        try:
            self._factor()
        except FactorizationError:
            if not self._next_form():
                raise
            self.factor(diagonal)

    def update_diagonal(self, changed: Indices, values: Vector) -> bool:
        """Change some entries of the diagonal by modifying the factor, if the form can.

        If it cannot, or a new factor is cheaper, the answer is false and `factor` must follow.
        """
        diagonal = self._diagonal.copy()
        diagonal[changed] = values
        done = self.form.modify(changed, self._operator.shifted(diagonal, *self._applied))
        if done is None:
            return False
        self._diagonal, self._modified, self._trusted = diagonal, True, None
        self.updates += done[0]
        self.downdates += done[1]
        return True

    def solve(self, rhs: Vector, tolerance: Accuracy | None = None, insist: bool = True) -> Vector:
        """The best ``(dx, dy)`` that can be had for a stacked right-hand side.

        Unless ``insist`` is false, a useless solution leads to a new factorization.
        """
        if tolerance is None:
            allowed = DEFAULT_ACCURACY * max(self._operator.block_norms(rhs)) + 1e-100
            tolerance = Accuracy(allowed, allowed)
        if tolerance is self._trusted:
            return self._solve_form(tolerance, rhs)
        insist = insist and not self._recovery_failed
        solution, error = self._refined(rhs, tolerance, insist)
        if insist and self.form.exhausted and self._next_form():
            self.factor(self._diagonal)
            return self.solve(rhs, tolerance)
        if error <= USELESS:
            self._useless_factors = 0
        elif insist:
            solution, error = self._recovered(rhs, tolerance, solution, error)
        if error == inf:
            raise FactorizationError("the solution is not finite")
        return solution

    def _factor(self) -> None:
        self._adapted = self._modified = self._recovery_failed = False
        self._trusted = None
        for _ in range(FACTOR_ATTEMPTS):
            self._applied = self._wanted
            self.factorizations += 1
            try:
                return self.form.factor(self._operator.shifted(self._diagonal, *self._applied))
            except FactorizationError:
                self._wanted = self._applied.raised()
        raise FactorizationError("no regularisation gives a factor")

    def _next_form(self) -> bool:
        self.cut_short = True
        form = next(self._forms, None)
        self.cut_short = False
        if form is not None:
            form.load(self.P, self.A)
            self.form, self._wanted, self._useless_factors = form, Regularisation(), 0
        return form is not None

    def _refined(self, rhs: Vector, tolerance: Accuracy, stubborn: bool) -> tuple[Vector, float]:
        """A solution, and its residual as a multiple of the tolerance."""
        solution = self._solve_form(tolerance, rhs)
        residual = self._operator.residual(self._diagonal, rhs, solution)
        dual, primal = self._operator.block_norms(residual)
        if dual + primal == inf:
            return solution, inf
        error = max(dual / tolerance.dual, primal / tolerance.primal)
        if error > 1 or not self._adapted:
            self._adapt(solution, residual if error > 1 else None, tolerance)
        if error <= 1 or self.form.exhausted:
            self._trusted = tolerance if error <= TRUSTED and self.form.direct else None
            return solution, error
        weights = self._stack(1 / tolerance.dual, 1 / tolerance.primal)
        times = partial(self._operator.times, self._diagonal)
        solve = partial(self._solve_form, tolerance)
        return refine(times, solve, solution, residual, weights, USELESS if stubborn else inf)

    def _adapt(self, solution: Vector, residual: Vector | None, tolerance: Accuracy) -> None:
        norms, applied = self._operator.block_norms, self._applied
        rounding = (0.0, 0.0)
        if residual is not None:
            rounding = norms(residual - self._stack(applied.primal, -applied.dual) * solution)
        self._wanted, self._adapted = applied.adapted(tolerance, norms(solution), rounding), True

    def _recovered(
        self, rhs: Vector, tolerance: Accuracy, solution: Vector, error: float
    ) -> tuple[Vector, float]:
        """Try new factors until one gives a useful solution, and return the best that was seen."""
        for stage in (self._refresh_factor, self._replace_form):
            if stage():
                self.factor(self._diagonal)
                candidate, miss = self._refined(rhs, tolerance, True)
                if miss < error:
                    solution, error = candidate, miss
                if miss <= USELESS:
                    return solution, error
        self._recovery_failed = True
        return solution, error

    def _refresh_factor(self) -> bool:
        """The first stage applies if updates have worn the factor, or it is badly regularised."""
        return self._modified or not self._wanted.is_near(self._applied)

    def _replace_form(self) -> bool:
        """The second stage applies once the form has failed with several diagonals in a row."""
        self._useless_factors += 1
        return self._useless_factors >= PATIENCE and self._next_form()

    def _solve_form(self, tolerance: Accuracy, rhs: Vector) -> Vector:
        self.solves += 1
        return self.form.solve_within(rhs, tolerance)

    def _stack(self, top: float, bottom: float) -> Vector:
        return self._operator.shifted(self._zero, top, bottom)
