"""Starting points for the predictor-corrector."""

import numpy as np

from sparseqp.linalg import NewtonSystem, Tolerance
from sparseqp.methods._iterate import Iterate
from sparseqp.model.arrays import largest
from sparseqp.model.problem import Problem
from sparseqp.model.residuals import Point

ROUGH = Tolerance(np.inf, np.inf)
FAR = 1e4
FREE = 1.0
MODE = 0
MINP = 1e-2
REL = 0.1
BIG = 1.0


def cold_start(iterate: Iterate, problem: Problem, system: NewtonSystem) -> None:
    """Mehrotra's start: least-squares primal and dual points, shifted inside and balanced."""
    n = problem.n
    lower = np.concatenate([problem.lb, problem.l])
    upper = np.concatenate([problem.ub, problem.u])
    nearest = np.minimum(np.maximum(lower, 0.0), upper)
    fixed = lower == upper
    diagonal = np.where(fixed, 0.0, 1.0)
    diagonal[:n][fixed[:n]] = 1e40
    system.factor(diagonal)
    x = nearest[:n].copy()
    rhs = np.zeros(len(lower))
    rhs[n:] = nearest[n:] - problem.A @ x
    if MODE == 1:
        rhs[:n] = -(problem.q + problem.P @ x)
    x += system.solve(rhs, ROUGH)[:n] * ~fixed[:n]
    rhs[:n], rhs[n:] = -(problem.q + problem.P @ x), 0.0
    solved = system.solve(rhs, ROUGH)
    iterate.activity[:n] = x
    iterate.multiplier[n:] = solved[n:]
    if not iterate.sides:
        return iterate.evaluate()
    activity = np.concatenate([x, problem.A @ x])
    slack = iterate.sign * (activity[iterate.owner] - iterate.limit)
    price = -iterate.sign * solved[iterate.owner]
    boxed = np.isfinite(upper - lower)[iterate.owner]
    price[boxed] /= 2
    limits = np.sort(np.abs(iterate.limit[(iterate.limit != 0) & (np.abs(iterate.limit) < 1e9)]))
    far = slack > FAR * max(largest(activity), 1.0, limits[len(limits) // 2] if len(limits) else 0)
    price[far] = 0.0
    slack += max(-1.5 * slack.min(), MINP, REL * np.abs(activity).mean())
    price += max(-1.5 * price.min(), MINP, REL * np.abs(rhs[:n]).mean())
    near = ~far if not far.all() else far
    gap = float((slack * price)[near].sum())
    slack, price = slack + gap / price[near].sum() / 2, price + gap / slack[near].sum() / 2
    price[far] = (slack * price)[near].mean() / slack[far]
    iterate.slack[:], iterate.price[:] = slack * BIG, price * BIG
    iterate.evaluate()


INF = 1.0
def inflate(iterate, direction):
    ds, dp = direction.moves()
    slack, price = iterate.slack + INF * ds, iterate.price + INF * dp
    mu = iterate.mu
    far = iterate.slack > FAR * (iterate.primal_size / len(iterate.activity) + 1)
    near = ~far if not far.all() else far
    slack += max(-1.5 * slack.min(), 0)
    price += max(-1.5 * price.min(), 0)
    gap = float((slack * price)[near].sum())
    slack, price = slack + gap / price[near].sum() / 2, price + gap / slack[near].sum() / 2
    price[far] = (slack * price)[near].mean() / slack[far]
    iterate.move(direction, INF, INF)
    iterate.slack[:], iterate.price[:] = slack, price
    iterate.evaluate()


def warm_start(iterate: Iterate, problem: Problem, start: Point) -> None:
    n = problem.n
    x = np.clip(start.x, problem.lb, problem.ub)
    iterate.activity[:n], iterate.multiplier[n:] = x, start.y
    activity, multiplier = np.concatenate([x, problem.A @ x]), np.concatenate([start.z, start.y])
    iterate.slack[:] = np.maximum(iterate.sign * (activity[iterate.owner] - iterate.limit), 1e-2)
    iterate.price[:] = np.maximum(-iterate.sign * multiplier[iterate.owner], 1e-2)
    iterate.evaluate()
