"""Symmetric systems that need not be quasi-definite, and their inertia."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from sparseqp.linalg.backends import cholmod
from sparseqp.linalg.backends.analysis import Analysis
from sparseqp.linalg.backends.factor import UPDATABLE, make_factor
from sparseqp.linalg.backends.ordering import analyse
from sparseqp.linalg.errors import FactorizationError
from sparseqp.linalg.limits.memory import allowed_bytes, amount
from sparseqp.linalg.limits.timing import Timed
from sparseqp.linalg.newton.refinement import refine
from sparseqp.model.arrays import Indices, Vector, csc, largest
from sparseqp.model.errors import InputError

ACCURACY = 1e-10


class IndefiniteSystem:
    """LDL' of a symmetric matrix of fixed pattern, by CHOLMOD or else qdldl.

    The pattern lists entries of the lower triangle; repeated ones add up. Neither library pivots
    for size, so a factor is taken of the matrix plus a small diagonal that the caller chooses, and
    each solution is refined against the matrix itself.
    """

    def __init__(
        self,
        rows: Indices,
        columns: Indices,
        size: int,
        linear_solver: str,
        memory_limit: float | None = None,
    ) -> None:
        every = np.arange(size, dtype=np.int64)
        keys = np.concatenate([columns.astype(np.int64) * size + rows, every * (size + 1)])
        keys, places = np.unique(keys, return_inverse=True)
        self._places, self._on_diagonal = places[:-size], places[-size:]
        start = np.searchsorted(keys, np.arange(size + 1, dtype=np.int64) * size)
        self._lower = csc(np.ones(len(keys)), keys % size, start, (size, size))
        self._upper = self._lower.T  # shares the values
        analysis = analyse(self._lower.indptr, self._lower.indices)
        if analysis.factor_bytes > allowed_bytes(memory_limit, linear_solver):
            needed = amount(analysis.factor_bytes)
            raise InputError(f"the inertia needs a factor of about {needed}; raise memory_limit")
        self._factor: Any
        if linear_solver == "cholmod" or (linear_solver != "embedded" and cholmod.available()):
            self._factor = make_factor(analysis, 0, UPDATABLE)
        else:
            self._factor = _Qdldl(analysis)

    def factor(self, entries: Vector, regularisation: Vector) -> int:
        """Factor, and count the negative eigenvalues, or raise `FactorizationError`."""
        self._lower.data[:] = np.bincount(self._places, entries, self._lower.nnz)
        values = self._lower.data.copy()
        values[self._on_diagonal] += regularisation
        pivots = self._factor.pivots(values)
        if not (np.isfinite(pivots).all() and pivots.all()):
            raise FactorizationError("a pivot is zero or not finite")
        return int((pivots < 0).sum())

    def solve(self, rhs: Vector, scales: Vector) -> Vector:
        """Solve until the residual, each row times its scale, is small beside the right side."""
        solution = self._factor.solve(rhs)
        weights = scales / (ACCURACY * largest(scales * rhs) + 1e-100)
        residual = rhs - self._times(solution)
        return refine(self._times, self._factor.solve, solution, residual, weights)[0]

    def _times(self, vector: Vector) -> Vector:
        diagonal = self._lower.data[self._on_diagonal]
        return self._lower @ vector + self._upper @ vector - diagonal * vector


class _Qdldl:
    def __init__(self, analysis: Analysis) -> None:
        size = len(analysis.order)
        numbered = np.arange(1.0, len(analysis.index) + 1)
        self._upper = sp.csc_matrix(csc(numbered, analysis.index, analysis.start, (size, size)).T)
        self._source = self._upper.data.astype(np.intp) - 1
        self._solver: Any = None
        self._timed = Timed(analysis.simplicial_cost)

    def pivots(self, values: Vector) -> Vector:
        import qdldl

        self._upper.data = values[self._source]
        try:
            with self._timed:
                if self._solver is None:
                    self._solver = qdldl.Solver(self._upper, upper=True)
                else:
                    self._solver.update(self._upper, upper=True)
        except (RuntimeError, ValueError):
            raise FactorizationError("a pivot is zero") from None
        return self._solver.factors()[1]

    def solve(self, rhs: Vector) -> Vector:
        return self._solver.solve(rhs)
