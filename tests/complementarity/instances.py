"""Seeded problems with pairs or 0-1 variables, and their optima by enumeration."""

from itertools import combinations, product

import numpy as np
import scipy.sparse as sp
from scipy.optimize import linprog

from sparseqp import Problem


def binary_qp(n, seed, rows="knapsack"):
    """Three ``knapsack`` rows; five ``mixed`` in sign; or five ``narrow``, often infeasible."""
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(n, n))
    P, q = root.T @ root / n, 2 * rng.normal(size=n) - 1
    if rows == "knapsack":
        A = rng.integers(1, 10, (3, n))
        return Problem(P=P, q=q, A=A, u=0.4 * A.sum(axis=1), lb=0, ub=1)
    A = rng.integers(-9, 10, (5, n))
    if rows == "mixed":
        return Problem(P=P, q=q, A=A, u=A @ rng.integers(0, 2, n) + 0.5, lb=0, ub=1)
    middle = A @ rng.uniform(0.3, 0.7, n)
    return Problem(P=P, q=q, A=A, l=middle - 2.5, u=middle + 2.5, lb=0, ub=1)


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


def section_7():
    """The example of Benouahboun and Mansouri. Its 0-1 points are (1, 0) and (1, 1)."""
    A = [[-2, 2], [-1, 3], [1, 4], [2, 1], [4, 1], [2, -2], [2, 6], [4, 1]]
    u = [0.1875, 0.34375, 0.640625, 0.40625, 0.71875, 0.28125, None, None]
    l = [None] * 6 + [0.21875, 0.09375]
    return Problem(P=np.diag([2, 4]), q=[-3, -1], A=np.array(A) / 8, l=l, u=u)


def sparse_pairs(count, seed=0):
    """Banded equations around a complementary point, with a cost that wants both sides positive."""
    rng = np.random.default_rng(seed)
    n, m = 2 * count, count // 2
    rows = np.repeat(np.arange(m), 5)
    columns = (4 * rows + rng.integers(0, 24, len(rows))) % n
    A = sp.csc_array((rng.normal(size=len(rows)), (rows, columns)), shape=(m, n))
    planted = np.zeros(n)
    planted[2 * np.arange(count) + rng.integers(0, 2, count)] = rng.uniform(0.5, 2, count)
    P = sp.diags_array([-0.3, 1.0, -0.3], offsets=[-2, 0, 2], shape=(n, n))
    problem = Problem(P=P, q=-rng.uniform(0, 1, n), A=A, l=A @ planted, u=A @ planted, lb=0)
    return problem, np.arange(n).reshape(count, 2)


def goal_program(seed, n=12, k=5, rewards=False):
    """The arguments of solve_goal_program. With rewards, some goals have over + under < 0."""
    rng = np.random.default_rng(seed)
    A = rng.uniform(0, 1, (3, n))
    problem = Problem(q=np.zeros(n), A=A, u=A.sum(axis=1), lb=0)
    over = rng.uniform(-3 if rewards else 0.5, 2, k)
    goals, targets = rng.normal(size=(k, n)), 10 * rng.normal(size=k)
    return {
        "problem": problem,
        "goals": goals,
        "targets": targets,
        "over": over,
        "under": rng.uniform(0.5, 2, k),
    }


def best_goal_program(problem, goals, targets, over, under):
    """One LP for each choice of which goals are overshot."""
    best = np.inf
    for signs in map(np.array, product((1, -1), repeat=len(targets))):
        costs = np.where(signs > 0, over, -under)
        rows = np.vstack([problem.A.toarray(), -signs[:, None] * goals])
        found = linprog(costs @ goals, rows, np.append(problem.u, -signs * targets))
        if found.success:
            best = min(best, found.fun - costs @ targets)
    return best


def efficient_set(seed, n=8, m=3, k=3):
    """A linear cost on a polytope {Ax = b, x >= 0}, and k objectives."""
    rng = np.random.default_rng(seed)
    A = np.vstack([rng.uniform(0.5, 1.5, n), rng.normal(size=(m - 1, n))])
    b = A @ rng.uniform(0.1, 1, n)
    return Problem(q=rng.normal(size=n), A=A, l=b, u=b, lb=0), rng.normal(size=(k, n))


def best_efficient(problem, objectives):
    """A linear cost is least at a vertex: the cheapest one that nothing dominates."""
    A, vertices = problem.A.toarray(), []
    for basis in map(list, combinations(range(problem.n), problem.m)):
        x = np.zeros(problem.n)
        x[basis] = np.linalg.solve(A[:, basis], problem.u)
        if x.min() >= 0:
            vertices.append(x)
    for x in sorted(vertices, key=problem.q.dot):
        total = objectives.sum(axis=0)
        if linprog(total, objectives, objectives @ x + 1e-12, A, problem.u).fun > total @ x - 1e-7:
            return problem.q @ x
    raise AssertionError("a polytope has an efficient vertex")
