"""Keep the libraries' thread pools from fighting, without the user setting anything."""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from threading import Lock
from types import ModuleType
from typing import Any

# BLAS starts no threads in a factorization of fewer flops, or on a shorter vector.
THREADED_FLOPS, THREADED_LENGTH = 1.5e6, 10_000


@cache
def _openmp_of(module: ModuleType) -> ctypes.CDLL | None:
    """An extension module as a library, if it was linked against OpenMP."""
    try:
        library = ctypes.CDLL(module.__file__)
    except OSError:
        return None
    return library if hasattr(library, "omp_set_max_active_levels") else None


@contextmanager
def without_openmp(module: ModuleType) -> Iterator[None]:
    """Run a module's OpenMP loops on the calling thread.

    CHOLMOD asks for four threads by number, so only forbidding parallel regions stops it.
    """
    openmp = _openmp_of(module)
    if openmp is None:
        yield
        return
    levels = openmp.omp_get_max_active_levels()
    openmp.omp_set_max_active_levels(0)
    try:
        yield
    finally:
        openmp.omp_set_max_active_levels(levels)


class _OneBlasThread:
    """A context in which BLAS runs on one thread. The last solve to leave restores the setting."""

    def __init__(self) -> None:
        self._lock = Lock()
        self._users = 0
        self._pools: list[Any] | None = None
        self._saved: list[tuple[Any, int]] | None = None

    def __enter__(self) -> None:
        self._join()
        self.engage()

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._restore()

    @contextmanager
    def once_engaged(self) -> Iterator[None]:
        """The context, from a call of `engage` on.

        Finding the pools, and waking those of a forked process, costs more than a small solve.
        """
        self._join()
        try:
            yield
        finally:
            self.__exit__()

    def engage(self) -> None:
        """Say that work is coming which is large enough for BLAS to start its threads."""
        with self._lock:
            if self._users and self._saved is None:
                self._limit()

    def look_again(self) -> None:
        """Take in a BLAS that has just been loaded, even in the middle of a solve."""
        with self._lock:
            self._pools = None
            if self._saved is not None:
                self._restore()
                self._limit()

    def _join(self) -> None:
        with self._lock:
            self._users += 1

    def _limit(self) -> None:
        if self._pools is None:
            from threadpoolctl import ThreadpoolController

            self._pools = ThreadpoolController().select(user_api="blas").lib_controllers
        counts = [(pool, pool.get_num_threads()) for pool in self._pools]
        self._saved = [(pool, threads) for pool, threads in counts if threads > 1]
        for pool, _ in self._saved:
            pool.set_num_threads(1)

    def _restore(self) -> None:
        for pool, threads in self._saved or ():
            pool.set_num_threads(threads)
        self._saved = None


one_blas_thread = _OneBlasThread()
