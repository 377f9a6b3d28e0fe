"""CHOLMOD, through scikit-sparse."""

from __future__ import annotations

from functools import cache
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

from sparseqp.linalg import _symbolic
from sparseqp.linalg.form import FactorizationError
from sparseqp.linalg.threads import without_openmp
from sparseqp.model.arrays import Indices, Vector, csc

if TYPE_CHECKING:
    from sparseqp.linalg.ordering import Analysis

LONG_INDICES_FROM = 5e8  # nonzeros of a factor; its padded storage must stay below 2^31


@cache
def library() -> ModuleType | None:
    try:
        return import_module("sksparse.cholmod")
    except ImportError:
        return None


def available() -> bool:
    return library() is not None


def _analyze(matrix: Any, mode: str, ordering: str) -> Any:
    module = library()
    assert module is not None
    long = matrix.indices.dtype == np.int64
    return module.analyze(matrix, mode=mode, ordering_method=ordering, use_long=long)


def find_order(start: Indices, index: Indices, ordering: str) -> Indices:
    size = len(start) - 1
    pattern = csc(np.ones(len(index)), index.copy(), start, (size, size))
    return np.array(_analyze(pattern, "simplicial", ordering.lower()).P(), dtype=np.int32)


class CholmodFactor:
    """Supernodal LL' of a positive definite matrix, or else simplicial LDL'."""

    def __init__(self, analysis: Analysis, positive: int) -> None:
        size = len(analysis.order)
        self.supernodal = positive == size
        mode = "supernodal" if self.supernodal else "simplicial"
        self.name = f"{mode} CHOLMOD"
        self._order = analysis.order.astype(np.intp)
        self._rank = np.empty_like(self._order)
        self._rank[self._order] = np.arange(size)
        self._signs = np.where(self._order < positive, 1.0, -1.0)
        # Permuted here, once, the matrix spares CHOLMOD two transposes in each factorization.
        *by_rows, source = _symbolic.permuted_rows(analysis.start, analysis.index, analysis.order)
        start, index, moved = _symbolic.transpose(by_rows[0], by_rows[1], size)
        self._source = source[moved].astype(np.intp)
        self._matrix = csc(np.ones(len(index)), index, start, (size, size))
        if analysis.nonzeros > LONG_INDICES_FROM:
            self._matrix.indptr, self._matrix.indices = start.astype("i8"), index.astype("i8")
        self._factor = _analyze(self._matrix, mode, "natural")

    def factor(self, values: Vector) -> None:
        self._decompose(values)
        if not self.supernodal and not (self._factor.D() * self._signs > 0).all():
            raise FactorizationError("the inertia is wrong")

    def pivots(self, values: Vector) -> Vector:
        """Factor as simplicial LDL' whatever the signs of D, and return D."""
        self._decompose(values)
        return self._factor.D()

    def _decompose(self, values: Vector) -> None:
        module = library()
        assert module is not None
        np.take(values, self._source, out=self._matrix.data, mode="clip")
        try:
            with without_openmp(module):
                self._factor.cholesky_inplace(self._matrix)
        except module.CholmodOutOfMemoryError:
            raise MemoryError from None
        except module.CholmodNotPositiveDefiniteError:
            raise FactorizationError("a pivot is not positive") from None

    def solve(self, rhs: Vector) -> Vector:
        return self._factor.solve_A(rhs.take(self._order)).take(self._rank)
