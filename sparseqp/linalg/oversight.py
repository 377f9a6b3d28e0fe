"""The clock and the log of the solve under way, for linear algebra that takes long."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from math import inf
from time import perf_counter
from typing import NamedTuple


class OutOfTime(Exception):
    """The time limit passed in the middle of an iteration."""


class _Overseer(NamedTuple):
    deadline: float
    say: Callable[[str], None]


_current: ContextVar[_Overseer | None] = ContextVar("overseer", default=None)


@contextmanager
def overseen(seconds: float | None, say: Callable[[str], None]) -> Iterator[None]:
    """Inside, `check_clock` raises once these seconds have passed, and `announce` calls ``say``."""
    token = _current.set(_Overseer(inf if seconds is None else perf_counter() + seconds, say))
    try:
        yield
    finally:
        _current.reset(token)


def check_clock() -> None:
    if (overseer := _current.get()) and perf_counter() > overseer.deadline:
        raise OutOfTime


def announce(text: str) -> None:
    if overseer := _current.get():
        overseer.say(text)
