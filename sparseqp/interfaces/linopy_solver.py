"""Solve a linopy model. linopy's list of solvers is closed, so this is a plain function."""

from typing import Any

import linopy
import numpy as np
from linopy import constants

from sparseqp.interfaces.modelling import WITHOUT_POINT, marginals, refuse_discrete
from sparseqp.model import InputError, Problem, Result, Status
from sparseqp.model.arrays import Indices, Vector
from sparseqp.model.result import CONFLICTS_SHOWN, Conflict
from sparseqp.model.settings import with_options
from sparseqp.solver import solve

TERMINATIONS = {
    Status.OPTIMAL: "optimal",
    Status.INFEASIBLE: "infeasible",
    Status.UNBOUNDED: "unbounded",
    Status.INACCURATE: "imprecise",
    Status.ITERATION_LIMIT: "iteration_limit",
    Status.TIME_LIMIT: "time_limit",
    Status.INTERRUPTED: "user_interrupt",
}


def solve_linopy(model: linopy.Model, **options: Any) -> Result:
    """In place of ``model.solve()``: fills in the model's solution, duals, objective and status.

    Parameters
    ----------
    model : linopy.Model
        An LP or a convex QP.
    **options
        As in `sparseqp.Settings`.

    Returns
    -------
    Result
        For the data of ``model.matrices``, with conflicts under the model's names and coordinates.
    """
    if not isinstance(model, linopy.Model):
        raise InputError(f"model must be a linopy.Model, not {type(model).__name__}")
    settings, matrices = with_options(None, options), model.matrices
    if model.variables.sos or model.indicator_constraints:
        raise InputError("sparseqp cannot solve a model with SOS or indicator constraints")
    discrete = [*model.binaries, *model.integers, *model.variables.semi_continuous]
    refuse_discrete(discrete, "call model.variables.relax()")
    problem = _problem(matrices, -1 if model.objective.sense == "max" else 1)
    result = solve(problem, settings)
    result.conflicts = [_named(conflict, model, matrices) for conflict in result.conflicts]
    if settings.verbose:
        print(result)

    solution = constants.Solution()
    if result.status not in WITHOUT_POINT:
        primal = _by_label(result.x, matrices.vlabels, model.variables)
        dual = _by_label(marginals(problem, result)[0], matrices.clabels, model.constraints)
        solution = constants.Solution(primal, dual, result.objective)
    status = constants.Status.from_termination_condition(TERMINATIONS.get(result.status, "error"))
    status.legacy_status = "; ".join(map(str, result.conflicts[:CONFLICTS_SHOWN])) or result.message
    report = constants.SolverReport(runtime=result.seconds, barrier_iterations=result.iterations)
    model.reset_solution()
    model.solver = None
    model.assign_result(constants.Result(status, solution, result, "sparseqp", report))
    return result


def _problem(matrices: Any, sign: int) -> Problem:
    return Problem(
        P=None if matrices.Q is None else sign * matrices.Q,
        q=sign * matrices.c,
        A=matrices.A,
        l=np.where(matrices.sense == "<", -np.inf, matrices.b),
        u=np.where(matrices.sense == ">", np.inf, matrices.b),
        lb=matrices.lb,
        ub=matrices.ub,
        objective_sign=sign,
    )


def _named(conflict: Conflict, model: linopy.Model, matrices: Any) -> Conflict:
    """Only conflicts get names, since making them all can take longer than a solve."""
    if conflict.kind == "row":
        name, at = model.constraints.get_label_position(int(matrices.clabels[conflict.position]))
    else:
        name, at = model.variables.get_label_position(int(matrices.vlabels[conflict.position]))
    return conflict._replace(name=f"{name}[{', '.join(map(str, at.values()))}]" if at else name)


def _by_label(values: Vector, labels: Indices, container: Any) -> Vector:
    """Values at their labels, with NaN at those that are masked or removed."""
    spread = np.full(max((item.range[1] for _, item in container.items()), default=0), np.nan)
    spread[labels] = values
    return spread
