"""The Newton system as the methods see it."""

from collections.abc import Iterator
from functools import partial
from math import inf, sqrt

import numpy as np

from sparseqp.linalg._assembly import Operator
from sparseqp.linalg.form import FactorizationError, Form, Tolerance
from sparseqp.linalg.refinement import refine
from sparseqp.model.arrays import Indices, Matrix, Vector

FIRST, LEAST, MOST = 1e-9, 1e-20, 1e-6
SHARE = 0.1
REFINEMENT_STEPS = 8
HOPELESS = 100.0
DEBUG = False


class NewtonSystem:
    """Solves with ``K = [P + diag(h), A'; A, -diag(w)]`` for changing h and w."""

    def __init__(self, P: Matrix, A: Matrix, forms: Iterator[Form]) -> None:
        self._n, self._size = A.shape[1], sum(A.shape)
        self.P, self.A = P, A
        self._operator = Operator(P, A)
        self._forms = forms
        self.form = next(self._forms)
        self.factorizations = self.updates = self.downdates = self.solves = 0
        self._wanted = [FIRST, FIRST]

    def load(self, P: Matrix, A: Matrix) -> None:
        """Take new values on the same patterns."""
        if P is not self.P or A is not self.A:
            self.P, self.A, self._operator = P, A, Operator(P, A)
            self.form.load(P, A)
        self._wanted = [FIRST, FIRST]

    def factor(self, diagonal: Vector) -> None:
        self._diagonal = diagonal
        self._judged = self._modified = False
        for _ in range(8):
            self._regularisation = tuple(self._wanted)
            self.factorizations += 1
            try:
                return self.form.factor(diagonal + self._stack(*self._regularisation))
            except FactorizationError:
                if DEBUG:
                    print("      factor failed", self._regularisation)
                self._wanted = [max(100 * amount, 1e-12) for amount in self._regularisation]
        raise FactorizationError("no regularisation gives a factor")

    def update_diagonal(self, changed: Indices, values: Vector) -> None:
        """Change some entries of the diagonal, by modifying the factor where the form can."""
        diagonal = self._diagonal.copy()
        diagonal[changed] = values
        done = self.form.modify(changed, diagonal + self._stack(*self._regularisation))
        if done is None:
            return self.factor(diagonal)
        self._diagonal, self._modified = diagonal, True
        self.updates += done[0]
        self.downdates += done[1]

    def _stack(self, top: float, bottom: float) -> Vector:
        stacked = np.empty(self._size)
        stacked[: self._n], stacked[self._n :] = top, bottom
        return stacked

    def _solve(self, rhs: Vector) -> Vector:
        self.solves += 1
        return self.form.solve_within(rhs, self._tolerance)

    def solve(self, rhs: Vector, tolerance: Tolerance | None = None) -> Vector:
        operator = self._operator
        if tolerance is None:
            tolerance = Tolerance(*[1e-10 * max(operator.block_norms(rhs)) + 1e-100] * 2)
        self._tolerance = tolerance
        best, least = None, inf
        for attempt in range(3):
            solution = self._solve(rhs)
            residual = operator.residual(self._diagonal, rhs, solution)
            dual, primal = operator.block_norms(residual)
            error = first = max(dual / tolerance.dual, primal / tolerance.primal)
            if not self._judged or error > 1:
                self._judge(solution, residual, tolerance, error)
            if error <= 1:
                return solution
            before = self.solves
            if error < inf:
                weights = self._stack(1 / tolerance.dual, 1 / tolerance.primal)
                times = partial(operator.times, self._diagonal)
                solution, error = refine(
                    times, self._solve, solution, residual, weights, REFINEMENT_STEPS
                )
            if DEBUG:
                print(
                    f"      refined {first:.1e} -> {error:.1e} in {self.solves - before}",
                    self._note,
                )
            if error < least:
                best, least = solution, error
            if error <= HOPELESS or attempt == 2:
                break
            if not self._modified and all(
                0.1 < a / b < 10 for a, b in zip(self._wanted, self._regularisation)
            ):
                break
            self.factor(self._diagonal)
        if best is None:
            raise FactorizationError("the solution is not finite")
        return best

    def _judge(
        self, solution: Vector, residual: Vector, tolerance: Tolerance, error: float
    ) -> None:
        self._judged = True
        rho, delta = self._regularisation
        self._note = ""
        if error == inf:
            self._wanted = [max(100 * amount, 1e-12) for amount in self._regularisation]
            return
        dx, dy = self._operator.block_norms(solution)
        harmless_rho = tolerance.dual / (dx + 1e-100)
        harmless_delta = tolerance.primal / (dy + 1e-100)
        wanted = [SHARE * harmless_rho, SHARE * harmless_delta]
        if error > 1:
            dual, primal = self._operator.block_norms(
                residual - self._stack(rho, -delta) * solution
            )
            dual, primal = dual / tolerance.dual, primal / tolerance.primal
            if DEBUG:
                self._note = f"rho {rho:.0e} delta {delta:.0e} reg d {rho / harmless_rho:.0e} p {delta / harmless_delta:.0e} round d {dual:.0e} p {primal:.0e}"
            if primal > 1:
                wanted[0] = max(wanted[0], sqrt(rho * harmless_rho * primal))
            if dual > 1:
                wanted[1] = max(wanted[1], sqrt(delta * harmless_delta * dual))
        self._wanted = [min(max(amount, LEAST), MOST) for amount in wanted]
