"""The papers' last step (Monteiro-Adler 4.2, Kapoor-Vaidya 1.7): solve for the active set."""

from collections.abc import Iterator

import numpy as np

from sparseqp.linalg import PINNED, Accuracy, NewtonSystem
from sparseqp.model.arrays import Mask, Vector, largest
from sparseqp.model.problem import Problem, stacked_limits
from sparseqp.model.residuals import Point

ACCURACY = 1e-14
REGULARISATION = 1e-9


def active_set_points(
    problem: Problem, system: NewtonSystem, start: Point, earlier: Point | None = None
) -> Iterator[tuple[Point, int]]:
    """Guess from a point which limits hold at the optimum, and solve with them as equations.

    A wrong guess shows as a broken limit or a multiplier of the wrong sign. Each point comes with
    the number of these, which are mended for the next one for as long as they get fewer.
    """
    n = problem.n
    lower, upper = stacked_limits(problem)
    fixed = lower == upper
    stacked = np.concatenate([start.x, start.y])
    at_lower, at_upper = _guess(system, lower, upper, start, earlier)
    mistakes = len(lower) + 1
    while True:
        active = at_lower | at_upper
        limits = np.where(at_lower, lower, upper)
        activity, multiplier = _solve_for(problem, system, stacked, active, limits)
        margin = 100 * ACCURACY * (1 + np.abs(activity))
        below, above = ~active & (activity < lower - margin), ~active & (activity > upper + margin)
        backward = ~fixed & ((multiplier > 0) == at_lower)
        released = backward & (np.abs(multiplier) > 100 * ACCURACY)
        multiplier[backward] = 0.0
        x = np.minimum(np.maximum(activity[:n], problem.lb), problem.ub)
        before, mistakes = mistakes, int(np.count_nonzero(released | below | above))
        yield Point(x, multiplier[n:], multiplier[:n]), mistakes
        if not 0 < mistakes < before:
            return
        at_lower, at_upper = at_lower & ~released | below, at_upper & ~released | above


def _guess(
    system: NewtonSystem, lower: Vector, upper: Vector, point: Point, earlier: Point | None
) -> tuple[Mask, Mask]:
    """A limit is active if its slack has shrunk more than its multiplier since an earlier iterate.

    That is Tapia's indicator, which needs no common unit. Without an earlier iterate, it is active
    if the slack is the smaller of the two.
    """
    activity, multiplier = _stacked(system, point)
    limit = np.where(multiplier > 0, upper, lower)
    slack, size = (limit - activity) * np.sign(multiplier), np.abs(multiplier)
    unit: Vector | float = (1 + largest(activity)) / (1 + largest(multiplier))
    if earlier is not None:
        activity_then, multiplier_then = _stacked(system, earlier)
        own_unit = (limit - activity_then) / multiplier_then
        unit = np.where((own_unit > 0) & (multiplier_then * multiplier > 0), own_unit, unit)
    active = slack < unit * size
    return (lower == upper) | active & (multiplier < 0), active & (multiplier > 0)


def _stacked(system: NewtonSystem, point: Point) -> tuple[Vector, Vector]:
    activity = system.times(np.concatenate([point.x, point.y]))
    activity[: len(point.x)] = point.x
    return activity, np.concatenate([point.z, point.y])


def _solve_for(
    problem: Problem, system: NewtonSystem, stacked: Vector, active: Mask, limits: Vector
) -> tuple[Vector, Vector]:
    """The activities (x, Ax) and multipliers (z, y) of an active set, nearest ``stacked``."""
    n = problem.n
    moving = np.concatenate([~active[:n], active[n:]])
    stacked = np.where(moving, stacked, np.concatenate([limits[:n], np.zeros(problem.m)]))
    wanted = np.concatenate([-problem.q, limits[n:]])
    x_size, y_size = 1 + largest(stacked[:n]), 1 + largest(stacked[n:])
    unit = x_size / y_size
    system.factor(PINNED * ~moving, (REGULARISATION / unit, REGULARISATION * unit))
    rhs = np.where(moving, wanted - system.times(stacked), 0.0)
    tolerance = Accuracy(ACCURACY * y_size, ACCURACY * x_size)
    stacked += system.solve(rhs, tolerance, insist=False) * moving
    image = system.times(stacked)
    z = (wanted[:n] - image[:n]) * active[:n]
    return np.concatenate([stacked[:n], image[n:]]), np.concatenate([z, stacked[n:]])
