"""Forms that follow a change of a few diagonal entries by CHOLMOD's update and downdate."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import scipy.sparse as sp

from sparseqp.linalg.backends import cholmod
from sparseqp.linalg.backends.factor import UPDATABLE
from sparseqp.linalg.backends.ordering import Analysis
from sparseqp.linalg.forms._assembly import Product
from sparseqp.linalg.forms.augmented import Augmented
from sparseqp.linalg.forms.form import FactorizationError, Form
from sparseqp.linalg.forms.reduced import Normal
from sparseqp.linalg.planning.plans import augmented_plan, normal_plan, with_metis_if_cheaper
from sparseqp.linalg.planning.selection import calls_for_iteration, forms_for
from sparseqp.model.arrays import Indices, Matrix, Vector, canonical, csc, entry_columns
from sparseqp.model.settings import Settings

# Nanoseconds, as in choice.py.
PATH_ENTRY, PATH_COLUMN = 1.0, 10.0  # of the factor, as a rank-one change passes over them
SIMPLICIAL_FLOP, SIMPLICIAL_ENTRY = 0.6, 10.0
CALL_ENTRY = 10.0  # for each nonzero of the factor: the calls, the check, and a border's new solves
LEAST_BUDGET = 1e5  # the interpreter alone takes this long over a factorization
NORMAL_BUDGET = 3.0  # the normal equations may cost this multiple of the augmented system


def updatable_forms(P: Matrix, A: Matrix, settings: Settings) -> Iterator[Form]:
    """Normal equations for a diagonal P, then the augmented system, then the usual forms."""
    wanted = cholmod.available() and settings.linear_solver != "embedded"
    if wanted and not calls_for_iteration(P, A, settings):
        whole = replace(augmented_plan(P, A), build=partial(UpdatedAugmented, P, A))
        is_diagonal = np.array_equal(P.indices, entry_columns(P))
        budget = NORMAL_BUDGET * whole.cost
        if is_diagonal and (plan := normal_plan(P, A, budget, kind=UpdatedNormal)):
            yield with_metis_if_cheaper(plan).form(UPDATABLE)
        yield with_metis_if_cheaper(whole).form(UPDATABLE)  # thousands of steps repay any analysis
    yield from forms_for(P, A, settings)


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
        refactoring = SIMPLICIAL_FLOP * analysis.flops + SIMPLICIAL_ENTRY * analysis.nonzeros
        self._budget = max(refactoring, LEAST_BUDGET)
        self._call = CALL_ENTRY * analysis.nonzeros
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
        self._terms = np.concatenate([1 / (self._hessian + diagonal[:n]), diagonal[n:]])
        self._updater.spent = 0.0
        # The product keeps this view of the weights, so its solves see what `modify` writes there.
        self._factor_product(self._terms[n:], self._terms[:n])

    def modify(self, changed: Indices, diagonal: Vector) -> tuple[int, int] | None:
        terms, is_variable = diagonal[changed], changed < self._n
        terms[is_variable] = 1 / (terms[is_variable] + self._hessian[changed[is_variable]])
        change = terms - self._terms[changed]
        self._terms[changed] = terms
        return self._updater.add(changed, change)


class UpdatedAugmented(Augmented):
    """A change of one diagonal entry is one rank-one change of the quasi-definite LDL'."""

    _factor: cholmod.CholmodFactor

    def __init__(self, P: Matrix, A: Matrix, analysis: Analysis, linear_solver: str) -> None:
        super().__init__(P, A, analysis, linear_solver)
        self._updater = Updater(self._factor, analysis, sp.eye_array(sum(A.shape), format="csc"))

    def factor(self, diagonal: Vector) -> None:
        super().factor(diagonal)
        self._diagonal, self._updater.spent = diagonal.copy(), 0.0

    def modify(self, changed: Indices, diagonal: Vector) -> tuple[int, int] | None:
        change = diagonal[changed] - self._diagonal[changed]
        self._diagonal[changed] = diagonal[changed]
        return self._updater.add(changed, np.where(changed < self._n, change, -change))
