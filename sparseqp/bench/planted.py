"""Seeded problems whose answer is known by construction."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sparseqp.bench.generators import random_matrix
from sparseqp.model import Problem
from sparseqp.model.arrays import Matrix, Vector

__all__ = ["Planted", "infeasible", "optimal", "unbounded"]

ENTRIES_PER_ROW = 4


class Planted(NamedTuple):
    """A problem, a point that meets its optimality conditions, and the optimal value."""

    problem: Problem
    x: Vector
    y: Vector
    z: Vector
    objective: float


def optimal(
    n: int,
    m: int,
    seed: int = 0,
    *,
    rank: int | None = None,
    degenerate: float = 0.0,
    dependent: int = 0,
    decades: float = 0.0,
) -> Planted:
    """A problem built around its solution, with every kind of row and bound.

    Parameters
    ----------
    n, m : int
        The numbers of variables and rows.
    rank : int, optional
        The most that P's rank can be: 0 gives an LP. By default P is positive definite.
    degenerate : float
        The share of active limits whose multiplier is zero.
    dependent : int
        How many of the rows are sums of two others.
    decades : float
        Rows and columns are scaled by up to this many powers of ten, either way.

    Examples
    --------
    >>> problem, x, y, z, objective = optimal(30, 20)
    >>> np.allclose(problem.P @ x + problem.q + problem.A.T @ y + z, 0)
    True
    """
    rng = np.random.default_rng(seed)
    A = _rows(rng, m - dependent, n)
    if dependent:
        first, second = rng.integers(m - dependent, size=(2, dependent))
        A = sp.vstack([A, A[first] + A[second]])
    root = _rows(rng, n if rank is None else rank, n)
    P = root.T @ root + (0.1 if rank is None else 0.0) * sp.eye_array(n)
    x = rng.normal(size=n)
    l, u, y = _limits_around(rng, A @ x, degenerate)
    lb, ub, z = _limits_around(rng, x, degenerate)

    # Powers of two scale without rounding, so the point stays exactly on its limits.
    r, c = (2 ** np.round(np.log2(10) * decades * rng.uniform(-1, 1, size)) for size in (m, n))
    R, C = sp.diags_array(r, shape=(m, m)), sp.diags_array(c)
    q = -(P @ x + A.T @ y + z)
    problem = Problem(C @ P @ C, c * q, R @ A @ C, r * l, r * u, lb / c, ub / c, name="planted")
    return Planted(problem, x / c, y / r, c * z, float(x @ (P @ x) / 2 + q @ x))


def infeasible(n: int, m: int, seed: int = 0, *, rank: int | None = None) -> Problem:
    """A problem whose last row contradicts a weighted sum of many other limits.

    It comes from `optimal`: the multipliers there prove that ``g'x`` cannot fall below its value
    at the solution, where ``g`` is the gradient, and the last row asks that it does.

    Examples
    --------
    >>> infeasible(30, 20).m
    20
    """
    p, x, y, z, _ = optimal(n, m - 1, seed, rank=rank)
    gradient = -(p.A.T @ y + z)
    A = sp.vstack([p.A, sp.csc_array(gradient[None])])
    l, u = np.r_[p.l, -np.inf], np.r_[p.u, gradient @ x - 1]
    return Problem(p.P, p.q, A, l, u, p.lb, p.ub, name="infeasible")


def unbounded(n: int, m: int, seed: int = 0, *, rank: int | None = None) -> Problem:
    """A feasible problem whose objective falls without end along a direction of many variables.

    It comes from `optimal`, by the substitution ``x = x' - t d`` for a new variable ``t >= 0``
    that has a negative cost, with the bounds that would stop ``x'`` removed.

    Examples
    --------
    >>> unbounded(30, 20).n
    30
    """
    p = optimal(n - 1, m, seed, rank=rank).problem
    rng = np.random.default_rng([seed, 1])
    d = rng.choice([-1.0, 0.0, 0.0, 1.0], n - 1)
    T = sp.hstack([sp.eye_array(n - 1), sp.csc_array(-d[:, None])], format="csc")
    lb, ub = np.where(d < 0, -np.inf, p.lb), np.where(d > 0, np.inf, p.ub)
    q = np.r_[p.q, -p.q @ d - 1]
    return Problem(
        T.T @ p.P @ T, q, p.A @ T, p.l, p.u, np.r_[lb, 0], np.r_[ub, np.inf], name="unbounded"
    )


def _rows(rng: np.random.Generator, m: int, n: int) -> Matrix:
    """Sparse rows, none of them empty. Entries are eighths, so sums and products are exact."""
    one_each = sp.csc_array((np.ones(m), (np.arange(m), rng.integers(n, size=m))), shape=(m, n))
    rows = sp.csr_array(random_matrix(rng, m, n, min(1, (ENTRIES_PER_ROW - 1) / n)) + one_each)
    rows.data = np.copysign(np.ceil(8 * np.abs(rows.data)), rows.data) / 8
    return rows


def _limits_around(
    rng: np.random.Generator, values: Vector, degenerate: float
) -> tuple[Vector, Vector, Vector]:
    """Lower and upper limits that the values meet, and multipliers that fit the active ones."""
    size = len(values)
    kind = rng.choice(["lower", "upper", "both", "neither"], size, p=[0.25, 0.15, 0.1, 0.5])
    below, above = np.where(rng.random((2, size)) < 0.4, np.inf, rng.uniform(0.1, 2, (2, size)))
    below[(kind == "lower") | (kind == "both")] = 0
    above[(kind == "upper") | (kind == "both")] = 0
    sign = np.select(
        [kind == "lower", kind == "upper", kind == "both"], [-1, 1, rng.choice([-1, 1], size)]
    )
    multipliers = sign * rng.uniform(0.1, 2, size) * (rng.random(size) >= degenerate)
    return values - below, values + above, multipliers
