"""The clock of the call under way, which code at any depth can consult."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from math import inf
from time import perf_counter


class OutOfTime(Exception):
    """The time limit has passed, or would pass before the next piece of work is done."""


class Clock:
    """The time that a call has taken and has left. It ends no later than the call around it."""

    def __init__(self, time_limit: float | None = None, verbose: bool = False) -> None:
        self.outer = running.get()
        self.verbose = verbose
        self.threads: int | None = self.outer.threads if self.outer else None
        self.began = perf_counter()
        self.deadline: float = inf if time_limit is None else self.began + time_limit
        if self.outer is not None:
            self.deadline = min(self.deadline, self.outer.deadline)

    @property
    def seconds(self) -> float:
        return perf_counter() - self.began

    @property
    def seconds_left(self) -> float:
        return self.deadline - perf_counter()

    def say(self, text: str) -> None:
        if self.verbose:
            print(text, flush=True)


running: ContextVar[Clock | None] = ContextVar("running", default=None)


@contextmanager
def timed(time_limit: float | None) -> Iterator[None]:
    """Inside, `check_clock` sees this limit too."""
    token = running.set(Clock(time_limit))
    try:
        yield
    finally:
        running.reset(token)


def seconds_left() -> float:
    return clock.seconds_left if (clock := running.get()) else inf


def check_clock(needed: float = 0.0) -> None:
    """Raise `OutOfTime` unless more than ``needed`` seconds are left."""
    if seconds_left() <= needed:
        raise OutOfTime


def announce(text: str) -> None:
    """Add a line to the log, if there is one."""
    if clock := running.get():
        clock.say(text)
