"""The papers' last step (Monteiro-Adler 4.2, Kapoor-Vaidya 1.7): solve for the active set."""

from collections.abc import Iterator

import numpy as np

from sparseqp.linalg import PINNED, NewtonSystem, Tolerance
from sparseqp.linalg.regularisation import Regularisation
from sparseqp.model.arrays import Mask, Vector, largest
from sparseqp.model.problem import Problem, stacked_limits
from sparseqp.model.residuals import Point

ACCURACY = 1e-14
REG = 1e-9
LOG = []


def active_set_points(
    problem: Problem, system: NewtonSystem, start: Point, rounds: int
) -> Iterator[Point]:
    """Guess from a point which limits hold at the optimum, and solve with them as equations.

    A wrong guess shows as a broken limit or a multiplier of the wrong sign. It is mended for the
    next point, for as long as the mistakes get fewer.
    """
    n = problem.n
    lower, upper = stacked_limits(problem)
    fixed = lower == upper
    stacked = np.concatenate([start.x, start.y])
    pushed = np.concatenate([start.x + start.z, system.times(stacked)[n:] + start.y])
    at_lower, at_upper = fixed | (pushed < lower), pushed > upper
    mistakes = len(lower) + 1
    for _ in range(rounds):
        active = at_lower | at_upper
        limits = np.where(at_lower, lower, upper)
        activity, multiplier = _solve_for(problem, system, stacked, active, limits)
        margin = 100 * ACCURACY * (1 + np.abs(activity))
        below, above = ~active & (activity < lower - margin), ~active & (activity > upper + margin)
        backward = ~fixed & ((multiplier > 0) == at_lower)
        released = backward & (np.abs(multiplier) > 100 * ACCURACY)
        multiplier[backward] = 0.0
        x = np.minimum(np.maximum(activity[:n], problem.lb), problem.ub)
        before, mistakes = mistakes, np.count_nonzero(released | below | above)
        LOG.append(mistakes)
        yield Point(x, multiplier[n:], multiplier[:n])
        if not 0 < mistakes < before:
            return
        at_lower, at_upper = at_lower & ~released | below, at_upper & ~released | above


def _solve_for(
    problem: Problem, system: NewtonSystem, stacked: Vector, active: Mask, limits: Vector
) -> tuple[Vector, Vector]:
    """The activities (x, Ax) and multipliers (z, y) of an active set, nearest ``stacked``."""
    n = problem.n
    moving = np.concatenate([~active[:n], active[n:]])
    stacked = np.where(moving, stacked, np.concatenate([limits[:n], np.zeros(problem.m)]))
    wanted = np.concatenate([-problem.q, limits[n:]])
    x_size, y_size = 1 + largest(stacked[:n]), 1 + largest(stacked[n:])
    system.factor(PINNED * ~moving, Regularisation(REG * y_size / x_size, REG * x_size / y_size))
    rhs = np.where(moving, wanted - system.times(stacked), 0.0)
    tolerance = Tolerance(ACCURACY * y_size, ACCURACY * x_size)
    stacked += system.solve(rhs, tolerance, insist=False) * moving
    image = system.times(stacked)
    z = (wanted[:n] - image[:n]) * active[:n]
    return np.concatenate([stacked[:n], image[n:]]), np.concatenate([z, stacked[n:]])
