"""Names and numbers as the text formats write them."""

import warnings
from collections.abc import Callable, Sequence

from sparseqp.model.problem import Problem, column_name, row_name

NO_LIMIT = 1e30


def number(value: float) -> str:
    """The shortest text that reads back to the same bits."""
    return repr(value + 0.0).removesuffix(".0")


def names_of(problem: Problem) -> tuple[list[str], list[str]]:
    """The names of the rows and of the columns."""
    rows = [row_name(problem, i) for i in range(problem.m)]
    return rows, [column_name(problem, j) for j in range(problem.n)]


def distinct(names: Sequence[str], mend: Callable[[str], str] = str) -> list[str]:
    """Mended names, no two alike; those that need no change stay as they are."""
    taken, seen, mended = set(names), set(), []
    for index, name in enumerate(names):
        word = mend(name)
        if word in seen or (word != name and word in taken):
            word = unused(f"{word}_{index}", taken)
        taken.add(word)
        seen.add(word)
        mended.append(word)
    return mended


def unused(name: str, taken: set[str]) -> str:
    while name in taken:
        name += "_"
    return name


def warn_of_changes(given: list[str], written: list[str], rule: str) -> None:
    for old, new in zip(given, written, strict=True):
        if old != new:
            warnings.warn(f"{rule}, so {old!r} is written as {new!r}, and so on", stacklevel=5)
            return
