"""What the front ends of PuLP, Pyomo and linopy share."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from sparseqp.model import InputError, Problem, Result, Settings, Status
from sparseqp.model.arrays import Vector
from sparseqp.solver import solve

WITHOUT_POINT = (Status.INFEASIBLE, Status.UNBOUNDED)


class RowBuilder:
    """The rows of a model, gathered one at a time. A limit of None is no limit."""

    def __init__(self) -> None:
        self._starts, self._columns, self._values = [0], list[int](), list[float]()
        self._lower, self._upper = list[float | None](), list[float | None]()

    def add(
        self, columns: Iterable[int], values: Iterable[float], l: float | None, u: float | None
    ) -> None:
        self._columns += columns
        self._values += values
        self._starts.append(len(self._columns))
        self._lower.append(l)
        self._upper.append(u)

    def fields(self, n: int) -> dict[str, Any]:
        """``A``, ``l`` and ``u``, for a `Problem` with n variables."""
        entries = np.array(self._values, float), np.array(self._columns, int), self._starts
        return {
            "A": sp.csr_array(entries, shape=(len(self._lower), n)),
            "l": self._lower,
            "u": self._upper,
        }


def refuse_discrete(names: Sequence[str], cure: str) -> None:
    if names:
        others = f", as are {len(names) - 1:,} more" * (len(names) > 1)
        raise InputError(
            f"variable {names[0]} is integer or otherwise discrete{others}, and sparseqp solves "
            f"continuous models; {cure} to solve the relaxation"
        )


def solve_and_log(problem: Problem, settings: Settings) -> Result:
    """The modelling tools print no result, so the log ends with it, conflict and all."""
    result = solve(problem, settings)
    if settings.verbose:
        print(result)
    return result


def marginals(problem: Problem, result: Result) -> tuple[Vector, Vector]:
    """The duals and reduced costs: how fast the stated objective grows with each active limit."""
    return 0.0 - problem.objective_sign * result.y, 0.0 - problem.objective_sign * result.z


def is_feasible(result: Result, settings: Settings) -> bool:
    """Whether the point keeps the rows and bounds, even if the solve was cut short."""
    if result.status in WITHOUT_POINT or result.residuals is None:
        return False
    tolerance = settings.eps_abs + settings.eps_rel
    return result.status == Status.OPTIMAL or bool(result.residuals.primal <= tolerance)
