"""Hold the time limit over library calls, which cannot look at the clock themselves.

The time limit is the only way in which a measured time bears on the outcome of a solve.
"""

from collections.abc import Callable
from concurrent.futures import Future, wait
from contextvars import copy_context
from threading import Thread
from time import perf_counter
from typing import Generic, TypeVar

import numpy as np

from sparseqp.linalg.costs import COST
from sparseqp.linalg.threads import one_blas_thread
from sparseqp.model.clock import OutOfTime, announce, check_clock, seconds_left

T = TypeVar("T")
BRIEF = 0.02  # seconds: work that is not worth a forecast, a look at the clock, or a thread
SLOWEST = 30.0  # no machine is taken to need more than this multiple of an ordinary core's time


def fits(cost: float) -> bool:
    """Whether work of so many nanoseconds on an ordinary core would end in time on this one."""
    seconds, left = 1e-9 * cost, seconds_left()
    return seconds < BRIEF or SLOWEST * seconds < left or (left > 0 and seconds * _pace() < left)


def require_time(cost: float) -> None:
    """Raise `OutOfTime` unless the work `fits`."""
    if not fits(cost):
        announce("the next factorization would not end within the time limit")
        raise OutOfTime


class Timed:
    """A context for a call that is repeated and cannot be stopped, entered only if it fits.

    The first call is judged by its cost, and each later one by the quickest so far.
    """

    def __init__(self, cost: float) -> None:
        self._cost = cost
        self._quickest: float | None = None

    def __enter__(self) -> None:
        if self._quickest is None:
            require_time(self._cost)
        elif self._quickest > BRIEF:
            check_clock(self._quickest)
        self._began = perf_counter()

    def __exit__(self, failure: object, *_: object) -> None:
        if failure is None:
            seconds = perf_counter() - self._began
            self._quickest = min(seconds, self._quickest or seconds)


def abandonable(work: Callable[[], T], cost: float) -> T:
    """The result of a call that releases the GIL and shares no state.

    A long one runs on its own thread, which the time limit or Ctrl-C leaves to end by itself.
    """
    if 1e-9 * cost < BRIEF:
        return work()
    return Begun(work).result()


class Begun(Generic[T]):
    """Such a call, started on its own thread."""

    def __init__(self, work: Callable[[], T]) -> None:
        check_clock()
        self._outcome: Future[T] = Future()
        try:
            Thread(target=copy_context().run, args=(self._run, work), daemon=True).start()
        except RuntimeError:  # the process may have no more threads
            self._run(work)

    def _run(self, work: Callable[[], T]) -> None:
        try:
            self._outcome.set_result(work())
        except Exception as error:
            self._outcome.set_exception(error)

    def is_done(self) -> bool:
        return self._outcome.done()

    def result(self) -> T:
        while not wait([self._outcome], BRIEF).done:
            check_clock()
        return self._outcome.result()


def _pace() -> float:
    """This core's time over an ordinary one's, under its present load, from dense products."""
    block, flops = np.ones((200, 200)), 0.0
    with one_blas_thread:
        began = perf_counter()
        while (seconds := perf_counter() - began) < BRIEF or not flops:
            flops += 2 * len(block) * np.dot(block, block).size
    return seconds / (1e-9 * COST.flop * flops)
