"""The papers' last step (Monteiro-Adler 4.2, Kapoor-Vaidya 1.7): solve for the active set."""

import numpy as np

from sparseqp.linalg import NewtonSystem, Tolerance
from sparseqp.methods.monitor import Monitor
from sparseqp.model.arrays import Mask, Vector, largest
from sparseqp.model.problem import Problem
from sparseqp.model.residuals import Point

PINNED = 1e40  # the diagonal entry that holds a variable still, or a row's multiplier at zero
ROUNDS = 3
ACCURACY = 1e-14


def polish(problem: Problem, monitor: Monitor, system: NewtonSystem) -> None:
    """Guess which limits hold at the optimum, solve with them as equations, and offer the result.

    A wrong guess shows as a broken limit or a multiplier of the wrong sign, and is mended.
    """
    lower = np.concatenate([problem.lb, problem.l])
    upper = np.concatenate([problem.ub, problem.u])
    start = monitor.best
    activity = np.concatenate([start.x, problem.A @ start.x])
    multiplier = np.concatenate([start.z, start.y])
    fixed = lower == upper
    mistakes = np.inf
    at_lower, at_upper = fixed | (activity + multiplier < lower), activity + multiplier > upper
    for _ in range(ROUNDS):
        active = at_lower | at_upper
        activity, multiplier = _solve(
            problem, system, start, active, np.where(at_lower, lower, upper)
        )
        margin = 100 * ACCURACY * (1 + np.abs(activity))
        below, above = activity < lower - margin, activity > upper + margin
        backward = ~fixed & np.where(at_lower, multiplier > 0, multiplier < 0)
        wrong = backward & (np.abs(multiplier) > 100 * ACCURACY)
        multiplier[backward] = 0.0
        x = np.minimum(np.maximum(activity[: problem.n], problem.lb), problem.ub)
        monitor.offer(Point(x, multiplier[problem.n :], multiplier[: problem.n]))
        before, mistakes = mistakes, np.count_nonzero(wrong | (below | above) & ~active)
        if not 0 < mistakes < before:
            return
        at_lower = np.where(active, at_lower & ~wrong, below)
        at_upper = np.where(active, at_upper & ~wrong, above)


def _solve(
    problem: Problem, system: NewtonSystem, start: Point, active: Mask, limits: Vector
) -> tuple[Vector, Vector]:
    """The activities and multipliers nearest the start that are optimal for an active set."""
    n, P, A = problem.n, problem.P, problem.A
    x, y = np.where(active[:n], limits[:n], start.x), start.y * active[n:]
    At = A.T
    moving = np.concatenate([~active[:n], active[n:]])
    gradient = P @ x + problem.q + At @ y
    rhs = np.where(moving, np.concatenate([-gradient, limits[n:] - A @ x]), 0.0)
    system.factor(PINNED * ~moving)
    tolerance = Tolerance(ACCURACY * (1 + largest(y)), ACCURACY * (1 + largest(x)))
    step = system.solve(rhs, tolerance) * moving
    x, y = x + step[:n], y + step[n:]
    z = -(P @ x + problem.q + At @ y) * active[:n]
    return np.concatenate([x, A @ x]), np.concatenate([z, y])
