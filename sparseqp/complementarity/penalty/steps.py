"""The paper's algorithm, and the safeguarded one that works on more than its example."""

from collections.abc import Iterator
from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from sparseqp.complementarity.penalty.barrier import Barrier, NewtonStep
from sparseqp.complementarity.penalty.cqpec import longest_step
from sparseqp.model.arrays import Vector

Iterates = Iterator[tuple[Vector, dict[str, float]]]

DELTA, RHO_THETA, SIGMA = 0.4, 0.05, 0.1  # with eta = 0.04, these meet (9) and (10) for any n


class Safeguards(NamedTuple):
    """The constants of the safeguarded steps. Armijo's is the usual one; the rest are empirical."""

    shrink: float = 0.2  # of mu, once the iterate is centred
    centred: float = 0.25  # dx'M dx / mu in all
    centred_each: float = 1e-3  # or, in a large problem, for each variable
    steps_per_mu: int = 30
    values_of_mu: int = 30
    shifts: tuple[float, ...] = (0.0, 0.25, 0.5, 0.75, 1.0)
    armijo: float = 1e-4
    settled: float = 1e-6  # each product, as a share of its usual size
    stuck_beta: float = 1e4


RULE = Safeguards()


def paper_steps(
    barrier: Barrier, x: Vector, sigma: float | None, mu: float | None, eps: float
) -> Iterates:
    """Section 4: one full Newton step for each mu, until the merit function is at most eps.

    It ends early if a step leaves the orthant, as nothing in it prevents.
    """
    signed, root = barrier.form.signed, sqrt(len(x))
    if mu is None:  # Lemma 7
        rho, gradient = RHO_THETA / (DELTA + root), barrier.form.G @ x + barrier.form.d
        by_objective = float(np.linalg.norm(x * gradient)) / (DELTA - rho**2 * (1 + DELTA))
        mu = max(by_objective, 2 * float(barrier.products(x).sum()) / rho)
    merit = inf
    while merit > eps and (step := barrier.newton(x, mu)):
        beta, x = barrier.beta(x, mu), x + step.dx
        if x[signed].min() <= 0:
            return
        violation = 2 * float(barrier.products(x).sum())
        merit = violation + abs(float(x @ barrier.dual_slack(x, step.y, beta)))
        yield x, {"mu": mu, "beta": beta, "violation": violation, "merit": merit}
        mu *= 1 - (SIGMA if sigma is None else sigma) / root


def safeguarded_steps(barrier: Barrier, x: Vector, size: float, x_size: float) -> Iterates:
    """Descend to a minimiser for each mu, from mu = size, until the pairs are settled or stuck.

    ``x_size`` is about that of a solution, far beyond which an unbounded set has its start.
    """
    settled = RULE.settled * barrier.products(np.minimum(x, x_size))
    mu, last, idle, rung = size, inf, 0, 0
    for _ in range(RULE.values_of_mu):
        for count in range(RULE.steps_per_mu):
            # At first the barrier curves as for the last mu, or every small x would overshoot zero.
            lag = 0.0 if count else mu / RULE.shrink * (1 - RULE.shrink)
            step, rung = _convex_step(barrier, x, mu, lag, max(rung - 1, 0))
            if step is None or not (length := _step_length(barrier, x, mu, step)):
                break
            x = x + length * step.dx
            violation = 2 * float(barrier.products(x).sum())
            yield x, {"mu": mu, "beta": barrier.beta(x, mu), "violation": violation, "step": length}
            if count and step.decrement < mu * max(RULE.centred, RULE.centred_each * len(x)):
                break
        products = barrier.products(x)
        idle = idle + 1 if products.sum() > 0.9 * last else 0
        stuck = idle >= 3 and barrier.beta(x, mu) > RULE.stuck_beta * size
        if stuck or (products <= settled).all():
            return
        mu, last = RULE.shrink * mu, float(products.sum())


def _convex_step(
    barrier: Barrier, x: Vector, mu: float, lag: float, first: int
) -> tuple[NewtonStep | None, int]:
    """Newton's step with the least shift, from the ``first`` on, that gives the right inertia.

    ``Q + diag(Qx / x)`` is positive semidefinite, so the last shift always does. Unlike a multiple
    of the barrier's Hessian, it does not slow the pairs that are settled for one that is not.
    """
    inverse = barrier.inverse(x)
    full = barrier.beta(x, mu) * (barrier.Q @ x) * inverse
    for rung in range(first, len(RULE.shifts)):
        if step := barrier.newton(x, mu, RULE.shifts[rung] * full + lag * inverse**2):
            return step, rung
    return None, 0


def _step_length(barrier: Barrier, x: Vector, mu: float, step: NewtonStep) -> float:
    """Backtrack from near the boundary until f falls enough; 0 if it never does."""
    signed = barrier.form.signed
    length = longest_step(x[signed], step.dx[signed], 0.99)
    for _ in range(20):
        if barrier.change(x, length * step.dx, mu) <= -RULE.armijo * length * max(
            step.decrement, 0.0
        ):
            return length
        length /= 2
    return 0.0
