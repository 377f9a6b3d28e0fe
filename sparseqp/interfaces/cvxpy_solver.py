"""sparseqp as a solver for CVXPY."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from cvxpy import settings as keys
from cvxpy.reductions.solution import Solution
from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver
from cvxpy.reductions.solvers.utilities import extract_dual_value, get_dual_values

from sparseqp.interfaces.rows import stack
from sparseqp.model import Problem, Result, Status
from sparseqp.model.arrays import Vector
from sparseqp.model.settings import with_options
from sparseqp.solver import Solver
from sparseqp.version import __version__

STATUSES = {
    Status.OPTIMAL: keys.OPTIMAL,
    Status.INFEASIBLE: keys.INFEASIBLE,
    Status.UNBOUNDED: keys.UNBOUNDED,
    Status.INACCURATE: keys.OPTIMAL_INACCURATE,
    Status.ITERATION_LIMIT: keys.USER_LIMIT,
    Status.TIME_LIMIT: keys.USER_LIMIT,
    Status.INTERRUPTED: keys.USER_LIMIT,
}
INEQUALITIES = "sparseqp_inequalities"  # their number, kept among the inverse data
CVXPY_OPTIONS = ("use_quad_obj",)  # meant for CVXPY itself, which passes them on all the same


@dataclass
class _Previous:
    solver: Solver
    data: dict[str, Any]
    options: dict[str, Any]


class CvxpySolver(QpSolver):
    """Solves CVXPY's LPs and QPs: ``problem.solve(solver=CvxpySolver())``.

    Parameters
    ----------
    **options
        As in `sparseqp.Settings`. They may also go to ``problem.solve``, where they win, except
        for ``method``, which is a word of CVXPY's there.

    Examples
    --------
    >>> import cvxpy as cp
    >>> x = cp.Variable(2)
    >>> problem = cp.Problem(cp.Minimize(cp.sum_squares(x)), [cp.sum(x) == 2])
    >>> print(round(problem.solve(solver=CvxpySolver()), 6))
    2.0
    """

    BOUNDED_VARIABLES = True

    def __init__(self, **options: Any) -> None:
        super().__init__()
        with_options(None, options)
        self.options = options

    # CVXPY drops its compiled problem and our warm start when the solver differs from the last.
    # Options are read from the instance that it kept, so those must match.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, CvxpySolver) and _same_options(self.options, other.options)

    def __hash__(self) -> int:
        return hash(self.name())

    def name(self) -> str:
        return "SPARSEQP"

    def import_solver(self) -> None:
        """Nothing to import: this class is part of the solver."""

    def cite(self, data: dict[str, Any]) -> str:
        return f"@software{{sparseqp, title = {{sparseqp}}, version = {{{__version__}}}}}"

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any],
        solver_cache: dict[str, Any] | None = None,
    ) -> Result:
        options: dict[str, Any] = {"verbose": bool(verbose)} | self.options
        options |= {name: value for name, value in solver_opts.items() if name not in CVXPY_OPTIONS}
        fields = _problem_fields(data)
        cache = {} if solver_cache is None else solver_cache
        previous = cache.pop(self.name(), None)
        if warm_start and previous and _can_update(previous, fields, options):
            solver = previous.solver
            solver.update(**{k: v for k, v in fields.items() if _differ(v, previous.data[k])})
        else:
            solver = Solver(Problem(**fields), **options)
        result = solver.solve()
        cache[self.name()] = _Previous(solver, fields, options)
        return result

    def invert(self, solution: Result, inverse_data: Any) -> Solution:
        status = STATUSES.get(solution.status, keys.SOLVER_ERROR)
        statistics = {
            keys.SOLVE_TIME: solution.seconds,
            keys.NUM_ITERS: solution.iterations,
            keys.EXTRA_STATS: solution,
        }
        primal, duals = {}, {}
        if status in keys.SOLUTION_PRESENT:
            primal = {inverse_data[self.VAR_ID]: solution.x.copy()}
        if primal or status == keys.INFEASIBLE:  # then the multipliers are the proof
            duals = self._duals(solution.y, inverse_data)
        value = solution.objective + inverse_data[keys.OFFSET]
        return Solution(status, value, primal, duals, statistics)

    def apply(self, problem: Any) -> tuple[dict[str, Any], Any]:
        data, inverse_data = super().apply(problem)
        inverse_data[INEQUALITIES] = len(data[keys.G])
        return data, inverse_data

    def _duals(self, y: Vector, inverse_data: Any) -> dict[Any, Any]:
        """Our rows are the inequalities, then the equations."""
        try:
            constraints = inverse_data[self.NEQ_CONSTR] + inverse_data[self.EQ_CONSTR]
        except KeyError:  # CVXPY before 1.8 takes one vector, with the equations first
            return {self.DUAL_VAR_ID: np.roll(y, -inverse_data[INEQUALITIES])}
        return get_dual_values(y.copy(), extract_dual_value, constraints)


def _problem_fields(data: dict[str, Any]) -> dict[str, Any]:
    P, q = data[keys.P], data[keys.Q]
    rows = stack(len(q), F=data[keys.F], g=data[keys.G], A=data[keys.A], b=data[keys.B])
    lb, ub = data.get(keys.LOWER_BOUNDS), data.get(keys.UPPER_BOUNDS)
    return {
        "P": (P + P.T) / 2,  # quad_form takes a matrix that is only nearly symmetric
        "q": np.array(q),
        "A": rows.A,
        "l": rows.l,
        "u": rows.u,
        "lb": np.full(len(q), -np.inf if lb is None else lb),
        "ub": np.full(len(q), np.inf if ub is None else ub),
    }


def _can_update(previous: _Previous, fields: dict[str, Any], options: dict[str, Any]) -> bool:
    same_size = previous.data["A"].shape == fields["A"].shape
    return same_size and _same_options(previous.options, options)


def _same_options(first: dict[str, Any], second: dict[str, Any]) -> bool:
    def same(a: Any, b: Any) -> bool:
        return a is b or (np.isscalar(a) and np.isscalar(b) and a == b)

    return first.keys() == second.keys() and all(same(first[k], second[k]) for k in first)


def _differ(new: Any, old: Any) -> bool:
    return bool((new != old).sum())
