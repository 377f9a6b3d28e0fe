"""Small problems full of what presolve looks for, and PIQP to solve what it leaves."""

import numpy as np
import pytest
import scipy.sparse as sp

from sparseqp.model.problem import Problem
from sparseqp.model.residuals import Point

COEFFICIENTS = [-3, -1, -1, -0.7, -0.1, 0.3, 0.5, 1, 1, 2]


def tangled(seed, *, quadratic=False, decades=0):
    """A problem with short and parallel lines, built around an optimal point."""
    rng = np.random.default_rng(seed)
    m, n = rng.integers(1, 25, 2)
    A = rng.choice(COEFFICIENTS, (m, n)) * (rng.random((m, n)) < rng.uniform(1, 4) / max(m, n))
    A = with_multiples(rng, with_multiples(rng, A).T).T
    A = np.vstack([A, A[0] + A[-1]])
    m, n = A.shape
    root = rng.choice(COEFFICIENTS, (2, n)) * (rng.random((2, n)) < 0.15)
    P = quadratic * (root.T @ root + np.diag(rng.choice([0, 0, 0, 0.5, 2], n)))
    x = rng.integers(-3, 4, n) / 2
    l, u, y = limits_around(rng, A @ x, equal=0.35)
    lb, ub, z = limits_around(rng, x, equal=0.05)
    q = np.round(-(P @ x + A.T @ y + z), 12)
    problem = Problem(P, q, A, np.round(l, 12), np.round(u, 12), lb, ub)
    r, c = (10 ** rng.uniform(-decades, decades, size) for size in (m, n))
    return rescaled(problem, r, c), Point(x / c, y / r, z * c)


def with_multiples(rng, A):
    rows = rng.integers(len(A), size=rng.integers(3))
    return np.vstack([A, A[rows] * rng.choice(COEFFICIENTS, (len(rows), 1))])


def limits_around(rng, values, equal):
    below, above = rng.choice([0, 0, 1, 10, np.inf, np.inf], (2, len(values)))
    equal = rng.random(len(values)) < equal
    below[equal] = above[equal] = 0
    pull_up, pull_down = rng.choice([0, 0, 1, 2.5], (2, len(values)))
    return values - below, values + above, pull_up * (above == 0) - pull_down * (below == 0)


def rescaled(p, r, c):
    R, C = sp.diags_array(r), sp.diags_array(c)
    return Problem(C @ p.P @ C, c * p.q, R @ p.A @ C, r * p.l, r * p.u, p.lb / c, p.ub / c)


def changed(problem, **changes):
    data = {name: getattr(problem, name) for name in ("P", "q", "A", "l", "u", "lb", "ub")}
    return Problem(**data | changes)


def with_limits(p, change):
    return changed(p, l=change(p.l), u=change(p.u), lb=change(p.lb), ub=change(p.ub))


def without_huge(limits):
    return np.where(abs(limits) > 1e9, np.copysign(np.inf, limits), limits)


def solution(p, tolerance=1e-10):
    """PIQP's last interior point."""
    piqp = pytest.importorskip("piqp")
    if p.n == 0:
        return Point(np.zeros(0), np.zeros(p.m), np.zeros(0))
    equal, y = p.l == p.u, np.zeros(p.m)
    ranged = ~equal & (np.isfinite(p.l) | np.isfinite(p.u))
    P, A, G = (sp.csc_matrix(matrix) for matrix in (p.P, p.A[equal], p.A[ranged]))
    solver = piqp.SparseSolver()
    solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = tolerance
    solver.settings.eps_rel = solver.settings.eps_duality_gap_rel = 0
    solver.setup(P, p.q, A, p.u[equal], G, p.l[ranged], p.u[ranged], p.lb, p.ub)
    solver.solve()
    found = solver.result
    y[equal], y[ranged] = found.y, found.z_u - found.z_l
    return Point(np.array(found.x), y, found.z_bu - found.z_bl)


def homogeneous(limits):
    return np.where(np.isfinite(limits), 0, limits)


def support(p, y, z):
    multipliers = np.r_[y, z]
    limits = np.where(multipliers > 0, np.r_[p.u, p.ub], np.r_[p.l, p.lb])
    return multipliers[multipliers != 0] @ limits[multipliers != 0]


def best_farkas(p):
    """The multipliers of the least total violation of the rows: a proof, unless it is zero."""
    both_ways = sp.hstack([sp.eye_array(p.m), -sp.eye_array(p.m)])
    ones = np.ones(2 * p.m)
    elastic = Problem(
        None,
        np.r_[np.zeros(p.n), ones],
        sp.hstack([p.A, both_ways]),
        p.l,
        p.u,
        np.r_[p.lb, 0 * ones],
        np.r_[p.ub, np.inf * ones],
    )
    _, y, z = solution(elastic)
    return y, z[: p.n]


def best_ray(p):
    """The steepest direction in the unit box that no limit or curvature stops."""
    l, u = (np.r_[homogeneous(limits), np.zeros(p.n)] for limits in (p.l, p.u))
    lb, ub = (homogeneous(limits).clip(-1, 1) for limits in (p.lb, p.ub))
    return solution(Problem(None, p.q, sp.vstack([p.A, p.P]), l, u, lb, ub)).x
