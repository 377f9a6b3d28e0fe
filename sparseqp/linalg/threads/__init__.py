"""The threads of a call: how many it may use, the team that shares its work, and BLAS's own."""

from sparseqp.linalg.threads.allowance import helpers_allowed, threads_allowed, threads_for
from sparseqp.linalg.threads.blas import (
    THREADED_FLOPS,
    THREADED_LENGTH,
    THREADED_ORDER,
    one_blas_thread,
    threads_at_loading,
)
from sparseqp.linalg.threads.team import on_threads

__all__ = [
    "THREADED_FLOPS",
    "THREADED_LENGTH",
    "THREADED_ORDER",
    "helpers_allowed",
    "on_threads",
    "one_blas_thread",
    "threads_allowed",
    "threads_at_loading",
    "threads_for",
]
