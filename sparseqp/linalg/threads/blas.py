"""Keep the libraries' thread pools from fighting, without the user setting anything."""

import os
from functools import cache
from threading import Lock
from typing import Any

import numpy as np
from scipy.linalg.blas import dgemm

from sparseqp.linalg.limits.memory import is_rationed, require_address_space
from sparseqp.linalg.threads.allowance import cores

# BLAS starts no threads in a factorization of fewer flops, on a shorter vector, or in the
# triangular solves of a smaller dense matrix.
THREADED_FLOPS, THREADED_LENGTH, THREADED_ORDER = 1.5e6, 10_000, 64


class _OnceEngaged:
    """A context in which BLAS runs on one thread from a call of `engage` on.

    Finding the pools, and waking those of a forked process, costs more than a small solve. The
    setting belongs to the process, so the last solve to leave restores it, on whichever thread.
    """

    def __init__(self) -> None:
        self._lock = Lock()
        self._users = 0
        self._pools: list[Any] | None = None
        self._saved: list[tuple[Any, int]] | None = None
        self.is_engaged = bytearray(1)  # a flag that compiled code can read without the GIL

    def __enter__(self) -> None:
        _claim_buffers()
        with self._lock:
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users and self._saved is not None:
                self._restore()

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

    def _limit(self) -> None:
        if self._pools is None:
            from threadpoolctl import ThreadpoolController

            self._pools = ThreadpoolController().select(user_api="blas").lib_controllers
        counts = [(pool, pool.get_num_threads()) for pool in self._pools]
        self._saved = [(pool, threads) for pool, threads in counts if threads > 1]
        for pool, _ in self._saved:
            _set_threads(pool, 1)
        self.is_engaged[0] = True

    def _restore(self) -> None:
        self.is_engaged[0] = False
        for pool, threads in self._saved or ():
            if pool.get_num_threads() == 1:  # any other number is the user's, set in the meantime
                _set_threads(pool, threads)
        self._saved = None


class _OneBlasThread:
    """A context in which BLAS runs on one thread from the start."""

    _shared = _OnceEngaged()
    engage, look_again, __exit__ = _shared.engage, _shared.look_again, _shared.__exit__

    def once_engaged(self) -> _OnceEngaged:
        return self._shared

    def __enter__(self) -> None:
        self._shared.__enter__()
        self.engage()


def _set_threads(pool: Any, threads: int) -> None:
    """From threadpoolctl 3.8 on, ``set_num_threads`` makes its caller own the pool."""
    getattr(pool, "_real_set_num_threads", pool.set_num_threads)(threads)


@cache
def _claim_buffers() -> None:
    """Have numpy's and scipy's BLAS map their 32 MB each while a refusal can still be reported."""
    if is_rationed():
        require_address_space(72 << 20)
        block = np.ones((128, 128))
        dgemm(1.0, block, block @ block.copy())


def threads_at_loading() -> int:
    """How many threads an OpenBLAS starts with."""
    wanted = os.environ.get("OPENBLAS_NUM_THREADS") or os.environ.get("OMP_NUM_THREADS", "")
    return min(cores(), (int(wanted) if wanted.isdecimal() else 0) or 64)


one_blas_thread = _OneBlasThread()
