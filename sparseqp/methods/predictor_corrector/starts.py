"""Starting points for the predictor-corrector."""

import numpy as np

from sparseqp.linalg import PINNED, Accuracy, NewtonSystem
from sparseqp.methods.predictor_corrector._iterate import Direction, Iterate
from sparseqp.model.arrays import Mask, Vector, largest
from sparseqp.model.problem import Problem, stacked_limits
from sparseqp.model.residuals import Point

ROUGH = Accuracy(np.inf, np.inf)
FREE_WEIGHT = 1e-4  # a free variable has no multiplier to take up its dual residual
FAR = 1e4  # a slack this many times the usual size belongs to a limit that stands for infinity
STAND_IN = 1e9  # limits from here on do not count towards the usual size
LEAST_SHIFT, RELATIVE_SHIFT = 1e-3, 0.3  # the latter of the mean activity, or the mean gradient


def cold_start(iterate: Iterate, problem: Problem, system: NewtonSystem) -> None:
    """Mehrotra's start: least-squares primal and dual points, shifted inside and balanced."""
    n = problem.n
    lower, upper = stacked_limits(problem)
    fixed = lower == upper
    weights = np.where(np.isfinite(lower) | np.isfinite(upper), 1.0, FREE_WEIGHT)
    system.factor(np.concatenate([np.where(fixed[:n], PINNED, weights[:n]), ~fixed[n:]]))

    nearest = np.minimum(np.maximum(lower, 0.0), upper)
    stacked, rhs = nearest.copy(), np.zeros(len(lower))
    stacked[n:] = 0.0
    rhs[n:] = nearest[n:] - system.times(stacked)[n:]
    stacked[:n] += system.solve(rhs, ROUGH)[:n] * ~fixed[:n]
    image = system.times(stacked)
    activity = np.concatenate([stacked[:n], image[n:]])

    rhs[:n], rhs[n:] = -problem.q - image[:n], 0.0
    multiplier = system.solve(rhs, ROUGH)
    iterate.activity[:], iterate.multiplier[:] = activity, multiplier
    if iterate.sides:
        slack = iterate.sign * (activity[iterate.owner] - iterate.limit)
        price = -iterate.sign * (multiplier / (1 + (upper - lower < np.inf)))[iterate.owner]
        far = slack > FAR * max(largest(activity), 1.0)
        if far.any():
            far &= slack > FAR * _usual_limit(iterate.limit)
            price[far] = 0.0
        slack += max(-1.5 * slack.min(), LEAST_SHIFT, RELATIVE_SHIFT * _mean_size(activity))
        price += max(-1.5 * price.min(), LEAST_SHIFT, RELATIVE_SHIFT * _mean_size(rhs[:n]))
        _balance(iterate, slack, price, far)
    iterate.evaluate()


def wider_start(iterate: Iterate, predictor: Direction) -> None:
    """Start again from the full Newton step, shifted inside as far as it lands outside.

    Steps are short while the iterate is much smaller than the solution, and the full step tells
    how large that is.
    """
    far = iterate.slack > FAR * (1 + _mean_size(iterate.activity))
    iterate.move(predictor, 1.0, 1.0)
    slack = iterate.slack + max(-1.5 * iterate.slack.min(), 1e-12)
    price = iterate.price + max(-1.5 * iterate.price.min(), 1e-12)
    _balance(iterate, slack, price, far)
    iterate.evaluate()


def warm_start(iterate: Iterate, problem: Problem, system: NewtonSystem, start: Point) -> None:
    """Move an old solution onto the central path, as far in as the new data have upset it."""
    n = problem.n
    x = np.minimum(np.maximum(start.x, problem.lb), problem.ub)
    image = system.times(np.concatenate([x, start.y]))
    activity = np.concatenate([x, image[n:]])
    multiplier = np.concatenate([start.z, start.y])
    iterate.activity[:], iterate.multiplier[:] = activity, multiplier
    violation = image[n:] - np.minimum(np.maximum(image[n:], problem.l), problem.u)
    primal = max(_root_mean_square(violation), _root_mean_square(x - start.x))
    dual = _root_mean_square(image[:n] + problem.q + start.z)
    x_size, y_size = _mean_size(activity) + 1e-3, _mean_size(multiplier) + 1e-3
    upset = max(primal / x_size, dual / y_size, 1e-6)
    if not upset < 1:
        cold_start(iterate, problem, system)
        return
    mu = upset * x_size * y_size
    # The positive pair with the same difference, in common units, whose product is mu.
    unit = x_size / y_size
    slack = iterate.sign * (activity[iterate.owner] - iterate.limit)
    difference = slack - unit * np.maximum(-iterate.sign * multiplier[iterate.owner], 0.0)
    larger = (np.abs(difference) + np.sqrt(difference**2 + 4 * unit * mu)) / 2
    iterate.slack[:] = np.where(difference > 0, larger, unit * mu / larger)
    iterate.price[:] = mu / iterate.slack
    iterate.evaluate()


def _balance(iterate: Iterate, slack: Vector, price: Vector, far: Mask) -> None:
    """Mehrotra's second shift, which evens out the products. Far limits have no say in it."""
    some_far = 0 < np.count_nonzero(far) < len(far)
    near = ~far if some_far else slice(None)
    gap = (slack * price)[near].sum()
    iterate.slack[:] = slack + gap / price[near].sum() / 2
    iterate.price[:] = price + gap / slack[near].sum() / 2
    if some_far:
        iterate.price[far] = (iterate.slack * iterate.price)[near].mean() / iterate.slack[far]


def _usual_limit(limits: Vector) -> float:
    sizes = np.abs(limits)
    sizes = np.sort(sizes[(sizes > 0) & (sizes < STAND_IN)])
    return max(float(sizes[len(sizes) // 2]), 1.0) if len(sizes) else 1.0


def _root_mean_square(vector: Vector) -> float:
    return _mean_size(vector * vector) ** 0.5


def _mean_size(vector: Vector) -> float:
    return float(np.abs(vector).sum()) / max(len(vector), 1)
