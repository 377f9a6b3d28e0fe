"""Small networks with huge numbers beside small ones, and their optima in exact fractions."""

from fractions import Fraction
from math import inf

import numpy as np

from tests.flow.oracle import Case, allowed, incidence, limit_rows


def badly_scaled_case(seed):
    """Whole numbers throughout. Every other case has the plain demands that ``paths`` takes."""
    rng, general = np.random.default_rng(seed), seed % 2
    nodes, count, huge = rng.integers(3, 6), rng.integers(1, 4), 10.0 ** rng.integers(9, 13)
    tail, head = rng.integers(nodes, size=(2, rng.integers(2, 7)))
    tail, head = np.r_[tail, np.arange(nodes)], np.r_[head, np.roll(np.arange(nodes), 1)]
    arcs, shape = len(tail), (count, len(tail))

    def numbers(low, high, size, chance):
        return rng.integers(low, high, size) * np.where(rng.random(size) < chance, huge, 1)

    capacity = np.where(rng.random(arcs) < 0.2, inf, numbers(1, 12, arcs, rng.choice([0.3, 0.8])))
    supply = np.zeros((count, nodes))
    for row in supply:
        for amount in numbers(1, 5, 1 + general, 0.35):
            row[rng.choice(nodes, 2, replace=False)] += amount, -amount
    least_cost = -2 if general and rng.random() < 0.4 else 0
    cost = np.tile(numbers(least_cost, 9, arcs, rng.choice([0, 0.2])), (count, 1))
    lower = numbers(1, 3, shape, 0.5) * (rng.random(shape) < general * rng.choice([0, 0, 0.08]))
    upper = np.where(rng.random(shape) < 0.1 * general, lower + numbers(0, 5, shape, 0.3), inf)
    bundle, zones = np.arange(arcs), np.arange(0)
    return Case(tail, head, capacity, bundle, zones, supply, cost, lower, upper, np.zeros(arcs))


def exact_optimum(case, objective):
    """As `oracle.optimum`, for linear costs."""
    count, supply, min_cost = len(case.supply), case.supply.ravel(), objective == "min-cost"
    shares = (
        np.diag(np.sign(supply))[:, supply != 0] if objective == "max-flow" else supply[:, None]
    )
    extra = shares.shape[1]
    most = {"min-cost": [1], "max-concurrent": [inf], "max-flow": abs(supply[supply != 0])}
    worth = {"min-cost": [0], "max-concurrent": [1], "max-flow": supply[supply != 0] > 0}
    conservation = np.c_[np.kron(np.eye(count), incidence(case)), -shares]
    rows, limit = limit_rows(case)
    lower = np.r_[case.lower.ravel(), np.full(extra, 1.0 * min_cost)]
    upper, each = np.r_[allowed(case).ravel(), most[objective]], np.eye(len(lower))
    shared = np.c_[np.tile(rows, count), np.zeros((len(rows), extra))]
    below = np.r_[shared, each[upper < inf], -each[lower > 0]]
    A = np.block([[conservation, np.zeros((len(supply), len(below)))], [below, np.eye(len(below))]])
    b = np.r_[0 * supply, limit, upper[upper < inf], -lower[lower > 0]]
    c = np.r_[case.cost.ravel() * min_cost, -1.0 * np.array(worth[objective]), np.zeros(len(below))]
    return float(simplex(A, b, c)) * (1 if min_cost else -1)


def simplex(A, b, c):
    """The least c'x with Ax = b and x >= 0, by two phases with Bland's rule."""
    rows = [[Fraction(v) for v in row] for row in np.c_[A, b] * np.where(b < 0, -1, 1)[:, None]]
    basis = [-1 - i for i in range(len(rows))]  # artificial variables, which never come back
    costs = [[Fraction(v) for v in (*c, 0)], [-sum(column) for column in zip(*rows, strict=True)]]

    def pivot(i, j):
        rows[i], basis[i] = [v / rows[i][j] for v in rows[i]], j
        for row in (*rows[:i], *rows[i + 1 :], *costs):
            if factor := row[j]:
                row[:] = [v - factor * w if w else v for v, w in zip(row, rows[i], strict=True)]

    def minimise(cost):
        while (j := next((j for j in range(len(c)) if cost[j] < 0), None)) is not None:
            ratios = [(row[-1] / row[j], basis[i], i) for i, row in enumerate(rows) if row[j] > 0]
            if not ratios:
                return -inf
            pivot(min(ratios)[2], j)
        return -cost[-1]

    if minimise(costs[1]) > 0:
        return inf
    for i in range(len(rows)):
        if basis[i] < 0 and any(rows[i]):
            pivot(i, next(j for j, v in enumerate(rows[i]) if v))
    return minimise(costs[0])


def fault(case, objective, result, expected):
    """What is false about a verdict, if anything."""
    infeasible = objective == "min-cost" and expected == inf
    verdict = "optimal" if abs(expected) < inf else "infeasible" if infeasible else "unbounded"
    if result.status != verdict:
        return f"{result.status}, but is {verdict}"
    if verdict != "optimal":
        return None
    if abs(result.objective - expected) > 3e-6 * (abs(expected) or 1):
        return f"objective {result.objective}, but is {expected}"
    flows, (rows, limit) = result.flows.toarray(), limit_rows(case)
    outflow, gross = flows @ incidence(case).T, flows @ abs(incidence(case)).T
    wanted = case.supply * (result.objective if objective == "max-concurrent" else 1)
    if objective == "max-flow":
        wanted = np.clip(outflow, np.minimum(wanted, 0), np.maximum(wanted, 0))
    checks = {
        "balance": abs(outflow - wanted) <= 2e-6 * np.maximum(abs(wanted), 1) + 1e-14 * gross,
        "capacity": rows @ flows.sum(axis=0) <= limit * (1 + 1e-6),
        "bound": (flows >= case.lower * (1 - 1e-6)) & (flows <= case.upper * (1 + 1e-6)),
    }
    return next((name for name, holds in checks.items() if not holds.all()), None)
