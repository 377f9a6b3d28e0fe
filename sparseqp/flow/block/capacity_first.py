"""The elimination of Kapoor and Vaidya (1986, part 2): the capacity rows first.

They form a diagonal block D, so they go at no cost. What remains is ``N H N'`` in the conservation
rows N, where H couples the flows that share a capacity row c: with theta their weights,

    H = diag(theta) - (theta c)(theta c)' / D,    D = w + c' diag(theta) c.

On a full arc that difference cancels to nothing. Lagrange's identity makes it a sum of squares,

    x'Hx = (w sum theta_k x_k^2 + sum over k < l of theta_k theta_l (c_l x_k - c_k x_l)^2) / D,

so it is assembled from one column for each flow, and one for each two flows in a row.
"""

import numpy as np
import scipy.sparse as sp

from sparseqp.linalg.backends.ordering import analyse
from sparseqp.linalg.forms.reduced import Normal, Reduced
from sparseqp.model.arrays import Matrix, Vector, canonical


class CapacityFirst(Reduced):
    """No column may be in two of the rows that follow the first ``n_conservation``."""

    title = "capacity rows first"
    product = staticmethod(Normal.product)

    def __init__(self, P: Matrix, A: Matrix, n_conservation: int, linear_solver: str) -> None:
        self._n_conservation = n_conservation
        rows = A[n_conservation:].tocsr()
        row = np.arange(rows.shape[0]).repeat(np.diff(rows.indptr))
        later = rows.indptr[row + 1] - 1 - np.arange(rows.nnz)  # entries further on in the row
        first = np.arange(rows.nnz).repeat(later)
        second = first + 1 + np.arange(len(first)) - (later.cumsum() - later).repeat(later)
        self._first, self._second = rows.indices[first], rows.indices[second]
        self._row = np.full(A.shape[1], -1)
        self._row[rows.indices] = row
        product = self.product(P, self._columns(A))
        self.analysis = analyse(product.start, product.index)
        super().__init__(P, A, product, self.analysis, linear_solver)

    def _columns(self, A: Matrix) -> Matrix:
        """N times the vectors that are squared in x'Hx."""
        N, c = A[: self._n_conservation], A[self._n_conservation :].sum(axis=0)
        first, second = self._first, self._second
        differences = N[:, first] * c[second] - N[:, second] * c[first]
        return canonical(sp.hstack([N, differences], format="csc"))

    def load(self, P: Matrix, A: Matrix) -> None:
        self._N, self._C = A[: self._n_conservation], A[self._n_conservation :]
        self._hessian = P.diagonal()
        self._product.load(self._columns(A).data, np.empty(0))

    def factor(self, diagonal: Vector) -> None:
        theta = self._theta = 1 / (self._hessian + diagonal[: self._n])
        of_nodes, w = np.split(diagonal[self._n :], [self._n_conservation])
        self._D = w + self._C.power(2) @ theta
        single = theta * np.append(w / self._D, 1.0)[self._row]
        double = theta[self._first] * theta[self._second] / self._D[self._row[self._first]]
        self._kernel.factor_product(of_nodes, np.r_[single, double])

    def solve(self, rhs: Vector) -> Vector:
        top, of_nodes, of_limits = np.split(rhs, [self._n, self._n + self._n_conservation])

        def without_nodes(force: Vector) -> tuple[Vector, Vector]:
            prices = (self._C @ (self._theta * force) - of_limits) / self._D
            return self._theta * (force - self._C.T @ prices), prices

        potentials = self._factor.solve(self._N @ without_nodes(top)[0] - of_nodes)
        dx, prices = without_nodes(top - self._N.T @ potentials)
        return np.concatenate([dx, potentials, prices])
