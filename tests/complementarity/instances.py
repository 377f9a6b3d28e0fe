"""Seeded problems with pairs or 0-1 variables, and their optima by enumeration."""

from itertools import combinations, product

import numpy as np
import scipy.sparse as sp

from sparseqp import Problem


def binary_qp(n, seed, mixed=False):
    """Three knapsack rows, or five rows of mixed sign that now and then admit no 0-1 point."""
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(n, n))
    P, q = root.T @ root / n, 2 * rng.normal(size=n) - 1
    if mixed:
        A = rng.integers(-9, 10, (5, n))
        middle = A @ rng.uniform(0.3, 0.7, n)
        return Problem(P=P, q=q, A=A, l=middle - 2.5, u=middle + 2.5, lb=0, ub=1)
    A = rng.integers(1, 10, (3, n))
    return Problem(P=P, q=q, A=A, u=0.4 * A.sum(axis=1), lb=0, ub=1)


def best_binary(problem):
    points = np.array(list(product((0.0, 1.0), repeat=problem.n)))
    rows = points @ problem.A.T.toarray()
    points = points[((rows >= problem.l - 1e-9) & (rows <= problem.u + 1e-9)).all(axis=1)]
    values = ((points @ problem.P.toarray() / 2 + problem.q) * points).sum(axis=1)
    return values.min(initial=np.inf) + problem.offset


def market(n, seed, factors=4, appetite=0.0):
    """The covariance of a factor model with a market factor, and the linear cost of its returns."""
    rng = np.random.default_rng(seed)
    loadings = rng.normal(0, 0.08, (n, factors))
    loadings[:, 0] = 0.15 * rng.normal(1, 0.3, n)
    covariance = loadings @ loadings.T + np.diag(rng.uniform(0.15, 0.35, n) ** 2)
    return covariance, -appetite * rng.uniform(0.02, 0.15, n)


def portfolio(covariance, cost, most, form, cap=1.0):
    """At most ``most`` assets. Returns the problem in (x, b) or (x, y), its pairs and binaries."""
    n = len(cost)
    eye, ones, second = np.eye(n), np.ones((1, n)), range(n, 2 * n)
    A, l, u = sp.block_diag([ones, ones]).toarray(), [1, -np.inf], [1, most]
    if form == "binary":
        A, l, u = np.vstack([A, np.hstack([eye, -cap * eye])]), l + [-np.inf] * n, u + [0] * n
    else:
        l, u = [1, n - most], [1, np.inf]
    P, q = sp.block_diag([covariance, 0 * eye]), np.concatenate([cost, np.zeros(n)])
    ub = np.repeat([cap if cap < 1 else np.inf, 1], n)
    problem = Problem(P=P, q=q, A=A, l=l, u=u, lb=0, ub=ub)
    return (problem, [], second) if form == "binary" else (problem, list(enumerate(second)), [])


def best_portfolio(covariance, cost, most):
    """The optimum has some support, on which only the budget binds."""
    best = np.inf
    for size in range(1, most + 1):
        for held in map(list, combinations(range(len(cost)), size)):
            block, ones = covariance[np.ix_(held, held)], np.ones((1, size))
            x = np.linalg.solve(np.block([[block, ones.T], [ones, 0]]), [*-cost[held], 1])[:-1]
            if x.min() >= 0:
                best = min(best, x @ (block @ x / 2 + cost[held]))
    return best
