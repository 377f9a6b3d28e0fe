"""How a solution moves with its data: the equations of its active set, differentiated."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sparseqp.finish.active_set import ActiveSet
from sparseqp.model.arrays import Matrix, Vector, csc, entry_columns, largest
from sparseqp.model.errors import InputError
from sparseqp.model.inputs import as_finite_vector
from sparseqp.model.problem import PER_ROW, PER_VARIABLE, Problem, stacked_limits
from sparseqp.model.residuals import Point

NEGLIGIBLE = 1e-11  # a slack or a multiplier, beside the largest of its kind
UNSOLVABLE = 1e-7  # the share of a right-hand side that refinement leaves if there is no solution
BLOWN_UP = 1e14  # a solution so much larger than its right-hand side rests on rounding
PROJECTIONS = 3


@dataclass(frozen=True, eq=False)
class Derivative:
    """The rates of change of a solution along a change of its data.

    Attributes
    ----------
    x, y, z : ndarray
    degenerate : bool
        Whether the solution may have no derivative. ``message`` then says why, and what these are.
    message : str
    """

    x: Vector
    y: Vector
    z: Vector
    degenerate: bool
    message: str


@dataclass(frozen=True, eq=False)
class Gradient:
    """The gradient of a linear function of the solution with respect to each part of the data.

    Attributes
    ----------
    P, A : sparse matrices
        On the patterns of the problem's own. P is symmetric.
    q, l, u, lb, ub : ndarray
        An equation's gradient is under the limit that its multiplier presses on, so that ``l + u``
        is the one for moving both.
    degenerate : bool
    message : str
        As in `Derivative`.
    """

    P: Matrix
    q: Vector
    A: Matrix
    l: Vector
    u: Vector
    lb: Vector
    ub: Vector
    degenerate: bool
    message: str


class Sensitivity:
    """Differentiates one solution, with the factor of an engine that has units and stands there.

    ``is_exact`` says that the engine's working set is the active set, and no mere guess.
    """

    def __init__(self, problem: Problem, point: Point, engine: ActiveSet, is_exact: bool) -> None:
        self._problem, self._point, self._system, n = problem, point, engine.system, problem.n
        assert engine.units is not None
        unit, dual_unit = engine.units
        self._rhs_unit = np.concatenate([dual_unit[:n], unit[n:]])
        self._solution_unit = np.concatenate([unit[:n], dual_unit[n:]])

        lower, upper = stacked_limits(problem)
        activity = np.concatenate([point.x, problem.A @ point.x])
        multiplier = np.concatenate([point.z, point.y])
        slack = np.minimum(activity - lower, upper - activity) / unit
        is_reached = (engine.sides != 0) | (slack <= NEGLIGIBLE * largest(activity / unit))
        size = max(largest(multiplier / dual_unit), largest(problem.q / dual_unit[:n]))
        is_pressed = (engine.sides != 0) & (np.abs(multiplier / dual_unit) > NEGLIGIBLE * size)
        self._held = held = is_pressed | (lower == upper)
        self._at_upper = multiplier >= 0
        self._weak, self._is_exact = int(np.count_nonzero(is_reached & ~held)), is_exact
        self._members = np.concatenate([~held[:n], held[n:]])

    def derivative(self, changes: dict[str, Any]) -> Derivative:
        problem, (x, y, _), n = self._problem, self._point, self._problem.n
        cost, shift, lower, upper = _read_changes(problem, changes, x, y)
        moved = np.where(self._at_upper, upper, lower) * self._held
        rhs = np.concatenate(
            [-cost - problem.P @ moved[:n], moved[n:] - shift - problem.A @ moved[:n]]
        )
        dx, dy = np.split(self._solve(rhs), [n])
        dx += moved[:n]
        dz = np.where(self._held[:n], -(cost + problem.P @ dx + problem.A.T @ dy), 0.0)
        return Derivative(dx, dy, dz, *self._caveat())

    def adjoint(self, weights: Any) -> Gradient:
        problem, (x, y, _), n = self._problem, self._point, self._problem.n
        P, A = problem.P, problem.A
        weights = as_finite_vector("dx", weights, n, PER_VARIABLE)
        a, b = np.split(self._solve(np.concatenate([weights, np.zeros(problem.m)])), [n])
        by_limit = np.where(self._held, np.concatenate([weights - P @ a - A.T @ b, b]), 0.0)
        lb, l = np.split(np.where(self._at_upper, 0.0, by_limit), [n])
        ub, u = np.split(np.where(self._at_upper, by_limit, 0.0), [n])
        by_P, by_A = _on_pattern(P, -a / 2, x, x / -2, a), _on_pattern(A, -y, a, -b, x)
        return Gradient(by_P, 0.0 - a, by_A, l, u, lb, ub, *self._caveat())

    def _solve(self, rhs: Vector) -> Vector:
        """With the active set's equations; in the least-squares sense if they are singular."""
        system, rhs = self._system, rhs / self._rhs_unit * self._members
        system.select(self._members)
        if self._is_singular:
            unreachable = rhs
            for _ in range(PROJECTIONS):  # proximal steps leave the part that no solution reaches
                unreachable = (unreachable - system.times(system.step(unreachable))) * self._members
            rhs = rhs - unreachable
        return system.solve(rhs)[0] * self._solution_unit

    @cached_property
    def _is_singular(self) -> bool:
        probe = np.random.default_rng(0).normal(size=len(self._members))
        solution, residual = self._system.solve(probe, UNSOLVABLE / 1e3)
        return residual > UNSOLVABLE or largest(solution) > BLOWN_UP

    def _caveat(self) -> tuple[bool, str]:
        reasons = {
            "the exact active set was not found, so these rates are those of a guess": (
                not self._is_exact
            ),
            f"{self._weak} of the limits that hold have a zero multiplier, so the rates may differ "
            "on the two sides; these are the rates without those limits": self._weak,
            "x or the multipliers are not unique, or nearly so; these rates are a least-squares "
            "solution, and hold only for what is unique": self._is_singular,
        }
        message = "; ".join(reason for reason, applies in reasons.items() if applies)
        if message:
            message = f"the solution is degenerate: {message}"
            warnings.warn(message, RuntimeWarning, stacklevel=4)
        return bool(message), message


def _read_changes(
    problem: Problem, changes: dict[str, Any], x: Vector, y: Vector
) -> tuple[Vector, Vector, Vector, Vector]:
    """The rates, at a fixed x and y, of ``Px + q + A'y``, of ``Ax`` and of the stacked limits."""
    n, m = problem.n, problem.m

    def vector(name: str, size: int, sized_by: str) -> Vector:
        return as_finite_vector(name, changes.get(name, 0.0), size, sized_by)

    rates = Problem(changes.get("P"), vector("q", n, PER_VARIABLE), changes.get("A"))
    vector("offset", 1, "")
    cost, shift = rates.q + rates.P @ x, np.zeros(m)
    if "A" in changes:
        if rates.m != m:
            raise InputError(f"A has shape {rates.A.shape}, but needs {problem.A.shape}")
        cost, shift = cost + rates.A.T @ y, rates.A @ x
    lower, upper = (
        np.concatenate([vector(bound, n, PER_VARIABLE), vector(row, m, PER_ROW)])
        for bound, row in (("lb", "l"), ("ub", "u"))
    )
    return cost, shift, lower, upper


def _on_pattern(matrix: Matrix, a: Vector, b: Vector, c: Vector, d: Vector) -> Matrix:
    """The entries of ``a b' + c d'`` that a matrix stores."""
    rows, columns = matrix.indices, entry_columns(matrix)
    values = a[rows] * b[columns] + c[rows] * d[columns]
    return csc(values, rows.copy(), matrix.indptr.copy(), matrix.shape)
