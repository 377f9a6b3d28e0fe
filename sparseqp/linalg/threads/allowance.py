"""How many threads a call may use, and how many a piece of work is worth."""

import os

from sparseqp.linalg.costs import COST
from sparseqp.linalg.limits.memory import require_address_space
from sparseqp.model.clock import running

MOST_THREADS = 32  # an OpenBLAS may have been built with buffers for no more callers
# Address space for a thread: its stack, its malloc arena, and a buffer in each of two OpenBLAS.
HELPER_BYTES = 256 << 20


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def threads_allowed() -> int:
    """How many threads the call under way may use."""
    clock = running.get()
    return (clock and clock.threads) or cores()


def threads_for(cost: float) -> int:
    """Among how many threads to divide so many nanoseconds of work."""
    shares = int(cost / COST.thread_share)
    return 1 if shares < 2 else min(shares, threads_allowed(), MOST_THREADS)


def helpers_allowed(wanted: int) -> int:
    """How many threads may join the calling one now. Under ``ulimit -v`` they must surely fit."""
    helpers = min(wanted, threads_allowed() - 1)
    try:
        require_address_space(HELPER_BYTES * (helpers + 1))
    except MemoryError:
        return 0
    return helpers
