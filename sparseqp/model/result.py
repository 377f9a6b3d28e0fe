"""What a solve returns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from html import escape
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sparseqp.model.arrays import Vector
from sparseqp.model.residuals import Residuals

CONFLICTS_SHOWN = 10
BASIS_STATUSES = "basic", "lower", "upper", "free"


class Status(StrEnum):
    """How a solve ended. The first three are proved; the last five carry the best point found."""

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    LOCAL_OPTIMUM = "local_optimum"
    INACCURATE = "inaccurate"
    ITERATION_LIMIT = "iteration_limit"
    TIME_LIMIT = "time_limit"
    INTERRUPTED = "interrupted"
    NUMERICAL_ERROR = "numerical_error"


class Conflict(NamedTuple):
    """A limit that takes part in a proof of infeasibility."""

    kind: str  # "row" or "bound"
    position: int
    name: str
    side: str  # "lower" or "upper"
    limit: float
    share: float

    def __str__(self) -> str:
        relation = ">=" if self.side == "lower" else "<="
        return f"{self.kind} {self.name} {relation} {self.limit:g} ({self.share:.0%})"


class Basis(NamedTuple):
    """Where each variable and row stands at a vertex: "basic", "lower", "upper" or "free".

    As many are basic as there are rows. The others are on the limit named, or have none and are 0.
    """

    columns: NDArray[np.str_]
    rows: NDArray[np.str_]


class Summarised:
    """Prints as a table of labelled values, in a terminal and in a notebook."""

    def _summary(self) -> Sequence[tuple[str, str]]:
        raise NotImplementedError

    def __repr__(self) -> str:
        rows = self._summary()
        width = max(len(label) for label, _ in rows)
        return "\n".join(f"{label:{width}}  {value}" for label, value in rows)

    def _repr_html_(self) -> str:
        cell = '<{0} style="text-align: left">{1}</{0}>'.format
        rows = (
            f"<tr>{cell('th', escape(label))}{cell('td', escape(value))}</tr>"
            for label, value in self._summary()
        )
        return f"<table>{''.join(rows)}</table>"


@dataclass(kw_only=True, eq=False, repr=False)
class Result(Summarised):
    """The answer to a `Problem`, on the problem's own data.

    Attributes
    ----------
    status : Status
    objective : float
        The value at ``x``; infinite when the problem is infeasible or unbounded.
    x, y, z : ndarray
        The variables and the multipliers of rows and bounds, with ``Px + q + A'y + z = 0``. A
        multiplier is positive at an upper limit and negative at a lower one. When infeasible,
        ``y`` and ``z`` are a Farkas vector. When unbounded, ``x`` is a feasible point.
    ray : ndarray or None
        When unbounded, a feasible direction along which the objective falls without end.
    conflicts : list of Conflict
        When infeasible, the rows and bounds of the proof, largest share first.
    residuals : Residuals or None
        The primal residual, dual residual and gap of ``(x, y, z)``, unless it is a certificate.
    iterations : int
    history : list of dict
        For each iteration: ``iteration``, ``seconds``, ``objective``, ``primal``, ``dual``, ``gap``
        and the method's own quantities.
    seconds : float
    method, linear_solver : str
        What ran, the latter with its form and ordering.
    factorizations, updates, downdates : int
        How many factors were computed, and how many rank-one changes were made to them.
    polished : bool
        Whether the solve ended on its exact active set: each multiplier is zero or its limit holds,
        and all else that is left is rounding.
    basis : Basis or None
        With ``crossover=True``, the optimal basis of an LP, by ``columns`` and by ``rows``.
    exact : ExactSolution or None
        With ``exact=True``, the solution in fractions, if one was verified.
    message : str
        Anything else worth knowing about how the solve went.
    """

    status: Status
    objective: float
    x: Vector
    y: Vector
    z: Vector
    ray: Vector | None = None
    conflicts: list[Conflict] = field(default_factory=list)
    residuals: Residuals | None = None
    iterations: int = 0
    history: list[dict[str, float]] = field(default_factory=list)
    seconds: float = 0.0
    method: str = ""
    linear_solver: str = ""
    factorizations: int = 0
    updates: int = 0
    downdates: int = 0
    polished: bool = False
    basis: Basis | None = None
    exact: Any = None
    message: str = ""

    def _summary(self) -> list[tuple[str, str]]:
        rows = [("status", str(self.status)), ("objective", f"{self.objective:.10g}")]
        if self.exact is not None:
            rows.append(("exact", str(self.exact)))
        if self.residuals is not None:
            rows.append(("residuals", str(self.residuals)))
        if self.polished:
            rows.append(("active set", "exact" if self.basis is None else "exact, at a vertex"))
        for rank, conflict in enumerate(self.conflicts[:CONFLICTS_SHOWN]):
            rows.append(("" if rank else "in conflict", str(conflict)))
        if len(self.conflicts) > CONFLICTS_SHOWN:
            rows.append(("", f"and {len(self.conflicts) - CONFLICTS_SHOWN:,} more"))
        rows.append(("iterations", f"{self.iterations} in {self.seconds:.3g} s"))
        notes = {"method": self.method, "linear solver": self.linear_solver, "note": self.message}
        return rows + [(label, text) for label, text in notes.items() if text]
