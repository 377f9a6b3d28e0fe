"""Eliminate each commodity by its own Laplacian, which leaves a system in the coupling rows.

With N the conservation rows, C the coupling rows and theta the inverse of H, that system is

    S = W + C theta C' - C theta N' inverse(N theta N' + W) N theta C'.
"""

import numpy as np
import scipy.sparse as sp
from scipy.linalg import blas, lapack
from scipy.sparse.linalg import LinearOperator, cg

from sparseqp.flow.block.assembly import Assembly
from sparseqp.linalg import FactorizationError, Form
from sparseqp.linalg.ordering import analyse
from sparseqp.linalg.reduced import BOOSTS, Normal
from sparseqp.model.arrays import Indices, Matrix, Vector, canonical

PROBES = 6
LOOSE = 0.1  # a row is left out of the dense part when the commodities add less than this to W
CG_ACCURACY = 1e-6
CG_STEPS = 200


class Schur(Form):
    """Factors S as a dense matrix."""

    title = "dense Schur complement"

    def __init__(self, P: Matrix, A: Matrix, n_conservation: int, assembly: Assembly) -> None:
        self._n, self._inner_size = A.shape[1], A.shape[1] + n_conservation
        self._n_conservation, self._assembly = n_conservation, assembly
        self._room = np.empty((2, 0))  # for S and its factor; fresh memory is slow to touch
        N = canonical(A[:n_conservation])
        product = Normal.product(P, N)
        self._commodities = Normal(P, N, product, analyse(product.start, product.index), "auto")
        self.name = f"{self.title} over {self._commodities.name}"
        self.load(P, A)

    def load(self, P: Matrix, A: Matrix) -> None:
        N, self._C = canonical(A[: self._n_conservation]), canonical(A[self._n_conservation :])
        self._commodities.load(P, N)
        self._assembly.load(N, self._C)
        self._Ct, self._hessian = self._C.T, P.diagonal()

    def factor(self, diagonal: Vector) -> None:
        self._commodities.factor(diagonal[: self._inner_size])
        self._theta = 1 / (self._hessian + diagonal[: self._n])
        self._w = diagonal[self._inner_size :]
        self._dense = self._dense_rows()
        C = self._C if len(self._dense) == len(self._w) else self._C[self._dense]
        direct = (C * self._theta) @ C.T + sp.diags_array(self._w[self._dense])
        size = len(self._dense)
        if self._room.shape[1] < size**2:
            self._room = np.empty((2, size**2))
        schur, copy = (part[: size**2].reshape(size, size) for part in self._room)
        direct.toarray(out=schur)
        rows, w = self._n_conservation + self._dense, diagonal[self._n : self._inner_size]
        self._assembly.subtract(schur, rows, self._theta, w)
        self._cholesky = _boosted_cholesky(schur, direct.diagonal(), copy)

    def solve(self, rhs: Vector) -> Vector:
        inner = rhs[: self._inner_size].copy()
        dx = self._commodities.solve(inner)[: self._n]
        dy = self._solve_coupling(self._C @ dx - rhs[self._inner_size :])
        inner[: self._n] -= self._Ct @ dy
        return np.concatenate([self._commodities.solve(inner), dy])

    def _dense_rows(self) -> Indices:
        return np.arange(len(self._w))

    def _solve_coupling(self, rhs: Vector) -> Vector:
        return self._solve_dense(rhs)

    def _solve_dense(self, rhs: Vector) -> Vector:
        upper = self._cholesky
        return blas.dtrsv(upper, blas.dtrsv(upper, rhs, trans=1)) if len(rhs) else rhs


class IterativeSchur(Schur):
    """Solves with S by conjugate gradients.

    Towards the optimum W dominates the rows whose limits are slack. So the preconditioner is S
    itself on the fullest rows, up to ``most_dense`` of them, and its diagonal on the others.
    """

    title = "Schur complement by CG"
    most_dense = 2000

    def _dense_rows(self) -> Indices:
        # S - W is the covariance of the loads that random forces of variance H bring about.
        noise = np.random.default_rng(0).standard_normal
        loads = (self._loads(noise(self._n) / np.sqrt(self._theta)) for _ in range(PROBES))
        added = np.mean([load**2 for load in loads], axis=0)
        self._jacobi = 1 / (self._w + added)
        fullest = np.argsort(self._w * self._jacobi)[: self.most_dense]
        return np.sort(fullest[added[fullest] > LOOSE * self._w[fullest]])

    def _loads(self, force: Vector) -> Vector:
        rhs = np.concatenate([force, np.zeros(self._n_conservation)])
        return self._C @ self._commodities.solve(rhs)[: self._n]

    def _solve_coupling(self, rhs: Vector) -> Vector:
        def times(dy: Vector) -> Vector:
            return self._w * dy + self._loads(self._Ct @ dy)

        def precondition(residual: Vector) -> Vector:
            dy = self._jacobi * residual
            dy[self._dense] = self._solve_dense(residual[self._dense])
            return dy

        S, M = (LinearOperator((len(rhs),) * 2, f, dtype=float) for f in (times, precondition))
        return cg(S, rhs, rtol=CG_ACCURACY, maxiter=CG_STEPS, M=M)[0]


def _boosted_cholesky(lower: Vector, terms: Vector, room: Vector) -> Vector:
    """The upper factor of a matrix whose diagonal has the rounding of ``terms`` in it."""
    for boost in BOOSTS[1:]:
        np.copyto(room, lower)
        room.flat[:: len(room) + 1] += boost * terms
        factor, failed = lapack.dpotrf(room.T, clean=False, overwrite_a=True)
        if not failed:
            return factor
    raise FactorizationError("the Schur complement is not positive definite")
