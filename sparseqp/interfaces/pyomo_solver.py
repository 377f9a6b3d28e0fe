"""sparseqp as a solver for Pyomo. Importing this module registers it as ``"sparseqp"``."""

import io
from collections.abc import Sequence
from contextlib import redirect_stdout
from datetime import UTC, datetime
from typing import Any

import numpy as np
import pyomo.environ as pyo
import scipy.sparse as sp
from pyomo.common.collections import ComponentMap
from pyomo.common.tee import TeeStream
from pyomo.common.timing import HierarchicalTimer
from pyomo.contrib.solver.common.base import Availability, SolverBase
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.solution_loader import NoSolutionSolutionLoader, SolutionLoader
from pyomo.contrib.solver.common.util import NoFeasibleSolutionError, NoOptimalSolutionError
from pyomo.core.expr import identify_variables
from pyomo.core.staleflag import StaleFlagManager
from pyomo.repn import generate_standard_repn
from pyomo.repn.util import categorize_valid_components

from sparseqp.interfaces.modelling import (
    RowBuilder,
    is_feasible,
    marginals,
    refuse_discrete,
    solve_and_log,
)
from sparseqp.model import InputError, Problem, Result, Settings, Status
from sparseqp.model.settings import with_options
from sparseqp.version import __version__

TERMINATIONS = {
    Status.OPTIMAL: TerminationCondition.convergenceCriteriaSatisfied,
    Status.INFEASIBLE: TerminationCondition.provenInfeasible,
    Status.UNBOUNDED: TerminationCondition.unbounded,
    Status.INACCURATE: TerminationCondition.minStepLength,
    Status.ITERATION_LIMIT: TerminationCondition.iterationLimit,
    Status.TIME_LIMIT: TerminationCondition.maxTimeLimit,
    Status.INTERRUPTED: TerminationCondition.interrupted,
}
UNDERSTOOD = {pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix}  # of the active components
RELAX = 'apply TransformationFactory("core.relax_integer_vars")'


class PyomoSolver(SolverBase):
    """Solves Pyomo's LPs and convex QPs: ``pyo.SolverFactory("sparseqp").solve(model)``.

    The solver's options are those of `sparseqp.Settings`.

    Attributes
    ----------
    result : sparseqp.Result or None
        Of the last solve, with the conflicts of an infeasible model.
    """

    result: Result | None = None

    def available(self) -> Availability:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return tuple(int(part) for part in __version__.split(".") if part.isdigit())

    def solve(self, model: Any, **options: Any) -> Results:
        began, config = datetime.now(UTC), self.config(value=options, preserve_implicit=True)
        given = {"time_limit": config.time_limit, "threads": config.threads}
        settings = with_options(None, given | config.solver_options.value())
        StaleFlagManager.mark_all_as_stale()
        part, results = ActivePart(model), Results()
        timer = config.timer or HierarchicalTimer()
        timer.start("sparseqp")
        result, results.solver_log = _solved(part.problem, settings, config.tee)
        timer.stop("sparseqp")
        self.result, optimal = result, result.status == Status.OPTIMAL
        results.termination_condition = TERMINATIONS.get(result.status, TerminationCondition.error)
        results.solver_name, results.solver_version = self.name, self.version()
        results.solver_config = config
        results.timing_info.start_timestamp, results.timing_info.timer = began, timer
        results.timing_info.wall_time = (datetime.now(UTC) - began).total_seconds()
        results.extra_info.iteration_count = result.iterations

        outcome = f"sparseqp found no optimum.\n{result}"
        if not optimal and config.raise_exception_on_nonoptimal_result:
            raise NoOptimalSolutionError(f"{NoOptimalSolutionError.default_message}\n{outcome}")
        if is_feasible(result, settings):
            results.solution_status = SolutionStatus.optimal if optimal else SolutionStatus.feasible
            results.incumbent_objective = result.objective
            results.objective_bound = result.objective if optimal else None
            results.solution_loader = Loader(model, part, result)
            if config.load_solutions:
                results.solution_loader.load_solution()
        elif config.load_solutions:
            raise NoFeasibleSolutionError(f"{NoFeasibleSolutionError.default_message}\n{outcome}")
        else:
            results.solution_loader = NoSolutionSolutionLoader(model, outcome)
        return results


SolverFactory.register("sparseqp", doc="The sparseqp interior-point solver")(PyomoSolver)


def _solved(problem: Problem, settings: Settings, streams: list[Any]) -> tuple[Result, str]:
    """The result, and the log if there are streams to send it to."""
    if not streams:
        return solve_and_log(problem, settings), ""
    log = io.StringIO()
    with TeeStream(log, *streams) as tee, redirect_stdout(tee.STDOUT):
        result = solve_and_log(problem, with_options(settings, {"verbose": True}))
    return result, log.getvalue()


class ActivePart:
    """The active part of a model as a `Problem`. Fixed variables are constants."""

    def __init__(self, model: Any) -> None:
        for kind, found in categorize_valid_components(model, valid=UNDERSTOOD)[1].items():
            raise InputError(
                f"sparseqp cannot solve a model with the {kind.__name__} {found[0].name}"
            )
        self.variables: list[Any] = []
        self._positions: dict[int, int] = {}
        self.constraints = list(model.component_data_objects(pyo.Constraint, active=True))
        rows = RowBuilder()
        for constraint in self.constraints:
            lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
            terms = _terms(body, quadratic=False)
            if not terms.is_linear():
                raise InputError(f"constraint {constraint.name} is not linear, as sparseqp needs")
            l, u = (None if limit is None else limit - terms.constant for limit in (lower, upper))
            rows.add(self._columns(terms.linear_vars), terms.linear_coefs, l, u)
        objective = self._objective(model)
        refuse_discrete([v.name for v in self.variables if not v.is_continuous()], RELAX)
        self.problem = Problem(
            **objective,
            **rows.fields(len(self.variables)),
            lb=[variable.lb for variable in self.variables],
            ub=[variable.ub for variable in self.variables],
            name=model.name,
            row_names=[constraint.name for constraint in self.constraints],
            column_names=[variable.name for variable in self.variables],
        )

    def _columns(self, variables: Sequence[Any]) -> list[int]:
        for variable in variables:
            if id(variable) not in self._positions:
                self._positions[id(variable)] = len(self.variables)
                self.variables.append(variable)
        return [self._positions[id(variable)] for variable in variables]

    def _objective(self, model: Any) -> dict[str, Any]:
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if not objectives:
            return {"q": np.zeros(len(self.variables))}
        objective, *others = objectives
        if others:
            raise InputError(f"objectives {objective.name} and {others[0].name} are both active")
        terms, sign = _terms(objective.expr, quadratic=True), int(objective.sense)
        if terms.nonlinear_expr is not None:
            raise InputError(
                f"objective {objective.name} is not linear or quadratic, as sparseqp needs"
            )
        linear = self._columns(terms.linear_vars)
        factors = self._columns([variable for pair in terms.quadratic_vars for variable in pair])
        n, places = len(self.variables), np.array(factors, int).reshape(-1, 2).T
        products = sp.csc_array((np.array(terms.quadratic_coefs, float), tuple(places)), (n, n))
        q = np.zeros(n)
        q[linear] = terms.linear_coefs
        return {
            "P": sign * (products + products.T),
            "q": sign * q,
            "offset": sign * terms.constant,
            "objective_sign": sign,
        }


def _terms(expression: Any, quadratic: bool) -> Any:
    try:
        return generate_standard_repn(expression, quadratic=quadratic)
    except TypeError:
        for variable in identify_variables(expression):
            if variable.fixed and variable.value is None:
                raise InputError(f"variable {variable.name} is fixed, but has no value") from None
        raise


class Loader(SolutionLoader):
    """Hands a result back by Pyomo's components."""

    def __init__(self, model: Any, part: ActivePart, result: Result) -> None:
        self._pyomo_model, self._part, self._x = model, part, result.x
        self._duals, self._reduced_costs = marginals(part.problem, result)

    def get_number_of_solutions(self) -> int:
        return 1

    def get_vars(self, vars_to_load: Sequence[Any] | None = None) -> ComponentMap:
        return _by_component(self._part.variables, self._x, vars_to_load)

    def get_reduced_costs(self, vars_to_load: Sequence[Any] | None = None) -> ComponentMap:
        return _by_component(self._part.variables, self._reduced_costs, vars_to_load)

    def get_duals(self, cons_to_load: Sequence[Any] | None = None) -> dict[Any, float]:
        return dict(_by_component(self._part.constraints, self._duals, cons_to_load).items())


def _by_component(components: list[Any], values: Any, chosen: Sequence[Any] | None) -> ComponentMap:
    every = ComponentMap(zip(components, values.tolist(), strict=True))
    return every if chosen is None else ComponentMap((c, every[c]) for c in chosen if c in every)
