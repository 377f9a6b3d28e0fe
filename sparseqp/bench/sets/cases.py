"""What a set of problems is."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from sparseqp.model import InputError, Problem, Status

VERDICTS = (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED)
TOLERANCE = 1e-6
TIME_LIMIT = 100.0


@dataclass(frozen=True)
class File:
    """A file of a set. ``source`` is its address, relative to the set's."""

    name: str
    source: str = ""
    size: int | None = None
    sha256: str | None = None


@dataclass(frozen=True, kw_only=True)
class Case:
    """A problem, read from the first of ``files`` or generated, and what is known of its answer.

    With no ``status``, any proved verdict is right. ``flow`` is None for a QP; for a network it
    holds the keywords of `sparseqp.flow.solve`, and ``read`` those of `sparseqp.flow.read`. A
    ``dense`` problem is handed over as numpy arrays. A ``sequence`` gives problems that differ only
    in their vectors, to be solved in turn.
    """

    name: str
    files: tuple[File, ...] = ()
    generate: Callable[[], Any] | None = None
    sequence: Callable[[], Iterable[Problem]] | None = None
    dense: bool = False
    flow: dict[str, Any] | None = None
    read: dict[str, Any] = field(default_factory=dict)
    status: str | None = None
    objective: float | None = None
    tolerance: float = TOLERANCE
    quick: bool = False

    def is_optimum(self, value: float, slack: float = 0.0) -> bool:
        """Whether a value is the known optimum, if any, to the tolerance or to ``slack``."""
        if self.objective is None:
            return True
        allowed = max(self.tolerance * max(1, abs(self.objective)), slack)
        return abs(value - self.objective) <= allowed


@dataclass(frozen=True, kw_only=True)
class ProblemSet:
    """``folder`` is where the files are, for a set that does not live in the data folder.

    One that does has them under its name, unless it shares the ``files_of`` another set.
    """

    name: str
    title: str = ""
    credit: str = ""
    address: str = ""
    folder: Path | None = None
    files_of: str = ""
    time_limit: float = TIME_LIMIT
    cases: list[Case] = field(default_factory=list)

    @property
    def files(self) -> list[File]:
        return list({file.name: file for case in self.cases for file in case.files}.values())

    def select(
        self, patterns: Sequence[str], quick: bool = False, skip: Sequence[str] = ()
    ) -> "ProblemSet":
        """The problems that match any of the patterns, or all if there are none, less ``skip``."""

        def matches(case: Case, pattern: str) -> bool:
            return case.name == pattern or fnmatchcase(case.name.lower(), pattern.lower())

        for pattern in (*patterns, *skip):
            if not any(matches(case, pattern) for case in self.cases):
                names = ", ".join(case.name for case in self.cases[:5])
                raise InputError(f"{self.name} has no problem {pattern!r}; it starts with {names}")
        named = [c for c in self.cases if any(matches(c, p) for p in patterns or ["*"])]
        named = [c for c in named if not any(matches(c, p) for p in skip)]
        if not named:
            raise InputError(f"--skip leaves no problem of {self.name}")
        chosen = [case for case in named if case.quick or not quick]
        if not chosen:
            raise InputError(f"none of these problems of {self.name} is quick; leave out --quick")
        return replace(self, cases=chosen)
