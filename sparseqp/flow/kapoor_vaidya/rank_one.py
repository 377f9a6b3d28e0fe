"""Section 2.3: a change of one weight is a change of rank one in the matrix A1 = N H N'.

In the terms of `capacity_first`, let ``g = theta c / D`` for the row that the change is in. When
the weight of flow j grows by t, H gains ``t (D / D') v v'`` with ``v = e_j - c_j g``, where D' is
the new D. When w grows by t, the same holds with ``v = g``.
"""

import numpy as np
import scipy.sparse as sp

from sparseqp.flow.block.capacity_first import CapacityFirst
from sparseqp.linalg import FactorizationError
from sparseqp.linalg.backends.cholmod import CholmodFactor
from sparseqp.linalg.backends.cholmod.direct import DirectFactor
from sparseqp.model.arrays import Indices, Matrix, Vector, canonical

# Changes that are worth making: so many in any case, or this share of the mean column of the
# factor, for which they cost about as much as a supernodal factorization does.
FEW_CHANGES, SHARE_OF_COLUMN = 30, 0.15


class UpdatedCapacityFirst(CapacityFirst):
    """Follows changes by CHOLMOD's update and downdate, if the factor is CHOLMOD's."""

    def __init__(self, P: Matrix, A: Matrix, n_conservation: int, linear_solver: str) -> None:
        super().__init__(P, A, n_conservation, linear_solver)
        column = self.analysis.flops / max(self.analysis.nonzeros, 1)
        self._most_changes, self._modified = max(FEW_CHANGES, SHARE_OF_COLUMN * column), False
        if isinstance(self._factor, DirectFactor):  # whose storage takes no general update
            self._renew_factor()

    def _renew_factor(self) -> None:
        self._factor = CholmodFactor(self.analysis, self._n_conservation)
        self._kernel, self._modified = self.arithmetic(self._product, self._factor), False

    def load(self, P: Matrix, A: Matrix) -> None:
        super().load(P, A)
        self._by_rows = self._C.tocsr()

    def factor(self, diagonal: Vector) -> None:
        if self._modified:  # which has left CHOLMOD's factor simplicial, and slow to make again
            self._renew_factor()
        super().factor(diagonal)
        self._w = diagonal[self._n + self._n_conservation :].copy()

    def modify(self, changed: Indices, diagonal: Vector) -> tuple[int, int] | None:
        factor = self._factor
        if len(changed) > self._most_changes or not isinstance(factor, CholmodFactor):
            return None
        # Updates go first, so that no matrix on the way is nearer to singular than the last.
        is_flow = changed < self._n
        weights = np.where(is_flow, 1 / diagonal[changed], diagonal[changed])
        old = np.r_[self._theta, np.zeros(self._n_conservation), self._w][changed]
        self._modified, rising = True, weights > old
        for chosen, subtract in ((rising, False), (~rising, True)):
            if chosen.any():
                vectors = list(map(self._change, changed[chosen], weights[chosen]))
                factor.modify(self._in_nodes(vectors, factor.rank), subtract)
        try:
            factor.check_inertia()
        except FactorizationError:
            return None
        return int(rising.sum()), int((~rising).sum())

    def _change(self, place: int, weight: float) -> tuple[Indices, Vector]:
        """Set one weight. Returns the vector whose square H gains or loses, by its entries."""
        theta, C, is_flow = self._theta, self._by_rows, place < self._n
        weights, at = (
            (theta, place) if is_flow else (self._w, place - self._n - self._n_conservation)
        )
        row = self._row[place] if is_flow else at
        growth = weight - weights[at]
        if row < 0:
            weights[at] = weight
            return np.array([place]), np.sqrt([abs(growth)])
        flows, c = (part[C.indptr[row] : C.indptr[row + 1]] for part in (C.indices, C.data))
        v, own, old = theta[flows] * c / self._D[row], flows == place, self._D[row]
        if is_flow:
            v *= -c[own]
            v[own] = (self._w[row] + theta[flows[~own]] @ c[~own] ** 2) / old  # no cancellation
        weights[at] = weight
        self._D[row] = self._w[row] + theta[flows] @ c**2
        return flows, v * np.sqrt(abs(growth) * old / self._D[row])

    def _in_nodes(self, vectors: list[tuple[Indices, Vector]], rank: Indices) -> Matrix:
        """N times each vector, with the rows in the order of elimination."""
        flows, values = map(np.concatenate, zip(*vectors, strict=True))
        start = np.cumsum([0, *(len(entries) for entries, _ in vectors)])
        product = (self._N @ sp.csc_array((values, flows, start), (self._n, len(vectors)))).tocoo()
        return canonical(
            sp.coo_array((product.data, (rank[product.row], product.col)), product.shape)
        )
