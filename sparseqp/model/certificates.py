"""Proofs of infeasibility and unboundedness, and how to check them.

Every test is componentwise, a sum against the size of its own terms. So no rescaling of rows or
variables changes a verdict, and a certificate that passes is exact for a problem whose matrix
entries differ from the given ones by at most the fraction `CANCELLATION`.

That is not enough where the slightest change makes a problem infeasible, as it does an equation
written as two inequalities. So what a certificate leaves uncancelled must also be too little to
matter at points of the size that a solution would have.
"""

from typing import NamedTuple, Self

import numpy as np

from sparseqp.model.arrays import EPSILON, Matrix, Vector, csc, largest
from sparseqp.model.compiled.matrices import first_crossed
from sparseqp.model.problem import Problem, column_name, row_name, stacked_limits
from sparseqp.model.residuals import Point, measure, over_tolerance
from sparseqp.model.result import Conflict

CANCELLATION = 1e-10  # how nearly a sum that should vanish must do so
LEAST_MARGIN = 1e-13  # how clearly a sum that should be negative must be so
SAFETY = 1e3  # and how much more clearly than the others vanish
REACH = 100  # a certificate must hold for points this much larger than those at hand
NOISE = 1e-14  # the share of its terms that rounding may leave in a sum
MOST_NOISE = 1e-3  # a violation beyond this is not put down to rounding, however far out x is
NO_CONTRADICTION = "the limits, weighted by their multipliers, do not contradict each other"


def farkas_flaw(problem: Problem, y: Vector, z: Vector, x: Vector | None = None) -> str | None:
    """Why (y, z) does not prove infeasibility, or None if it does.

    If ``A'y + z = 0``, then ``y'Ax + z'x`` is 0 for every x, while the limits hold it below the sum
    of each multiplier times its limit. So that sum must not be negative. The size of a solution is
    taken from ``x``, if given, and from the bounds.
    """
    if crossed_limits(problem):
        return None
    terms = support_terms(problem, y, z)
    if not np.isfinite(terms).all():
        return "a multiplier is on an infinite limit"
    if not _clearly_negative(terms, 0.0):
        return NO_CONTRADICTION
    left, sums = np.abs(y @ problem.A + z), np.abs(y) @ _sizes(problem.A)
    leftover = _worst_share(left, sums)
    if not leftover <= CANCELLATION:
        return f"A'y + z is not zero: {leftover:.1e} of its terms is left"
    x = np.clip(0.0 if x is None else x, problem.lb, problem.ub)
    proved = _clearly_negative(terms, leftover) and -terms.sum() > _worth(left, sums, x)
    return None if proved else NO_CONTRADICTION


def ray_flaw(problem: Problem, ray: Vector, y: Vector | None = None) -> str | None:
    """Why the objective need not fall for ever along a ray, or None if it does.

    ``y`` gives the size that the rows' multipliers would have at a solution.
    """
    if _outward(ray, problem.lb, problem.ub).any():
        return "the ray leaves the bounds"
    size, slopes = np.abs(ray), problem.q * ray
    left, sums = _outward(problem.A @ ray, problem.l, problem.u), _sizes(problem.A) @ size
    rows = _worst_share(left, sums)
    if not rows <= CANCELLATION:
        return f"the ray leaves a row's limits, by {rows:.1e} of its terms"
    curvature = _worst_share(np.abs(problem.P @ ray), _sizes(problem.P) @ size)
    # A positive definite P may be conditioned as badly as 1e10; its minimum is still a minimum.
    if not curvature <= CANCELLATION / SAFETY:
        return f"P times the ray is not zero: {curvature:.1e} of its terms is left"
    least = 0.0 if y is None else _worth(left, sums, y)
    if not (_clearly_negative(slopes, max(rows, curvature)) and -slopes.sum() > least):
        return "the objective does not fall along the ray"
    return None


def feasibility_flaw(problem: Problem, x: Vector, eps_abs: float, eps_rel: float) -> str | None:
    """Why x is not a feasible point for a ray to start from, or None if it is.

    The tolerance follows the sizes that the limits force, not those of x: far enough along a ray,
    any violation would look small. It is also each row's own, so no large limit excuses another.
    """
    lower, upper = stacked_limits(problem)
    found = measure(problem, Point(x, np.zeros(problem.m), -(problem.P @ x + problem.q)), eps_rel)
    forced = largest(np.clip(0.0, lower, upper))
    tolerance = max(eps_abs, eps_rel)
    if (
        over_tolerance(found.primal, forced, eps_abs, eps_rel) <= 1
        and found.rowwise <= tolerance
        and (found.primal_excess <= tolerance or _measured_excess(problem, x) <= tolerance)
    ):
        return None
    return f"x is outside the limits by {found.primal:.1e}"


def plain_violation(problem: Problem, x: Vector) -> float:
    """The worst violation that is neither small nor within the last three bits of its terms."""
    violation, terms = _violations(problem, x)
    return largest(violation[violation > np.maximum(8 * EPSILON * terms, MOST_NOISE)])


def _measured_excess(problem: Problem, x: Vector) -> float:
    violation, terms = _violations(problem, x)
    return float(np.maximum(violation - np.minimum(NOISE * terms, MOST_NOISE), 0).sum())


def _violations(problem: Problem, x: Vector) -> tuple[Vector, Vector]:
    """The most that each limit can be violated by, and the size of its terms.

    The sums are in the widest floats there are, whose rounding hides less of a violation far out.
    """
    lower, upper = stacked_limits(problem)
    wide = x.astype(np.longdouble)
    activity = np.concatenate([wide, problem.A.astype(wide.dtype) @ wide])
    terms = np.concatenate([np.abs(x), _sizes(problem.A) @ np.abs(x)])
    violation = np.maximum(lower - activity, activity - upper) + np.finfo(wide.dtype).eps * terms
    return violation.astype(float), terms


class Contradiction(NamedTuple):
    """The size of the conflict that a Farkas vector proves."""

    total: float  # the least sum of violations that its rows and bounds can have
    relative: float  # the least violation of the worst of them, over 1 plus its limit
    share: float  # of the terms that sum to it

    @classmethod
    def of(cls, problem: Problem, y: Vector, z: Vector) -> Self:
        terms, weights = support_terms(problem, y, z), np.abs(np.concatenate([y, z]))
        margin, size = -float(terms.sum()), float(np.abs(terms).sum())
        return cls(margin / largest(weights), margin / (size + weights.sum()), margin / size)


def crossed_limits(problem: Problem) -> list[Conflict]:
    """The two sides of the first row or variable whose lower limit is above its upper one."""
    for kind, lower, upper, name in (
        ("row", problem.l, problem.u, row_name),
        ("bound", problem.lb, problem.ub, column_name),
    ):
        if (at := first_crossed(lower, upper)) >= 0:
            sides = ("lower", float(lower[at])), ("upper", float(upper[at]))
            return [Conflict(kind, at, name(problem, at), *side, 0.5) for side in sides]
    return []


def conflicts(problem: Problem, y: Vector, z: Vector) -> list[Conflict]:
    """The limits in a Farkas vector, by their share of the coefficients that cancel in it."""
    weights = np.concatenate([np.abs(y) * (_sizes(problem.A) @ np.ones(problem.n)), np.abs(z)])
    multipliers = np.concatenate([y, z])
    weights = np.where(weights > 0, weights, np.abs(multipliers))  # an empty row counts as 1
    weights[problem.m :][np.abs(z) <= CANCELLATION * (_sizes(problem.A).T @ np.abs(y))] = 0.0
    limits, total = _limits(problem, y, z), weights.sum()
    found = []
    for at in np.argsort(-weights, kind="stable")[: np.count_nonzero(weights)].tolist():
        position = at if at < problem.m else at - problem.m
        kind, name = ("row", row_name) if at < problem.m else ("bound", column_name)
        side = "upper" if multipliers[at] > 0 else "lower"
        share = float(weights[at] / total)
        found.append(
            Conflict(kind, position, name(problem, position), side, float(limits[at]), share)
        )
    return found


def _sizes(matrix: Matrix) -> Matrix:
    return csc(np.abs(matrix.data), matrix.indices, matrix.indptr, matrix.shape)


def _limits(problem: Problem, y: Vector, z: Vector) -> Vector:
    return np.concatenate(
        [np.where(y > 0, problem.u, problem.l), np.where(z > 0, problem.ub, problem.lb)]
    )


def support_terms(problem: Problem, y: Vector, z: Vector) -> Vector:
    """Each multiplier that is not zero, times its limit."""
    multipliers = np.concatenate([y, z])
    used = multipliers != 0
    return multipliers[used] * _limits(problem, y, z)[used]


def _outward(move: Vector, lower: Vector, upper: Vector) -> Vector:
    """How fast each entry of a direction heads for a finite limit."""
    return np.abs(move) * np.isfinite(np.where(move > 0, upper, lower))


def _worst_share(leftover: Vector, terms: Vector) -> float:
    return largest(leftover / np.maximum(terms, 1e-290))


def _worth(leftover: Vector, terms: Vector, point: Vector) -> float:
    """What the leftovers of some sums, and their rounding, can amount to at a point."""
    return float((REACH * leftover + NOISE * terms) @ np.abs(point))


def _clearly_negative(terms: Vector, leftover: float) -> bool:
    return bool(-terms.sum() > max(LEAST_MARGIN, SAFETY * leftover) * np.abs(terms).sum())
