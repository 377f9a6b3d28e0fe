"""The applications in section 2 of Benouahboun and Mansouri: goals, and the efficient set."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp

from sparseqp.complementarity.applications.qpcc import solve_pairs
from sparseqp.complementarity.search.pairs import Box, Pairs, binary_pairs, joined, zero_products
from sparseqp.complementarity.search.propagation import Propagator
from sparseqp.complementarity.search.result import QPCCResult
from sparseqp.model.arrays import Matrix, Vector, zeros
from sparseqp.model.errors import InputError
from sparseqp.model.inputs import as_finite_vector, as_matrix
from sparseqp.model.problem import Problem, checked, derived

PER_GOAL = ", one for each row of goals"


@dataclass(kw_only=True, eq=False, repr=False)
class MultiobjectiveResult(QPCCResult):
    """A `QPCCResult` in the user's own variables, with what they achieve.

    Attributes
    ----------
    values : ndarray or None
        Each goal or objective at ``x``.
    weights : ndarray or None
        Over an efficient set: weights of sum 1, for which ``x`` minimises the objectives' sum.
    """

    values: Vector | None = None
    weights: Vector | None = None

    def _summary(self) -> list[tuple[str, str]]:
        rows = super()._summary()
        if self.values is not None:
            rows.insert(2, ("values", np.array2string(self.values, 1000, 8, threshold=10)))
        return rows


def solve_goal_program(
    problem: Problem,
    goals: Any,
    targets: Any,
    *,
    over: Any = 1.0,
    under: Any = 1.0,
    binary: Any = (),
    **options: Any,
) -> MultiobjectiveResult:
    """Bring ``goals @ x`` as near to its targets as the limits allow: the paper's model (5).

    Parameters
    ----------
    problem : Problem
        The limits on x. Its objective, which may be zero, is added to the cost of the misses.
    goals : (k, n) matrix
    targets : (k,) vector
    over, under : (k,) vectors or scalars
        The cost of each unit above and below a target. Zero makes a goal one-sided, and a negative
        cost is a reward. Only a goal with ``over + under < 0`` makes the problem hard.
    binary, **options
        As in `solve_qpcc`.

    Returns
    -------
    MultiobjectiveResult

    Examples
    --------
    >>> hours = Problem(q=[0, 0], A=[[1, 1]], u=[10], lb=0)
    >>> result = solve_goal_program(hours, [[1, 0], [0, 1]], [8, 6], under=[2, 1])
    >>> print(result.status, round(result.objective, 6), result.values.round(6))
    optimal 4.0 [8. 2.]
    """
    goals = as_matrix("goals", goals, checked(problem).n)
    k = goals.shape[0]
    targets, over, under = (
        as_finite_vector(name, values, k, PER_GOAL)
        for name, values in (("targets", targets), ("over", over), ("under", under))
    )
    model = partial(_misses, problem, binary, goals, targets, over, under)
    return _in_own_variables(solve_pairs(problem, model, **options), goals)


def _misses(
    problem: Problem, binary: Any, goals: Matrix, targets: Vector, over: Vector, under: Vector
) -> tuple[Problem, Pairs]:
    """The problem in x and the misses above and below each target, which are complementary."""
    (problem, zero_one), k = binary_pairs(problem, binary), len(targets)
    # Both misses of a goal with a net reward would grow without end once its pair is relaxed.
    least, most = _range_of(goals, problem, zero_one)
    reach = np.maximum(np.concatenate([most - targets, targets - least]), 0.0)
    reach[np.tile(over + under >= 0, 2)] = np.inf
    eye, misses = sp.eye_array(k), problem.n + np.arange(k)
    rows = sp.hstack([goals, -eye, eye])
    model = _extended(problem, rows, targets, np.append(over, under), Box(np.zeros(2 * k), reach))
    return model, joined(zero_products(misses, misses + k), zero_one)


def solve_over_efficient_set(
    problem: Problem, objectives: Any, *, weakly: bool = False, **options: Any
) -> MultiobjectiveResult:
    """Minimise over the efficient points of a multiobjective LP: the paper's model (3).

    A feasible x is efficient if no other is as low in every objective and lower in one.

    Parameters
    ----------
    problem : Problem
        Its limits are those of the multiobjective LP, and its objective is the one to minimise.
    objectives : (k, n) matrix
        Each row is to be minimised; negate one to maximise it.
    weakly : bool
        Also admit each x for which no other is lower in all the objectives at once.
    **options
        As in `solve_qpcc`.

    Returns
    -------
    MultiobjectiveResult
        Its status is ``infeasible`` if no point is efficient.

    Examples
    --------
    >>> nearest = Problem(P=[[2, 0], [0, 2]], q=[0, 0], A=[[1, 2]], u=[5], lb=0)
    >>> result = solve_over_efficient_set(nearest, [[-1, 0], [0, -1]])
    >>> print(result.status, result.x.round(6), result.weights.round(3))
    optimal [1. 2.] [0.333 0.667]
    """
    objectives = as_matrix("objectives", objectives, checked(problem).n)
    k = objectives.shape[0]
    if not k:
        raise InputError("objectives needs at least one row")
    units = _unit_rows(objectives)
    result = solve_pairs(
        problem, partial(_efficiency, problem, units @ objectives, weakly), **options
    )
    answer = _in_own_variables(result, objectives)
    if result.x is not None:
        weights = units @ result.x[-k:]
        answer.weights = weights / weights.sum()
    return answer


def _efficiency(problem: Problem, objectives: Matrix, weakly: bool) -> tuple[Problem, Pairs]:
    """The problem in (x, activities of the inequalities, multipliers, weights).

    An x is efficient just if it minimises a sum with positive weights. Any multiple of those will
    do, so asking for weights of 1 or more loses nothing, where a small floor on weights of sum 1
    would.
    """
    n, k = problem.n, objectives.shape[0]
    ranged = np.flatnonzero(problem.l < problem.u)
    lower, upper = np.append(problem.lb, problem.l), np.append(problem.ub, problem.u)
    holder = np.arange(len(lower))  # the variable that holds each activity
    holder[n + ranged] = n + np.arange(len(ranged))
    below = np.flatnonzero((lower < upper) & np.isfinite(lower))
    above = np.flatnonzero((lower < upper) & np.isfinite(upper))
    fixed, sided = np.flatnonzero(lower == upper), len(below) + len(above)

    normals = sp.vstack([sp.eye_array(n), _unit_rows(problem.A) @ problem.A], format="csr")
    stationary = sp.vstack([-normals[below], normals[above], normals[fixed], objectives]).T
    primal = sp.hstack([problem.A[ranged], -sp.eye_array(len(ranged))])
    rows, right = sp.block_diag([primal, stationary]), np.zeros(len(ranged) + n)
    floors = np.repeat([0.0, -np.inf, 0.0 if weakly else 1.0], [sided, len(fixed), k])
    ceilings = np.full(len(floors), np.inf)
    box = Box(np.append(problem.l[ranged], floors), np.append(problem.u[ranged], ceilings))
    if weakly:
        total = np.arange(rows.shape[1]) >= rows.shape[1] - k
        rows, right = sp.vstack([rows, sp.csr_array([total])]), np.append(right, 1.0)
    equations = problem.l >= problem.u  # the other rows are now bounds on their activities
    kept = derived(problem, A=problem.A[equations], l=problem.l[equations], u=problem.u[equations])
    pairs = Pairs(
        np.array([holder[np.append(below, above)], n + len(ranged) + np.arange(sided)]),
        np.array([np.append(lower[below], upper[above]), np.zeros(sided)]),
    )
    return _extended(kept, rows, right, np.zeros(len(box.lb)), box), pairs


def _extended(problem: Problem, rows: Any, right: Vector, cost: Vector, box: Box) -> Problem:
    """The problem with new variables, and new equations on the old and the new."""
    count = len(cost)
    return Problem(
        P=sp.block_diag([problem.P, zeros(count, count)]),
        q=np.append(problem.q, cost),
        A=sp.vstack([sp.hstack([problem.A, zeros(problem.m, count)]), rows]),
        l=np.append(problem.l, right),
        u=np.append(problem.u, right),
        lb=np.append(problem.lb, box.lb),
        ub=np.append(problem.ub, box.ub),
        offset=problem.offset,
        objective_sign=problem.objective_sign,
    )


def _range_of(rows: Matrix, problem: Problem, pairs: Pairs) -> tuple[Vector, Vector]:
    """Bounds on some linear functions over the feasible set."""
    given = Box(problem.lb, problem.ub)
    lb, ub = Propagator(problem, pairs).shrink(given) or given
    rising, falling = rows.maximum(0), rows.minimum(0)
    return rising @ lb + falling @ ub, rising @ ub + falling @ lb


def _unit_rows(matrix: Matrix) -> Any:
    """The diagonal matrix that brings each row to an absolute sum of 1."""
    sums = abs(matrix).sum(axis=1)
    return sp.diags_array(1 / np.where(sums > 0, sums, 1.0), shape=(len(sums), len(sums)))


def _in_own_variables(result: QPCCResult, rows: Matrix) -> MultiobjectiveResult:
    x, ray = (None if part is None else part[: rows.shape[1]] for part in (result.x, result.ray))
    values = None if x is None else rows @ x
    return replace(MultiobjectiveResult(**vars(result)), x=x, ray=ray, values=values)
