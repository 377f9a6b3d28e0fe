"""Two LPs, each sure to have an optimum, that decide why a problem has none."""

import numpy as np
import scipy.sparse as sp

from sparseqp.model.arrays import Vector, canonical, zeros
from sparseqp.model.problem import Problem, derived


def least_violation(problem: Problem, origin: Vector, most: Vector | None = None) -> Problem:
    """Minimise the sum of the rows' violations, in the variables (x - origin, violations).

    Its optimum is a feasible x, or else its row multipliers are a Farkas vector. ``most`` bounds
    each row's violation.
    """
    below, above = np.flatnonzero(problem.l > -np.inf), np.flatnonzero(problem.u < np.inf)
    rows, signs = np.concatenate([below, above]), np.repeat([1.0, -1.0], [len(below), len(above)])
    count, activity = len(rows), problem.A @ origin
    violations = sp.csc_array((signs, rows, np.arange(count + 1)), shape=(problem.m, count))
    return derived(
        problem,
        P=zeros(problem.n + count, problem.n + count),
        q=np.concatenate([np.zeros(problem.n), np.ones(count)]),
        A=canonical(sp.hstack([problem.A, violations], format="csc")),
        l=problem.l - activity,
        u=problem.u - activity,
        lb=np.concatenate([problem.lb - origin, np.zeros(count)]),
        ub=np.concatenate(
            [problem.ub - origin, np.full(count, np.inf) if most is None else most[rows]]
        ),
        offset=0.0,
    )


def steepest_ray(problem: Problem) -> Problem:
    """Minimise q'd over the directions d in the unit box that no limit stops and P ignores."""

    def cone(limits: Vector, otherwise: float) -> Vector:
        return np.where(np.isfinite(limits), 0.0, otherwise)

    curved = np.diff(problem.P.indptr) > 0
    flat = np.zeros(curved.sum())
    return derived(
        problem,
        P=zeros(problem.n, problem.n),
        A=canonical(sp.vstack([problem.A, problem.P[:, curved].T])),
        l=np.concatenate([cone(problem.l, -np.inf), flat]),
        u=np.concatenate([cone(problem.u, np.inf), flat]),
        lb=cone(problem.lb, -1.0),
        ub=cone(problem.ub, 1.0),
        offset=0.0,
    )
