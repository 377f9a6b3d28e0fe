"""QPs as people write them in Python: dense, in sequences, and in any order and units."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from sparseqp.bench import generators
from sparseqp.model import Problem
from sparseqp.model.problem import updated
from sparseqp.solver import solve


def markowitz(n: int, seed: int = 0) -> Problem:
    """Capped long-only holdings, with a year's covariance estimated from 2n days of returns."""
    rng = np.random.default_rng(seed)
    market, own = rng.normal(0, 0.01, 2 * n), rng.normal(0, 0.01, (n, 2 * n))
    daily = own + np.outer(rng.uniform(0.5, 1.5, n), market)
    P, q = 250 * np.cov(daily), -25 * daily.mean(axis=1)
    return Problem(P, q, np.ones(n), l=1, u=1, lb=0, ub=1 / np.sqrt(n), name="markowitz")


def kernel_svm(n: int, seed: int = 0) -> Problem:
    """The dual of a support vector machine with a Gaussian kernel, on two overlapping classes."""
    rng = np.random.default_rng(seed)
    labels = np.resize([1.0, -1.0], n)
    samples = rng.normal(0.3 * labels[:, None], 1, (n, 10))
    squares = (samples**2).sum(axis=1)
    distances = np.add.outer(squares, squares) - 2 * samples @ samples.T
    P = labels[:, None] * np.exp(-0.1 * distances) * labels
    return Problem(P, np.full(n, -1), labels, l=0, u=0, lb=0, ub=10, name="kernel_svm")


def polytope(n: int, seed: int = 0) -> Problem:
    """A strictly convex cost over 2n dense inequalities, with the origin inside them."""
    rng = np.random.default_rng(seed)
    root = rng.normal(0, 1 / np.sqrt(n), (n, n))
    P, A = root @ root.T + np.eye(n) / 100, rng.normal(size=(2 * n, n))
    return Problem(P, rng.normal(size=n), A, u=rng.uniform(size=2 * n), name="polytope")


def control_loop(nonzeros: int, steps: int, seed: int = 0) -> Iterator[Problem]:
    """Each problem starts from the state that the last one's first input leads to, plus noise."""
    rng, problem = np.random.default_rng(seed), generators.control(nonzeros, seed)
    states, radius = np.count_nonzero(problem.l), np.linalg.norm(problem.l)
    yield problem
    for _ in range(steps):
        state = solve(problem).x[states : 2 * states] + rng.normal(0, 0.03, states)
        rhs = np.zeros(problem.m)
        rhs[:states] = state * np.minimum(1, radius / np.linalg.norm(state))  # to stay feasible
        yield (problem := updated(problem, {"l": rhs, "u": rhs}))


def frontier(size: int, steps: int, dense: bool) -> Iterator[Problem]:
    """Portfolios for a growing weight on return, from a dense covariance or a factor model."""
    return _growing_cost(markowitz(size) if dense else generators.portfolio(size), 1.5, steps)


def growing_load(k: int, steps: int) -> Iterator[Problem]:
    """The obstacle problem, as its load grows by a fiftieth."""
    return _growing_cost(generators.obstacle(k), 1.02, steps)


def scrambled(p: Problem, seed: int) -> Problem:
    """The same problem with its rows and variables shuffled, and each scaled by 0.01 to 100."""
    rng = np.random.default_rng(seed)
    rows, columns = rng.permutation(p.m), rng.permutation(p.n)
    r, c = 10 ** rng.uniform(-2, 2, p.m), 10 ** rng.uniform(-2, 2, p.n)
    R, C = (sp.diags_array(scale, shape=(len(scale),) * 2) for scale in (r, c))
    return Problem(
        C @ p.P[columns][:, columns] @ C,
        c * p.q[columns],
        R @ p.A[rows][:, columns] @ C,
        r * p.l[rows],
        r * p.u[rows],
        p.lb[columns] / c,
        p.ub[columns] / c,
        p.offset,
        objective_sign=p.objective_sign,
    )


def _growing_cost(problem: Problem, growth: float, steps: int) -> Iterator[Problem]:
    for factor in np.linspace(1, growth, steps + 1):
        yield updated(problem, {"q": factor * problem.q})
