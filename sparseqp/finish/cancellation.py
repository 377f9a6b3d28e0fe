"""Finish at an optimum whose terms are so large that their rounding alone misses the tolerance."""

from math import frexp, fsum, inf

import numpy as np

from sparseqp.finish._nudging import nudge
from sparseqp.model.arrays import EPSILON, Vector
from sparseqp.model.problem import Problem, derived, stacked_limits
from sparseqp.model.residuals import Point, Residuals, measure, over_tolerance

# The terms inside each sum of the gap may cancel, so it may be off by this many of its last bits.
CANCELLING = 1e3


def despite_rounding(
    problem: Problem, point: Point, found: Residuals, eps_abs: float, eps_rel: float
) -> tuple[Point, Residuals, bool]:
    """The point to return, its residuals, and whether they meet the tolerance by luck alone."""
    error = found.error(eps_abs, eps_rel)
    swamped = is_swamped(problem, point, found, max(eps_abs, eps_rel))
    if error < inf and (swamped or error > 1):
        other = with_exact_product(problem, point, found) if swamped else point
        if problem.P.nnz:
            other = without_rounding_gap(problem, other, eps_abs, eps_rel)
        allowed = eps_abs + eps_rel * found.dual_scale
        if found.dual > allowed:
            other = without_rounding_residual(problem, other, allowed)
        if (mended := measure(problem, other)).error(eps_abs, eps_rel) <= 1:
            return other, mended, False
    elif error <= 1 and not eps_rel and eps_abs < CANCELLING * EPSILON * found.gap_scale:
        point = with_plain_gap(problem, point, eps_abs)
        found = measure(problem, point)
    return point, found, swamped and error <= 1


def is_swamped(problem: Problem, point: Point, found: Residuals, tolerance: float) -> bool:
    """Whether the rounding of ``x'Px`` is far beyond the tolerance, and its gap mere luck.

    Where the bound on that rounding allows it, it is measured in the widest floats there are.
    """
    allowed = 100 * max(tolerance, 1e-8) * (1 + found.gap_scale)
    if not EPSILON * found.quadratic_terms > allowed:
        return False
    x = point.x.astype(np.longdouble)
    objective = x @ (problem.P.astype(x.dtype) @ x / 2 + problem.q) + problem.offset
    unseen = np.finfo(x.dtype).eps * found.quadratic_terms
    return bool(2 * abs(found.objective - objective) + unseen > allowed)


def without_rounding_residual(problem: Problem, point: Point, allowed: float) -> Point:
    """The point with the last bits of its multipliers chosen to cancel the rounding in ``A'y``.

    Beside coefficients of 1e9, such as Unix times, one such bit is a dual residual of 1e-7.
    """
    point = Point(point.x, point.y.copy(), point.z.copy())
    nudge(problem, *point, allowed)
    return point


def with_exact_product(problem: Problem, point: Point, found: Residuals) -> Point:
    """The point with x rounded just so far that ``Px``, in any order, has no rounding error.

    For a P of small whole numbers that costs a few bits. For most others it ruins the point.
    """
    P, x = problem.P, point.x
    spacing = 2.0 ** (frexp(found.hessian_terms)[1] - 53) / _common_unit(P.data[P.data != 0])
    rounded = np.where(np.diff(P.indptr) > 0, np.round(x / spacing) * spacing, x)
    return point._replace(x=rounded)


def without_rounding_gap(problem: Problem, point: Point, eps_abs: float, eps_rel: float) -> Point:
    """The point with its multipliers scaled by 1 + t, for the t that closes its gap.

    A large x or y turns the rounding in the residuals into a gap that no iteration can remove. This
    trades it for t times the gradient in the dual one. A gap from real slacks stays.
    """
    x, y, z = point
    multipliers, activity = np.concatenate([z, y]), np.concatenate([x, problem.A @ x])
    lower, upper = stacked_limits(problem)
    limits = np.where(multipliers > 0, upper, lower)
    limits = np.where(np.isfinite(limits), limits, activity)
    support = fsum(limits * multipliers)
    rounding = EPSILON * np.concatenate([np.abs(x), abs(problem.A) @ np.abs(x)])
    complementarity = np.abs(multipliers) @ np.maximum(np.abs(limits - activity) - rounding, 0.0)
    if not support or over_tolerance(complementarity, abs(support), eps_abs, eps_rel) > 1:
        return point
    # x'Px has to round as it does where the point is measured.
    objective = measure(derived(problem, offset=0.0), point).objective
    factor = (fsum(x * problem.q) - 2 * objective) / support
    return Point(x, factor * y, factor * z)


def with_plain_gap(problem: Problem, point: Point, allowed: float) -> Point:
    """An optimal point, moved in its last bits so that sums in plain floats also confirm its gap.

    `measure` adds in extended precision. Where an absolute tolerance is a few roundings of the
    gap's terms, a user's own check can differ by as much, so the gap is shifted to where both pass.
    """
    x, y, z = point
    primal = x @ (problem.P @ x) + problem.q @ x
    limits = np.concatenate(
        [np.where(y > 0, problem.u, problem.l), np.where(z > 0, problem.ub, problem.lb)]
    )
    finite, multipliers = np.isfinite(limits), np.concatenate([y, z])
    support = limits[finite] @ multipliers[finite]
    for share in np.linspace(0.05, 1, 20) if support and abs(primal + support) > allowed else ():
        moved = multipliers - share * (primal + support) / support * multipliers
        other = Point(x, moved[: len(y)], moved[len(y) :])
        if abs(primal + limits[finite] @ moved[finite]) <= allowed and (
            measure(problem, other).error(allowed, 0) <= 1
        ):
            return other
    return point


def _common_unit(values: Vector) -> float:
    """The largest power of two of which every value is a whole multiple."""
    fractions, exponents = np.frexp(values)
    digits = np.ldexp(fractions, 53).astype(np.int64)
    return float(np.ldexp(digits & -digits, exponents - 53).min())
