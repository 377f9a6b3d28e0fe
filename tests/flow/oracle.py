"""Random small networks, and their optima from a plain arc-node model given to other solvers."""

from typing import NamedTuple

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog

from sparseqp import flow


class Case(NamedTuple):
    """Dense data; cost, lower and upper are commodities by arcs."""

    tail: np.ndarray
    head: np.ndarray
    capacity: np.ndarray
    bundle: np.ndarray
    zones: np.ndarray
    supply: np.ndarray
    cost: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    quadratic: np.ndarray

    def network(self):
        return flow.Network(
            self.tail,
            self.head,
            self.cost[0],
            self.capacity,
            supply=self.supply,
            nodes=self.supply.shape[1],
            quadratic=self.quadratic,
            bundle=self.bundle,
            zones=self.zones,
            commodity_cost=self.cost,
            commodity_minimum=self.lower,
            commodity_capacity=self.upper,
        )


def random_case(seed, features=()):
    """With loops, parallel, free, closed and unlimited arcs; often infeasible or disconnected."""
    rng = np.random.default_rng(seed)
    nodes, count = rng.integers(4, 10), rng.integers(1, 12)
    tail, head = rng.integers(nodes, size=(2, rng.integers(nodes, 6 * nodes)))
    if rng.random() < 0.8:
        tail, head = np.r_[tail, np.arange(nodes)], np.r_[head, np.roll(np.arange(nodes), 1)]
    arcs = len(tail)

    def sometimes(chance, values, otherwise):
        return np.where(rng.random(np.shape(values)) < chance, values, otherwise)

    bundle = sometimes(rng.choice([0, 0.3]), rng.integers(arcs, size=arcs), np.arange(arcs))
    capacity = sometimes(0.97, rng.integers(1, 4 * count + 8, arcs), 0)
    capacity = sometimes(rng.choice([1, 0.9, 0.3]), capacity, np.inf)[bundle]
    supply = np.zeros((count, nodes))
    for row in supply:
        for _ in range(rng.integers(1, 4) if "supplies" in features else 1):
            amount = rng.integers(0, 10) * rng.choice([1, 0.37])
            np.add.at(row, rng.integers(nodes, size=2), [amount, -amount])
    supply[abs(supply) < 1e-9] = 0
    shape = count, arcs
    cost = np.tile(rng.integers(-2 if "negative" in features else 0, 10, arcs), (count, 1)) * 1.0
    if "costs" in features:
        cost[rng.random(count) < 0.6] += rng.integers(0, 5, arcs)
        cost[-1] = rng.uniform(0, 9, arcs)
    lower = sometimes(0.3 / count / arcs**0.5 * ("minimums" in features), np.ones(shape), 0)
    upper = sometimes(0.3 * ("limits" in features), lower + rng.integers(0, 6, shape), np.inf)
    quadratic = sometimes(0.6 * ("quadratic" in features), rng.uniform(0.1, 2, arcs), 0)
    zones = np.arange(rng.choice([0, 0, 1, 2]))
    return Case(tail, head, capacity, bundle, zones, supply, cost, lower, upper, quadratic)


def incidence(case):
    return np.eye(case.supply.shape[1])[:, case.tail] - np.eye(case.supply.shape[1])[:, case.head]


def allowed(case):
    """The commodities' own upper limits, at 0 where flow would pass through a zone."""
    leaves = np.isin(case.tail, case.zones) & (case.supply[:, case.tail] <= 0)
    enters = np.isin(case.head, case.zones) & (case.supply[:, case.head] >= 0)
    return np.where(leaves | enters, 0, case.upper)


def limit_rows(case):
    limited = np.isfinite(case.capacity)
    return (case.bundle[limited, None] == case.bundle) * 1.0, case.capacity[limited]


def optimum(case, objective):
    """The optimal value; infinite if the problem is infeasible or unbounded."""
    count, supply = len(case.supply), case.supply.ravel()
    shares, most, worth = {
        "min-cost": (supply[:, None], 1, [0]),
        "max-concurrent": (supply[:, None], np.inf, [1]),
        "max-flow": (np.diag(supply), 1, np.maximum(supply, 0)),
    }[objective]
    min_cost, extra = objective == "min-cost", shares.shape[1]
    conservation = np.c_[np.kron(np.eye(count), incidence(case)), -shares]
    rows, limit = limit_rows(case)
    rows = np.c_[np.tile(rows, count), np.zeros((len(rows), extra))]
    lower = np.r_[case.lower.ravel(), np.full(extra, min_cost * 1.0)]
    upper = np.r_[allowed(case).ravel(), np.full(extra, most)]
    cost = np.r_[case.cost.ravel() * min_cost, -np.array(worth)]
    model = rows, limit, conservation, 0 * supply, np.c_[lower, upper]
    if (lower > upper).any() or linprog(0 * cost, *model).status == 2:
        return np.inf
    if min_cost and case.quadratic.any():
        return _quadratic_optimum(case, cost, rows, limit, conservation, lower, upper)
    found = linprog(cost, *model)
    assert found.status in (0, 2, 3)  # being feasible, it is unbounded if it has no optimum
    return (found.fun if found.status == 0 else -np.inf) * (1 if min_cost else -1)


def _quadratic_optimum(case, cost, rows, limit, conservation, lower, upper):
    clarabel = pytest.importorskip("clarabel")
    load = np.c_[np.tile(np.eye(len(case.tail)), len(case.supply)), np.zeros(len(case.tail))]
    each, finite = np.eye(len(cost)), np.isfinite(upper)
    A = sp.csc_matrix(np.r_[conservation, rows, -each, each[finite]])
    b = np.r_[np.zeros(len(conservation)), limit, -lower, upper[finite]]
    cones = [
        clarabel.ZeroConeT(len(conservation)),
        clarabel.NonnegativeConeT(len(b) - len(conservation)),
    ]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    P = sp.csc_matrix(np.triu(load.T * case.quadratic @ load))
    found = clarabel.DefaultSolver(P, cost, A, b, cones, settings).solve()
    return -np.inf if "DualInfeasible" in str(found.status) else found.obj_val


def assert_right(case, objective, result):
    """The verdict is the oracle's, and the flows are feasible and worth what is claimed."""
    expected = optimum(case, objective)
    infeasible = objective == "min-cost" and expected == np.inf
    verdict = "optimal" if np.isfinite(expected) else "infeasible" if infeasible else "unbounded"
    assert result.status == verdict
    assert result.objective == pytest.approx(expected, rel=2e-6, abs=1e-6)
    assert result.bound == pytest.approx(expected, rel=2e-6, abs=1e-6)
    if infeasible and case.lower.any():
        return
    if infeasible:
        share = optimum(case, "max-concurrent")
        assert result.share == pytest.approx(share, rel=2e-6, abs=1e-9)
        assert share - 1e-9 <= result.share_bound < 1

    flows, (rows, limit) = result.flows.toarray(), limit_rows(case)
    assert (flows >= case.lower * (1 - 1e-6)).all()
    assert (flows <= allowed(case) * (1 + 1e-6)).all()
    assert (rows @ flows.sum(axis=0) <= limit * (1 + 1e-6)).all()
    outflow = flows @ incidence(case).T
    if objective == "max-flow":
        within = np.clip(outflow, np.minimum(case.supply, 0), np.maximum(case.supply, 0))
        assert outflow == pytest.approx(within, abs=1e-4)
        assert np.maximum(outflow, 0).sum() == pytest.approx(expected, rel=2e-6, abs=1e-6)
    elif np.isfinite(result.share):
        assert outflow == pytest.approx(result.share * case.supply, rel=1e-5, abs=1e-4)
    if objective == "min-cost" and verdict == "optimal":
        cost = (case.cost * flows).sum() + case.quadratic @ flows.sum(axis=0) ** 2 / 2
        assert cost == pytest.approx(result.objective, abs=1e-9)
