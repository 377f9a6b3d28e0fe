"""sparseqp as a solver for PuLP."""

from contextlib import redirect_stdout
from dataclasses import replace
from itertools import count
from typing import Any

import pulp

from sparseqp.interfaces.modelling import (
    WITHOUT_POINT,
    RowBuilder,
    is_feasible,
    marginals,
    refuse_discrete,
    solve_and_log,
)
from sparseqp.io.output import check_output, naming_write_errors
from sparseqp.io.text import FilePath, as_path
from sparseqp.model import Problem, Result, Settings, Status
from sparseqp.model.settings import with_options

# PuLP 4 has a status for each of these. Earlier versions have the first three, and NotSolved.
STATUSES = {
    Status.OPTIMAL: "Optimal",
    Status.INFEASIBLE: "Infeasible",
    Status.UNBOUNDED: "Unbounded",
    Status.TIME_LIMIT: "TimeLimit",
    Status.ITERATION_LIMIT: "IterationLimit",
    Status.INTERRUPTED: "Interrupted",
}


class PulpSolver(pulp.LpSolver):
    """Solves PuLP's LPs: ``model.solve(PulpSolver())``. ``model.solverModel`` is the `Result`.

    Parameters
    ----------
    mip : bool
        False solves the relaxation of a model with integer variables, which is otherwise refused.
    msg : bool
        Print the log.
    timeLimit : float, optional
    logPath : str or path, optional
        Write the log to this file instead.
    **options
        As in `sparseqp.Settings`.
    """

    name = "SPARSEQP"

    def __init__(
        self,
        mip: bool = True,
        msg: bool = True,
        timeLimit: float | None = None,
        logPath: FilePath | None = None,
        **options: Any,
    ) -> None:
        super().__init__(mip=mip, msg=msg, timeLimit=timeLimit, logPath=logPath, **options)
        self._settings()

    def available(self) -> bool:
        return True

    def copy(self) -> "PulpSolver":
        return PulpSolver(self.mip, self.msg, self.timeLimit, **self.optionsDict)

    def actualSolve(self, lp: pulp.LpProblem) -> Any:
        began = pulp.apis.core.clocks() if hasattr(self, "buildStats") else None
        variables = lp.variables()
        # The constraints are a mapping in older versions of PuLP, and a method in newer ones.
        rows = lp.constraints() if callable(lp.constraints) else list(lp.constraints.values())
        if self.mip:
            refuse_discrete(
                [v.name for v in variables if v.cat == pulp.LpInteger], "pass mip=False"
            )
        problem, settings = _problem(lp, variables, rows), self._settings()
        lp.solverModel = result = self._solve(problem, settings)
        _assign(problem, result, variables, rows)
        name = STATUSES.get(result.status, "NumericalError")
        feasible = is_feasible(result, settings)
        if began is not None:  # PuLP 4
            return self.buildStats(lp, pulp.LpSolveStatus[name], feasible, start=began)
        status = getattr(pulp, f"LpStatus{name}", pulp.LpStatusNotSolved)
        found = feasible and result.status != Status.OPTIMAL
        lp.assignStatus(status, pulp.LpSolutionIntegerFeasible if found else None)
        return status

    def _settings(self) -> Settings:
        options = {name: value for name, value in self.optionsDict.items() if name != "logPath"}
        return with_options(
            None, {"verbose": bool(self.msg), "time_limit": self.timeLimit} | options
        )

    def _solve(self, problem: Problem, settings: Settings) -> Result:
        if (path := self.optionsDict.get("logPath")) is None:
            return solve_and_log(problem, settings)
        check_output(path)
        with (
            naming_write_errors(path),
            as_path(path).open("w", buffering=1, encoding="utf-8") as log,
            redirect_stdout(log),
        ):
            return solve_and_log(problem, replace(settings, verbose=True))


def _problem(lp: pulp.LpProblem, variables: list[Any], constraints: list[Any]) -> Problem:
    # Variables cannot be keys themselves: comparing two of them makes a constraint.
    position = {hash(variable): j for j, variable in enumerate(variables)}
    costs = {hash(variable): cost for variable, cost in lp.objective.items()}
    rows, unnamed = RowBuilder(), count(1)
    for row in constraints:
        terms = row.items()
        columns, values = (position[hash(v)] for v, _ in terms), (value for _, value in terms)
        rows.add(columns, values, row.getLb(), row.getUb())
    return Problem(
        q=[lp.sense * costs.get(key, 0.0) for key in position],
        **rows.fields(len(variables)),
        lb=[variable.lowBound for variable in variables],
        ub=[variable.upBound for variable in variables],
        offset=lp.sense * lp.objective.constant,
        name=lp.name,
        row_names=[row.name or f"_C{next(unnamed)}" for row in constraints],
        column_names=[variable.name for variable in variables],
        objective_sign=lp.sense,
    )


def _assign(problem: Problem, result: Result, variables: list[Any], rows: list[Any]) -> None:
    """A model without a solution loses the values of an earlier solve."""
    known = result.status not in WITHOUT_POINT
    duals, reduced_costs = marginals(problem, result)
    for variable, value, cost in zip(
        variables, result.x.tolist(), reduced_costs.tolist(), strict=True
    ):
        variable.varValue, variable.dj = (value, cost) if known else (None, None)
    for row, value, dual in zip(rows, (problem.A @ result.x).tolist(), duals.tolist(), strict=True):
        row.slack, row.pi = (-row.constant - value, dual) if known else (None, None)
