"""Krylov methods on K as it stands."""

from itertools import chain

import numpy as np
import scipy.sparse as sp

from sparseqp.linalg.forms.form import Accuracy
from sparseqp.linalg.iterative.form import Attempt, KrylovForm, target
from sparseqp.linalg.iterative.krylov import conjugate_gradients, minres
from sparseqp.linalg.iterative.normal import normal_matrix
from sparseqp.linalg.iterative.preconditioner import Preconditioner
from sparseqp.model.arrays import Matrix, Vector, largest


class AugmentedForm(KrylovForm):
    """The common part: K itself is the matrix, so nothing can fill in."""

    def load(self, P: Matrix, A: Matrix) -> None:
        super().load(P, A)
        self._fixed = sp.block_array([[P, A.T], [A, None]], format="csc") if A.shape[0] else P
        self._by_rows = self._fixed.T

    def factor(self, diagonal: Vector) -> None:
        self._signed = np.concatenate([diagonal[: self._n], -diagonal[self._n :]])
        super().factor(diagonal)

    def _matrix(self) -> Matrix:
        return self._fixed + sp.diags_array(self._signed)

    def _times(self, vector: Vector) -> Vector:
        image = self._by_rows @ vector
        image += self._signed * vector
        return image


class AugmentedMinres(AugmentedForm):
    """MINRES, which suits any P and A."""

    title = "MINRES on the augmented system"
    method = staticmethod(minres)

    def _attempt(self, rhs: Vector, tolerance: Accuracy) -> Attempt:
        n, size = self._n, largest(rhs)
        dual, primal = target(tolerance.dual, size), target(tolerance.primal, size)
        iterates = self.method(self._times, self._preconditioner.apply, rhs)
        for solution, residual in chain([(np.zeros(len(rhs)), rhs)], iterates):
            yield solution, max(largest(residual[:n]) / dual, largest(residual[n:]) / primal)


class HessianCG(AugmentedMinres):
    """Without rows, K is ``P + diag(h)`` and positive definite."""

    title = "CG on the condensed system"
    method = staticmethod(conjugate_gradients)


class BlockDiagonal(Preconditioner):
    """One preconditioner for H, and one for the Schur complement ``A inverse(diag(H)) A' + W``."""

    def __init__(self, n: int, hessian: Preconditioner, schur: Preconditioner) -> None:
        self._n, self._hessian, self._schur = n, hessian, schur
        self.name = f"{hessian.name} and {schur.name} by blocks"

    def build(self, matrix: Matrix) -> None:
        n, diagonal = self._n, matrix.diagonal()
        self._hessian.build(matrix[:n, :n])
        self._schur.build(normal_matrix(matrix[n:, :n], diagonal[:n], -diagonal[n:]))
        self.build_cost = self._hessian.build_cost + self._schur.build_cost
        self.apply_cost = self._hessian.apply_cost + self._schur.apply_cost

    def apply(self, rhs: Vector) -> Vector:
        top, bottom = rhs[: self._n], rhs[self._n :]
        return np.concatenate([self._hessian.apply(top), self._schur.apply(bottom)])

    @property
    def can_strengthen(self) -> bool:
        return self._schur.can_strengthen

    def strengthen(self) -> None:
        self._schur.strengthen()
