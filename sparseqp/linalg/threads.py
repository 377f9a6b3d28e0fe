"""Keep the libraries' thread pools from fighting, without the user setting anything."""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from threading import Lock
from types import ModuleType
from typing import Any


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
        self._saved: list[int] = []

    def __enter__(self) -> None:
        with self._lock:
            if self._pools is None:
                from threadpoolctl import ThreadpoolController

                self._pools = ThreadpoolController().select(user_api="blas").lib_controllers
            if not self._users:
                self._saved = [pool.get_num_threads() for pool in self._pools]
                for pool in self._pools:
                    pool.set_num_threads(1)
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                for pool, threads in zip(self._pools or (), self._saved, strict=True):
                    pool.set_num_threads(threads)


one_blas_thread = _OneBlasThread()
