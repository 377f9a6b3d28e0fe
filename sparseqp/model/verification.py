"""Check an answer against a problem, trusting nothing about where it came from."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sparseqp.model.arrays import Vector
from sparseqp.model.certificates import farkas_flaw, feasibility_flaw, ray_flaw
from sparseqp.model.errors import InputError
from sparseqp.model.inputs import as_vector
from sparseqp.model.problem import Problem, checked, column_name, row_name, stacked_limits
from sparseqp.model.residuals import Point, Residuals, measure
from sparseqp.model.result import Basis, Status
from sparseqp.model.settings import Settings

OBJECTIVE_AGREEMENT = 1e-9  # relative, between a stated objective and the one recomputed


@dataclass(frozen=True)
class Verification:
    """What `verify` found. It is true when the answer holds."""

    ok: bool
    message: str
    residuals: Residuals | None = None

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        return f"{'verified' if self.ok else 'not verified'}: {self.message}"


def verify(
    problem: Problem, result: Any, *, eps_abs: float = 1e-8, eps_rel: float = 1e-8
) -> Verification:
    """Check the claim of a result on the problem's own data.

    A claim of ``infeasible`` needs a Farkas vector, and one of ``unbounded`` a feasible point and a
    ray. For any other status the question is whether the point is optimal, and agrees with the
    ``basis`` if there is one. The rank of a basis is not checked.

    Parameters
    ----------
    problem : Problem
        It is taken to be convex.
    result : Result, or any object with ``status``, ``x``, ``y``, ``z`` and, if unbounded, ``ray``
    eps_abs, eps_rel : float
        As in `sparseqp.solve`.

    Examples
    --------
    >>> import sparseqp
    >>> problem = sparseqp.Problem(P=[[2]], q=[-4], ub=[1])
    >>> sparseqp.verify(problem, sparseqp.solve(problem)).ok
    True
    """
    Settings(eps_abs=eps_abs, eps_rel=eps_rel)
    checked(problem)
    if not all(hasattr(result, name) for name in ("status", "x", "y", "z")):
        raise InputError(f"result needs status, x, y and z; a {type(result).__name__} has not")

    def vector(name: str, size: int) -> Vector:
        return as_vector(f"the result's {name}", getattr(result, name), size, " for this problem")

    point = Point(vector("x", problem.n), vector("y", problem.m), vector("z", problem.n))
    if result.status == Status.INFEASIBLE:
        flaw = farkas_flaw(problem, point.y, point.z)
        return Verification(flaw is None, flaw or "the limits contradict each other")
    if result.status == Status.UNBOUNDED:
        if getattr(result, "ray", None) is None:
            flaw = "there is no ray"
        else:
            flaw = feasibility_flaw(problem, point.x, eps_abs, eps_rel)
            flaw = flaw or ray_flaw(problem, vector("ray", problem.n))
        return Verification(flaw is None, flaw or "x is feasible and the ray has no end")
    residuals = measure(problem, point)
    error = residuals.error(eps_abs, eps_rel)
    if error > 1:
        return Verification(False, f"{residuals}: {error:.3g} times the tolerance", residuals)
    actual, stated = (
        problem.objective_sign * residuals.objective,
        getattr(result, "objective", None),
    )
    allowed = eps_abs + max(eps_rel, OBJECTIVE_AGREEMENT) * max(abs(actual), residuals.gap_scale)
    if stated is not None and not abs(stated - actual) <= allowed:
        return Verification(False, f"the objective at x is {actual!r}, not {stated!r}", residuals)
    basis = getattr(result, "basis", None)
    if isinstance(basis, Basis) and (flaw := basis_flaw(problem, point, basis, eps_abs, eps_rel)):
        return Verification(False, flaw, residuals)
    return Verification(True, f"optimal, with {residuals}", residuals)


def basis_flaw(
    problem: Problem, point: Point, basis: Basis, eps_abs: float, eps_rel: float
) -> str | None:
    """Why the statuses are not those of an optimal point, or None if they are."""
    n, (x, y, z), (lower, upper) = problem.n, point, stacked_limits(problem)
    statuses = np.concatenate(basis)
    is_basic = statuses == "basic"
    if (len(basis.columns), len(basis.rows), is_basic.sum()) != (n, problem.m, problem.m):
        return "the basis needs a status for each variable and row, and a basic one for each row"
    values, multipliers = np.concatenate([x, problem.A @ x]), np.concatenate([z, y])
    at_lower, at_upper = statuses == "lower", statuses == "upper"
    is_free = (statuses == "free") & np.isinf(lower) & np.isinf(upper)
    limits = np.where(at_lower, lower, np.where(at_upper, upper, np.where(is_free, 0.0, np.inf)))
    eps = max(eps_abs, eps_rel)
    distance = np.where(is_basic, 0.0, np.abs(values - limits))
    is_placed = distance <= eps
    if not is_placed.all():
        is_placed = distance <= eps * (1 + np.concatenate([abs(x), abs(problem.A) @ abs(x)]))
    is_signed = (at_lower | (multipliers >= 0)) & (at_upper | (multipliers <= 0))
    for wrong, what in (~is_placed, "value"), (~is_signed, "multiplier"):
        if wrong.any():
            k = int(wrong.argmax())
            name = (
                f"variable {column_name(problem, k)}"
                if k < n
                else f"row {row_name(problem, k - n)}"
            )
            return f'the {what} of {name} does not fit its status in the basis, "{statuses[k]}"'
    return None
