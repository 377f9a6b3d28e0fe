"""CHOLMOD, which scikit-sparse 0.4 or 0.5 loads.

Its C functions are called directly where its structs are known, and else through scikit-sparse.
"""

import ctypes
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from importlib import import_module
from types import ModuleType
from typing import Any, NamedTuple, cast

import numpy as np

from sparseqp.linalg.backends import _symbolic
from sparseqp.linalg.backends.analysis import Analysis
from sparseqp.linalg.backends.cholmod._binding import Binding
from sparseqp.linalg.backends.cholmod.direct import checked_binding
from sparseqp.linalg.backends.cholmod.versions import Handle, Version04, Version05, self_check
from sparseqp.linalg.costs import COST
from sparseqp.linalg.errors import FactorizationError
from sparseqp.linalg.kernel import Kernel
from sparseqp.linalg.limits.memory import require_address_space
from sparseqp.linalg.limits.timing import Timed, abandonable
from sparseqp.linalg.threads import one_blas_thread, threads_at_loading
from sparseqp.model.arrays import Indices, Matrix, Vector, csc

# Address space: the libraries that CHOLMOD loads, and for each thread of a system's OpenBLAS its
# buffer of 128 MB and its stack.
LIBRARY_BYTES, THREAD_BYTES = 64 << 20, 140 << 20
LONG_INDICES_FROM = 5e8  # nonzeros of a factor; its padded storage must stay below 2^31


class Library(NamedTuple):
    module: ModuleType
    analyse: Callable[[Matrix, str, str], Handle]
    binding: Binding | None


@cache
def _load() -> Library | str:
    """The library, or why it cannot be used."""
    try:
        # Where the library is already loaded, its threads have their buffers.
        threads = 1 if "sksparse.cholmod" in sys.modules else threads_at_loading()
        require_address_space(LIBRARY_BYTES + THREAD_BYTES * threads)
        module = import_module("sksparse.cholmod")
    except ModuleNotFoundError:
        return "scikit-sparse is not installed"
    except (ImportError, MemoryError, ValueError) as error:  # the last: built for another numpy
        return f"scikit-sparse does not load ({error})"
    one_blas_thread.look_again()  # CHOLMOD brings the system's BLAS with it
    analyse = partial(Version05 if hasattr(module, "CholeskyFactor") else Version04, module)
    try:
        with _subdued(module):
            self_check(analyse)
    except Exception as error:  # an unknown version may fail in any way
        return f"scikit-sparse failed its self-check ({type(error).__name__}: {error})"
    return Library(module, analyse, _bind(module))


def available() -> bool:
    return isinstance(_load(), Library)


def why_unavailable() -> str:
    return "" if available() else str(_load())


def _library() -> Library:
    return cast(Library, _load())


@cache
def _function(module: ModuleType, name: str) -> Any:
    """A C function of the libraries that a module is linked against, or None."""
    try:
        return getattr(ctypes.CDLL(module.__file__), name)
    except (OSError, AttributeError):
        return None


def binding() -> Binding | None:
    """CHOLMOD's C functions, if it is there in a version whose structs we know."""
    return _library().binding if available() else None


def _bind(module: ModuleType) -> Binding | None:
    version = _function(module, "cholmod_version")
    if not (version and 3000 <= version(None) < 6000):
        return None
    return checked_binding(
        lambda name: ctypes.cast(_function(module, name), ctypes.c_void_p).value or 0
    )


@contextmanager
def _subdued(module: ModuleType) -> Iterator[None]:
    """Keep CHOLMOD on the calling thread, and its warnings off the standard output.

    It asks OpenMP for four threads by number, so only forbidding parallel regions stops it.
    scikit-sparse 0.5 leaves its printing on, which SuiteSparse 7 does through a function pointer.
    """
    switches = (
        ("omp_{}_max_active_levels", ctypes.c_int),
        ("SuiteSparse_config_printf_func_{}", ctypes.c_void_p),
    )
    with ExitStack() as undo:
        for name, kind in switches:
            read, write = (_function(module, name.format(verb)) for verb in ("get", "set"))
            if read and write:
                read.restype = kind
                if before := read():
                    undo.callback(write, kind(before))
                    write(kind(0))
        yield


def find_order(start: Indices, index: Indices, ordering: str) -> Indices:
    size, (module, analyse, bound) = len(start) - 1, _library()
    # Through CHOLMOD, AMD would hold the GIL and come with an analysis that takes as long.
    if ordering == "AMD" and (amd := _function(module, "amd_order")):
        order = np.empty(size, np.int32)
        arrays = [np.ascontiguousarray(part, np.int32).ctypes for part in (start, index, order)]
        if abandonable(partial(amd, size, *arrays, None, None), COST.amd_entry * len(index)) < 0:
            raise MemoryError
        return order
    if ordering == "METIS" and bound:
        return bound.dissect(start, index)
    pattern = csc(np.ones(len(index)), index.copy(), start, (size, size))
    with _translated(module):
        return np.array(analyse(pattern, "simplicial", ordering.lower()).order(), np.int32)


@contextmanager
def _translated(module: ModuleType) -> Iterator[None]:
    """Call CHOLMOD, and raise its failures as ours."""
    try:
        with _subdued(module):
            yield
    except module.CholmodOutOfMemoryError:
        raise MemoryError from None
    except module.CholmodNotPositiveDefiniteError:
        raise FactorizationError("a pivot is not positive") from None


class CholmodFactor:
    """scikit-sparse's supernodal LL' of a positive definite matrix, or else simplicial LDL'."""

    kernel: Kernel | None = None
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
        self._module, analyse, _ = _library()
        with _translated(self._module):
            self._handle = analyse(self._matrix, mode, "natural")
        cost = analysis.supernodal_cost if self.supernodal else analysis.simplicial_cost
        self._timed = Timed(cost)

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
        with self._timed, _translated(self._module):
            self._handle.factor(self._matrix)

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
        return self._handle.solve(rhs.take(self._order, axis=0)).take(self.rank, axis=0)

    def _widened(self, matrix: Matrix) -> Matrix:
        if self._long:
            matrix.indptr, matrix.indices = matrix.indptr.astype("i8"), matrix.indices.astype("i8")
        return matrix
