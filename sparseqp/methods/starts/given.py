"""Check the user's strictly feasible start and weights, and restate them for pairs."""

from typing import Any, NoReturn

import numpy as np

from sparseqp.methods.pairs import Interior, LimitPairs
from sparseqp.model.arrays import Vector
from sparseqp.model.errors import InputError
from sparseqp.model.inputs import as_finite_vector
from sparseqp.model.problem import Problem, column_name, row_name, stacked_limits
from sparseqp.model.residuals import Point, measure
from sparseqp.model.settings import Settings
from sparseqp.transforms.chain import Chain

EQUATION_TOLERANCE = 1e-8  # relative; a step takes out this much along with its own rounding


def pair_weights(pairs: LimitPairs, given: Any) -> Vector:
    """One weight for each pair, from one for each variable and row. Both its limits share it."""
    n, m = pairs.problem.n, pairs.problem.m
    weights = as_finite_vector("weights", given)
    rows_count = bool((pairs.owner >= n).any())
    if len(weights) != n + m and (rows_count or len(weights) != n):
        needs = f"{n + m}, one for each variable and then for each row"
        needs = needs if rows_count else f"{n}, one for each variable"
        raise InputError(f"weights has {len(weights)} entries, but needs {needs}")
    if len(wrong := pairs.owner[weights[pairs.owner] <= 0]):
        raise InputError(f"weights[{wrong[0]}] is {weights[wrong[0]]:g}, but must be positive")
    return weights[pairs.owner]


def interior_start(
    pairs: LimitPairs, settings: Settings, chain: Chain, weights: Vector | None
) -> Interior:
    """``settings.start`` as an iterate. The chain must have scaled the problem, and no more."""
    problem, (x, y, z) = pairs.problem, settings.start
    if not z.any():
        z = -(problem.P @ x + problem.q + problem.A.T @ y)
    _check_strictly_feasible(chain.original, chain.undo(Point(x, y, z)))
    x = np.where(pairs.fixed[: problem.n], problem.lb, x)
    slacks = pairs.slacks(np.concatenate([x, problem.A @ x]))
    duals = np.maximum(-pairs.sign * np.concatenate([z, y])[pairs.owner], 0.0)
    # Between two limits only the difference of the two duals counts, so both may rise together.
    # They do until neither product is below its weight, or else below the usual product.
    if weights is None:
        weights = np.full(len(pairs), np.mean((slacks * duals)[duals > 0]) if duals.any() else 1)
    rise = np.zeros(len(pairs.fixed))
    np.maximum.at(rise, pairs.owner, weights / slacks - duals)
    duals += (rise * (pairs.summed(np.ones(len(pairs))) == 2))[pairs.owner]
    return Interior(slacks, duals, x, y * pairs.fixed[problem.n :])


def _check_strictly_feasible(problem: Problem, point: Point) -> None:
    lower, upper = stacked_limits(problem)
    activity = np.concatenate([point.x, problem.A @ point.x])
    multiplier = np.concatenate([point.z, point.y])
    residuals = measure(problem, point)

    def name(at: Any) -> str:
        row = at - problem.n
        return (
            f"variable {column_name(problem, at)}" if row < 0 else f"row {row_name(problem, row)}"
        )

    off = np.abs(activity - lower) > EQUATION_TOLERANCE * (1 + residuals.primal_scale)
    for at in np.flatnonzero(
        np.where(lower == upper, off, (activity <= lower) | (activity >= upper))
    ):
        wanted = f"strictly between {lower[at]:g} and {upper[at]:g}"
        wanted = f"{lower[at]:.12g}" if lower[at] == upper[at] else wanted
        _refuse(f"{name(at)} is {activity[at]:.12g}, but must be {wanted}")
    sign = np.isfinite(upper).astype(int) - np.isfinite(lower)
    for at in np.flatnonzero((sign != 0) & (sign * multiplier <= 0)):
        wanted = "positive, for an upper" if sign[at] > 0 else "negative, for a lower"
        _refuse(f"the multiplier of {name(at)} is {multiplier[at]:g}, but must be {wanted} limit")
    if residuals.dual > EQUATION_TOLERANCE * (1 + residuals.dual_scale):
        _refuse(
            f"Px + q + A'y + z must be 0, as must a multiplier that has no limit, "
            f"but an entry is {residuals.dual:.3g} off"
        )


def _refuse(flaw: str) -> NoReturn:
    raise InputError(
        f"achache needs a strictly feasible start: {flaw}. Leave start out, and it finds its own"
    )
