"""Eliminate each commodity by its own Laplacian, which leaves a system in the coupling rows.

With N the conservation rows, C the coupling rows and theta the inverse of H, that system is

    S = W + C theta C' - C theta N' inverse(N theta N' + W) N theta C'.
"""

from bisect import bisect
from itertools import islice

import numpy as np
import scipy.sparse as sp
from scipy.linalg import blas, lapack

from sparseqp.flow.block.costs import EliminationCosts
from sparseqp.flow.block.laplacians import Blocks
from sparseqp.linalg import Accuracy, FactorizationError, Form
from sparseqp.linalg.costs import COST
from sparseqp.linalg.forms._reduced import BOOSTS
from sparseqp.linalg.iterative.krylov import conjugate_gradients
from sparseqp.linalg.limits.timing import require_time
from sparseqp.model.arrays import Indices, Matrix, Vector, largest
from sparseqp.model.clock import check_clock

PROBES = 3
LOOSE = 0.1  # a row is left out of the dense part when the commodities add less than this to W
ROUGHEST, FINEST = 0.1, 1e-10  # relative residuals of CG, whatever is asked for
MOST_CG_STEPS = 300
PAY = 0.5  # the time for the dense part, over that which CG took


class Schur(Form):
    """Factors S as a dense matrix."""

    name = "Laplacians and a dense Schur complement"
    direct = True

    def __init__(self, P: Matrix, A: Matrix, n_conservation: int, blocks: Blocks) -> None:
        self._parts, self._blocks = [A.shape[1], A.shape[1] + n_conservation], blocks
        self._n_conservation = n_conservation
        self._storage = np.empty((2, 0))  # for S and its factor; fresh memory is slow to touch
        self.load(P, A)

    def load(self, P: Matrix, A: Matrix) -> None:
        self._N, self._C = A[: self._n_conservation], A[self._n_conservation :]
        self._Nt, self._Ct, self._hessian = self._N.T, self._C.T, P.diagonal()
        self._blocks.load(self._N, self._C)

    def factor(self, diagonal: Vector) -> None:
        h, of_nodes, self._w = np.split(diagonal, self._parts)
        self._theta = 1 / (self._hessian + h)
        self._blocks.factor(self._theta, of_nodes)
        self._direct = sp.csr_array((self._C * self._theta) @ self._Ct + sp.diags_array(self._w))
        self._dense = self._dense_rows()
        direct = self._direct[self._dense][:, self._dense]
        size = len(self._dense)
        if self._storage.shape[1] < size**2:
            self._storage = np.empty((2, size**2))
        schur, copy = (part[: size**2].reshape(size, size) for part in self._storage)
        direct.toarray(out=schur)
        self._blocks.subtract(schur, self._dense)
        self._cholesky = _boosted_cholesky(schur, direct.diagonal(), copy)

    def solve(self, rhs: Vector) -> Vector:
        return self.solve_within(rhs, Accuracy(0.0, 0.0))

    def solve_within(self, rhs: Vector, tolerance: Accuracy) -> Vector:
        force, of_nodes, of_limits = np.split(rhs, self._parts)
        excess = self._C @ self._route(force, of_nodes)[0] - of_limits
        dy = self._solve_coupling(excess, tolerance.primal)
        return np.concatenate([*self._route(force - self._Ct @ dy, of_nodes), dy])

    def _route(self, force: Vector, supply: Vector | float) -> tuple[Vector, Vector]:
        """Flows and potentials of the commodities, each on its own."""
        potentials = self._blocks.solve(self._N @ (self._theta * force) - supply)
        return self._theta * (force - self._Nt @ potentials), potentials

    def _dense_rows(self) -> Indices:
        return np.arange(len(self._w))

    def _solve_coupling(self, rhs: Vector, allowed: float) -> Vector:
        return self._solve_dense(rhs)

    def _solve_dense(self, rhs: Vector) -> Vector:
        upper = self._cholesky
        return blas.dtrsv(upper, blas.dtrsv(upper, rhs, trans=1)) if len(rhs) else rhs


class IterativeSchur(Schur):
    """Solves with S by conjugate gradients.

    Far from the optimum, the diagonal of S is a good preconditioner. Near it, W dominates the rows
    whose limits are slack, but the others are ill-conditioned. So the fullest rows get a dense
    factor, as large as the time that the last iteration spent would pay for.
    """

    name = "Laplacians and a Schur complement by CG"
    direct, effort = False, 12.0

    def __init__(
        self, P: Matrix, A: Matrix, n_conservation: int, blocks: Blocks, costs: EliminationCosts
    ) -> None:
        super().__init__(P, A, n_conservation, blocks)
        self._costs, self._steps, self._budget = costs, 0, 0.0
        self._signs = np.random.default_rng(0).choice(
            np.array([-1, 1], np.int8), (PROBES, A.shape[1])
        )

    def _dense_rows(self) -> Indices:
        added = self._estimated_diagonal()
        self._jacobi = 1 / (self._w + added)
        self._budget = max(self._budget, PAY * self._steps * self._costs.cg_step)
        self._steps = 0
        tight = min(int((added > LOOSE * self._w).sum()), self._costs.most_dense_rows)
        affordable = bisect(range(1, tight + 1), self._budget, key=self._costs.dense)
        return np.sort(np.argsort(self._w * self._jacobi)[:affordable])

    def _estimated_diagonal(self) -> Vector:
        """Of S - W, the covariance of the loads that random forces of variance H bring about."""
        root = np.sqrt(self._theta)
        loads = [self._C @ self._route(signs / root, 0.0)[0] for signs in self._signs]
        # So few samples are rough. Where they come near the upper limit, that is the better guess.
        return np.minimum(3 * np.mean(np.square(loads), axis=0), self._direct.diagonal() - self._w)

    def _solve_coupling(self, rhs: Vector, allowed: float) -> Vector:
        """The residual of S is that of the coupling rows of K."""
        if not (size := largest(rhs)):
            return rhs
        goal = min(max(allowed / 2, FINEST * size), ROUGHEST * size)
        dy, steps = 0 * rhs, conjugate_gradients(self._times, self._precondition, rhs)
        for dy, residual in islice(steps, MOST_CG_STEPS):  # noqa: B007
            if largest(residual) <= goal:
                break
        return dy

    def _times(self, dy: Vector) -> Vector:
        check_clock()
        self._steps += 1
        product = self._direct @ dy
        self._blocks.subtract_product(product, dy)
        return product

    def _precondition(self, residual: Vector) -> Vector:
        dy = self._jacobi * residual
        dy[self._dense] = self._solve_dense(residual[self._dense])
        return dy


def _boosted_cholesky(lower: Vector, terms: Vector, copy: Vector) -> Vector:
    """The upper factor of a matrix whose diagonal has the rounding of ``terms`` in it."""
    for boost in BOOSTS[1:]:
        require_time(COST.flop * len(lower) ** 3 / 3)
        np.copyto(copy, lower)
        copy.flat[:: len(copy) + 1] += boost * terms
        factor, failed = lapack.dpotrf(copy.T, clean=False, overwrite_a=True)
        if not failed:
            return factor
    raise FactorizationError("the Schur complement is not positive definite")
