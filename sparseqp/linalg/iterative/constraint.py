"""Conjugate gradients with a constraint preconditioner (Keller, Gould and Wathen, 2000)."""

import numpy as np
import scipy.sparse as sp

from sparseqp.linalg.forms.form import Accuracy, Form
from sparseqp.linalg.iterative.augmented import AugmentedForm
from sparseqp.linalg.iterative.form import Attempt, target
from sparseqp.linalg.iterative.krylov import conjugate_gradients
from sparseqp.linalg.iterative.preconditioner import Preconditioner
from sparseqp.model.arrays import Matrix, Vector, canonical, largest, zeros


class ConstraintFactor(Preconditioner):
    """A factor of K with only the diagonal of H, from a form that was made for ``P = 0``.

    It is definite on the vectors whose primal block is zero, and is given no others by CG.
    """

    name = "constraint preconditioner"

    def __init__(self, form: Form, n: int, build_cost: float, apply_cost: float) -> None:
        self._form, self._n, self.build_cost, self.apply_cost = form, n, build_cost, apply_cost

    def build(self, matrix: Matrix) -> None:
        self._form.load(zeros(self._n, self._n), canonical(matrix[self._n :, : self._n]))
        self._form.factor(np.abs(matrix.diagonal()))

    def apply(self, rhs: Vector) -> Vector:
        return self._form.solve(rhs)


class ConstraintCG(AugmentedForm):
    """CG on ``H + A' inverse(W) A``, preconditioned by the same with only the diagonal of H.

    W may be nearly 0, so neither is formed. The steps are taken on K, from a point that satisfies
    the primal equations, and the preconditioner keeps them satisfied.
    """

    title = "CG on the condensed system"
    reusable = False  # a factor for another W would not

    def load(self, P: Matrix, A: Matrix) -> None:
        super().load(P, A)
        self._left_out = sp.diags_array(P.diagonal()) - P

    def _times(self, vector: Vector) -> Vector:
        image = super()._times(vector)
        image[self._n :] = 0.0  # but for rounding
        return image

    def _attempt(self, rhs: Vector, tolerance: Accuracy) -> Attempt:
        """Each iterate is judged after the preconditioner's next correction, which settles dy.

        What remains of the residual is then only what the left-out part of P makes of that.
        """
        n, apply = self._n, self._preconditioner.apply
        allowed = target(tolerance.dual, largest(rhs))
        start, first = apply(rhs), np.zeros(len(rhs))
        first[:n] = self._left_out @ start[:n]
        yield start, largest(first) / allowed
        pending = [apply(first)]  # CG takes each correction over, so none is computed twice
        for step, residual in conjugate_gradients(self._times, lambda _: pending.pop(), first):
            pending.append(correction := apply(residual))
            yield start + step + correction, largest(self._left_out @ correction[:n]) / allowed
