"""Conjugate gradients on the normal equations."""

import numpy as np
import scipy.sparse as sp

from sparseqp.linalg.forms.form import Accuracy
from sparseqp.linalg.iterative.form import Attempt, KrylovForm, target
from sparseqp.linalg.iterative.krylov import conjugate_gradients
from sparseqp.model.arrays import Matrix, Vector, largest


def normal_matrix(A: Matrix, hessian: Vector, w: Vector) -> Matrix:
    """``A inverse(diag(hessian)) A' + diag(w)``."""
    return (A @ sp.diags_array(1 / hessian) @ A.T + sp.diags_array(w)).tocsc()


class NormalCG(KrylovForm):
    """``A inverse(H) A' + W`` in dy, for a diagonal H. Only a new preconditioner forms it."""

    title = "CG on the normal equations"

    def load(self, P: Matrix, A: Matrix) -> None:
        super().load(P, A)
        self._A, self._At, self._curvature = A, A.T, P.diagonal()

    def factor(self, diagonal: Vector) -> None:
        self._hessian, self._w = self._curvature + diagonal[: self._n], diagonal[self._n :]
        super().factor(diagonal)

    def _matrix(self) -> Matrix:
        return normal_matrix(self._A, self._hessian, self._w)

    def _times(self, dy: Vector) -> Vector:
        return self._A @ (self._At @ dy / self._hessian) + self._w * dy

    def _attempt(self, rhs: Vector, tolerance: Accuracy) -> Attempt:
        # dx satisfies the dual equations by construction, so this residual is the primal one.
        reduced = self._A @ (rhs[: self._n] / self._hessian) - rhs[self._n :]
        allowed = target(tolerance.primal, largest(reduced))
        yield np.zeros(len(reduced)), largest(reduced) / allowed
        for dy, residual in conjugate_gradients(self._times, self._preconditioner.apply, reduced):
            yield dy, largest(residual) / allowed

    def _expanded(self, rhs: Vector, iterate: Vector) -> Vector:
        return np.concatenate([(rhs[: self._n] - self._At @ iterate) / self._hessian, iterate])
