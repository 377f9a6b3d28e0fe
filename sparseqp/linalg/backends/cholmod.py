"""CHOLMOD, through scikit-sparse 0.4 or 0.5."""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from functools import cache, partial
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sparseqp.linalg.backends import _symbolic
from sparseqp.linalg.backends.cholmod_versions import Handle, handle_type, self_check
from sparseqp.linalg.forms.form import FactorizationError
from sparseqp.linalg.threads import one_blas_thread, without_openmp
from sparseqp.model.arrays import Indices, Matrix, Vector, csc

if TYPE_CHECKING:
    from sparseqp.linalg.backends.ordering import Analysis

LONG_INDICES_FROM = 5e8  # nonzeros of a factor; its padded storage must stay below 2^31


class Library(NamedTuple):
    module: ModuleType
    analyse: Callable[[Matrix, str, str], Handle]


@cache
def _load() -> Library | str:
    """The library, or why it cannot be used."""
    try:
        module = import_module("sksparse.cholmod")
    except ModuleNotFoundError:
        return "scikit-sparse is not installed"
    except (ImportError, ValueError) as error:  # the latter from a build for another numpy
        return f"scikit-sparse does not load ({error})"
    one_blas_thread.look_again()  # CHOLMOD brings the system's BLAS with it
    analyse = partial(handle_type(module), module)
    try:
        self_check(analyse)
    except Exception as error:  # an unknown version may fail in any way
        return f"scikit-sparse failed its self-check ({type(error).__name__}: {error})"
    return Library(module, analyse)


def available() -> bool:
    return isinstance(_load(), Library)


def why_unavailable() -> str:
    return "" if available() else str(_load())


def _library() -> Library:
    library = _load()
    assert isinstance(library, Library)
    return library


@cache
def _amd() -> Callable[..., int] | None:
    """SuiteSparse's ``amd_order``. Through CHOLMOD it comes with an analysis that takes as long."""
    try:
        function = ctypes.CDLL(_library().module.__file__).amd_order
    except (OSError, AttributeError, TypeError):
        return None
    function.argtypes = [ctypes.c_int32, *[ctypes.c_void_p] * 5]
    return function


def find_order(start: Indices, index: Indices, ordering: str) -> Indices:
    size = len(start) - 1
    if ordering == "AMD" and (amd := _amd()) is not None:
        start, index = (np.ascontiguousarray(part, np.int32) for part in (start, index))
        order = np.empty(size, np.int32)
        if amd(size, start.ctypes.data, index.ctypes.data, order.ctypes.data, None, None) >= 0:
            return order
    pattern = csc(np.ones(len(index)), index.copy(), start, (size, size))
    return np.array(_library().analyse(pattern, "simplicial", ordering.lower()).order(), np.int32)


class CholmodFactor:
    """Supernodal LL' of a positive definite matrix, or else simplicial LDL'."""

    repairs = 0

    def __init__(self, analysis: Analysis, positive: int, simplicial: bool = False) -> None:
        size = len(analysis.order)
        self.supernodal = positive == size and not simplicial
        mode = "supernodal" if self.supernodal else "simplicial"
        self.name = f"{mode} CHOLMOD"
        self._order = analysis.order.astype(np.intp)
        self.rank = np.empty_like(self._order)  # of each row, in the elimination order
        self.rank[self._order] = np.arange(size)
        self._signs = np.where(self._order < positive, 1.0, -1.0)
        # Permuted here, once, the matrix spares CHOLMOD two transposes in each factorization.
        *by_rows, source = _symbolic.permuted_rows(analysis.start, analysis.index, analysis.order)
        start, index, moved = _symbolic.transpose(by_rows[0], by_rows[1], size)
        self._source = source[moved].astype(np.intp)
        self._long = analysis.nonzeros > LONG_INDICES_FROM
        self._matrix = self._widened(csc(np.ones(len(index)), index, start, (size, size)))
        self._module, analyse = _library()
        self._handle = analyse(self._matrix, mode, "natural")

    def factor(self, values: Vector) -> None:
        self._decompose(values)
        if not self.supernodal:
            self.check_inertia()

    def pivots(self, values: Vector) -> Vector:
        """Factor as simplicial LDL' whatever the signs of D, and return D."""
        self._decompose(values)
        return self._handle.pivots()

    def _decompose(self, values: Vector) -> None:
        one_blas_thread.engage()
        np.take(values, self._source, out=self._matrix.data, mode="clip")
        try:
            with without_openmp(self._module):
                self._handle.factor(self._matrix)
        except self._module.CholmodOutOfMemoryError:
            raise MemoryError from None
        except self._module.CholmodNotPositiveDefiniteError:
            raise FactorizationError("a pivot is not positive") from None

    def modify(self, columns: Matrix, subtract: bool) -> None:
        """Add or subtract ``columns @ columns.T``, whose rows are in the elimination order.

        The factor must be simplicial, and the product within its pattern. CHOLMOD takes a downdate
        too far without a word, so `check_inertia` has to follow.
        """
        self._handle.modify(self._widened(columns), subtract)

    def check_inertia(self) -> None:
        if not (self._handle.pivots() * self._signs).min() > 0:
            raise FactorizationError("the inertia is wrong")

    def solve(self, rhs: Vector) -> Vector:
        return self._handle.solve(rhs.take(self._order)).take(self.rank)

    def _widened(self, matrix: Matrix) -> Matrix:
        if self._long:
            matrix.indptr, matrix.indices = matrix.indptr.astype("i8"), matrix.indices.astype("i8")
        return matrix
