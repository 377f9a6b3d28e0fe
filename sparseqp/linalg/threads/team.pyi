from collections.abc import Callable, Sequence
from typing import TypeVar

_T = TypeVar("_T")

def on_threads(jobs: Sequence[Callable[[], _T]], cost: float = ...) -> list[_T]: ...
