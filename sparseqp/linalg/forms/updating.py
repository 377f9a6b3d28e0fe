"""Forms that follow a change of a few diagonal entries by CHOLMOD's update and downdate."""

import numpy as np
import scipy.sparse as sp

from sparseqp.linalg.backends import cholmod
from sparseqp.linalg.backends.analysis import Analysis
from sparseqp.linalg.costs import COST
from sparseqp.linalg.errors import FactorizationError
from sparseqp.linalg.forms._reduced import Product
from sparseqp.linalg.forms.augmented import Augmented
from sparseqp.linalg.forms.reduced import Normal
from sparseqp.model.arrays import Indices, Matrix, Vector, canonical, csc

# Nanoseconds, measured. A rank-one change passes over entries and columns of the factor. Its call
# costs as much as a factorization's scattering, and it is weighed against a simplicial factor.
PATH_ENTRY, PATH_COLUMN, SIMPLICIAL_FLOP = 1.0, 10.0, 0.6
LEAST_BUDGET = 1e5  # the interpreter alone takes this long over a factorization


class Updater:
    """Adds ``B diag(change) B'`` to a factor, for a fixed B and a change that is mostly zero."""

    def __init__(self, factor: cholmod.CholmodFactor, analysis: Analysis, B: Matrix) -> None:
        self._factor = factor
        self._B = B = canonical(csc(B.data, factor.rank[B.indices], B.indptr, B.shape))
        self._lengths = np.diff(B.indptr)
        # A rank-one change visits the columns from its first row up the elimination tree.
        paths = _sums_to_root(PATH_ENTRY * analysis.counts + PATH_COLUMN, analysis.parent)
        self._costs = np.zeros(B.shape[1])
        self._costs[self._lengths > 0] = paths[B.indices[B.indptr[:-1][self._lengths > 0]]]
        self._call = COST.factor_entry * analysis.nonzeros
        self._budget = max(SIMPLICIAL_FLOP * analysis.flops + self._call, LEAST_BUDGET)
        self.spent = 0.0  # since the last factorization

    def add(self, columns: Indices, change: Vector) -> tuple[int, int] | None:
        """The numbers of updates and downdates, or None if a new factor is needed or cheaper.

        The changes to one factor may cost as much as a new one, which also bounds their drift.
        """
        self.spent += self._call + self._costs[columns].sum()
        if self.spent > self._budget:
            return None
        change = change * (self._lengths[columns] > 0)
        rising, falling = np.flatnonzero(change > 0), np.flatnonzero(change < 0)
        # Updates go first, so that no matrix on the way is nearer to singular than the last.
        for chosen, subtract in ((rising, False), (falling, True)):
            if len(chosen):
                scaled = self._scaled_columns(columns[chosen], np.sqrt(np.abs(change[chosen])))
                self._factor.modify(scaled, subtract)
        try:
            self._factor.check_inertia()
        except FactorizationError:
            return None
        return len(rising), len(falling)

    def _scaled_columns(self, columns: Indices, scales: Vector) -> Matrix:
        B, lengths = self._B, self._lengths[columns]
        start = np.concatenate([[0], lengths.cumsum()])
        entries = np.arange(start[-1]) + (B.indptr[columns] - start[:-1]).repeat(lengths)
        values = B.data[entries] * scales.repeat(lengths)
        return csc(values, B.indices[entries], start, (B.shape[0], len(columns)))


def _sums_to_root(values: Vector, parent: Indices) -> Vector:
    """For each node of a forest, the sum over it and its ancestors, by pointer doubling."""
    size = len(values)
    sums, above = np.append(values, 0.0), np.append(np.where(parent < 0, size, parent), size)
    while above.min() < size:
        sums, above = sums + sums[above], above[above]
    return sums[:-1]


class UpdatedNormal(Normal):
    """A change of h_j adds a multiple of ``a_j a_j'`` to the normal equations."""

    _factor: cholmod.CholmodFactor

    def __init__(
        self, P: Matrix, A: Matrix, product: Product, analysis: Analysis, linear_solver: str
    ) -> None:
        self._analysis = analysis
        super().__init__(P, A, product, analysis, linear_solver)

    def load(self, P: Matrix, A: Matrix) -> None:
        super().load(P, A)
        B = sp.hstack([A, sp.eye_array(A.shape[0])], format="csc")
        self._updater = Updater(self._factor, self._analysis, B)

    def factor(self, diagonal: Vector) -> None:
        n = self._n
        self._terms = np.concatenate([1 / (self._kernel.hessian + diagonal[:n]), diagonal[n:]])
        self._updater.spent = 0.0
        self._kernel.factor_product(self._terms[n:], self._terms[:n])

    def modify(self, changed: Indices, diagonal: Vector) -> tuple[int, int] | None:
        terms, is_variable = diagonal[changed], changed < self._n
        terms[is_variable] = 1 / (terms[is_variable] + self._kernel.hessian[changed[is_variable]])
        change = terms - self._terms[changed]
        self._terms[changed] = terms
        self._kernel.weights[changed[is_variable]] = terms[is_variable]
        return self._updater.add(changed, change)


class UpdatedAugmented(Augmented):
    """A change of one diagonal entry is one rank-one change of the quasi-definite LDL'."""

    _factor: cholmod.CholmodFactor

    def __init__(self, P: Matrix, A: Matrix, analysis: Analysis, linear_solver: str) -> None:
        super().__init__(P, A, analysis, linear_solver)
        self.kernel = None
        self._updater = Updater(self._factor, analysis, sp.eye_array(sum(A.shape), format="csc"))

    def factor(self, diagonal: Vector) -> None:
        super().factor(diagonal)
        self._diagonal, self._updater.spent = diagonal.copy(), 0.0

    def modify(self, changed: Indices, diagonal: Vector) -> tuple[int, int] | None:
        change = diagonal[changed] - self._diagonal[changed]
        self._diagonal[changed] = diagonal[changed]
        return self._updater.add(changed, np.where(changed < self._n, change, -change))
