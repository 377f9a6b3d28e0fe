"""Start the predictor-corrector from the solution of a nearby problem."""

import numpy as np

from sparseqp.linalg import NewtonSystem
from sparseqp.methods.predictor_corrector.iterate import Iterate
from sparseqp.model.arrays import Vector
from sparseqp.model.problem import Problem
from sparseqp.model.residuals import Point


def warm_start(iterate: Iterate, problem: Problem, system: NewtonSystem, start: Point) -> bool:
    """Move a solution onto the central path, as far in as its residuals on the new data call for.

    The answer is false if those are as large as the solution itself, which is then of no use.
    """
    n = problem.n
    x = np.minimum(np.maximum(start.x, problem.lb), problem.ub)
    image = system.times(np.concatenate([x, start.y]))
    activity, multiplier = np.concatenate([x, image[n:]]), np.concatenate([start.z, start.y])
    violation = image[n:] - np.minimum(np.maximum(image[n:], problem.l), problem.u)
    primal = max(_root_mean_square(violation), _root_mean_square(x - start.x))
    dual = _root_mean_square(image[:n] + problem.q + start.z)
    x_size, y_size = _mean_size(activity) + 1e-3, _mean_size(multiplier) + 1e-3
    relative_residual = max(primal / x_size, dual / y_size, 1e-6)
    if not relative_residual < 1:
        return False
    mu, unit = relative_residual * x_size * y_size, x_size / y_size
    # The positive pair with the same difference, in common units, whose product is mu.
    owner, sign, limit = iterate.side_table()
    slack = sign * (activity[owner] - limit)
    difference = slack - unit * np.maximum(-sign * multiplier[owner], 0.0)
    larger = (np.abs(difference) + np.sqrt(difference**2 + 4 * unit * mu)) / 2
    slack = np.where(difference > 0, larger, unit * mu / larger)
    iterate.place(activity, multiplier, slack, mu / slack)
    return True


def _root_mean_square(vector: Vector) -> float:
    return _mean_size(vector * vector) ** 0.5


def _mean_size(vector: Vector) -> float:
    return float(np.abs(vector).sum()) / max(len(vector), 1)
