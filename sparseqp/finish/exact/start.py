"""From a solution in floats to a rational point and a basis from which to pivot."""

from fractions import Fraction

import numpy as np
from scipy.linalg import qr

from sparseqp.finish.exact.arithmetic import Rational, rational
from sparseqp.finish.exact.conditions import Conditions
from sparseqp.model.arrays import Vector
from sparseqp.model.problem import Problem
from sparseqp.model.residuals import Point

SIMPLE_DENOMINATOR = 1000
DEPENDENT = 1e-10  # a column that adds less than this to the others is left out of the basis


def nearby_values(problem: Problem, point: Point, conditions: Conditions) -> list[Rational]:
    """Short rationals near a point, which meet all the conditions but perhaps the equations."""
    activities, multipliers = [], []
    floats = np.concatenate([point.x, problem.A @ point.x]), np.concatenate([point.z, point.y])
    for activity, multiplier, lower, upper in zip(
        *floats, conditions.lower, conditions.upper, strict=True
    ):
        at = _short(activity)
        total = at + _short(multiplier)  # beyond a limit if the multiplier outweighs the slack
        if lower is not None and (total < lower or at < lower or lower == upper):
            at, signed = lower, _short(multiplier if lower == upper else min(multiplier, 0.0))
        elif upper is not None and (total > upper or at > upper):
            at, signed = upper, _short(max(multiplier, 0.0))
        else:
            signed = rational(0)
        activities.append(at)
        multipliers.append(signed)
    return activities + multipliers


def _short(value: float) -> Rational:
    """The simple fraction that a value is close to, by continued fractions, or else 12 digits."""
    simple = Fraction(value).limit_denominator(SIMPLE_DENOMINATOR)
    close = abs(simple - value) <= 1e-13 + 1e-10 * min(abs(value), 1.0)
    return rational(simple if close else Fraction(f"{value:.11e}"))


def unit_basis(conditions: Conditions) -> list[int]:
    """The basis of every z and r, which is never singular."""
    return [k + conditions.size * (k < conditions.n) for k in range(conditions.size)]


def likely_basis(conditions: Conditions, values: list[Rational]) -> list[int]:
    """One value of each pair: as many independent x and y as are free to move, and else z and r.

    Independent columns that span a symmetric matrix meet their own rows in a nonsingular block.
    """
    basis = unit_basis(conditions)
    ends = (conditions.interval(conditions.partner(v), values) for v in basis)
    moving = np.flatnonzero([low is None or low != high for low, high in ends])
    if len(moving):
        block = _equilibrated(conditions.matrix[:, moving][moving].toarray())
        triangle, order = qr(block, mode="r", pivoting=True)
        for k in moving[order[np.abs(triangle.diagonal()) > DEPENDENT]]:
            basis[k] = conditions.partner(basis[k])
    return basis


def _equilibrated(block: Vector) -> Vector:
    for _ in range(8):
        root = np.sqrt(np.abs(block).max(axis=0))
        root[root == 0] = 1.0
        block = block / root / root[:, None]
    return block
