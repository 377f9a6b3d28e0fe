"""Solve again from a nearby solution: by its active set if that works, and else from inside."""

from dataclasses import replace

import numpy as np

from sparseqp.driver.finishing import iteration_cost, report
from sparseqp.driver.pipeline import Pipeline
from sparseqp.driver.run import Run
from sparseqp.finish.active_set import ActiveSet
from sparseqp.finish.cancellation import is_swamped
from sparseqp.finish.derivatives import Sensitivity
from sparseqp.linalg import FactorizationError, SystemPool
from sparseqp.linalg.modifiable import WorkingSystem, modifiable_system, system_on
from sparseqp.linalg.planning.selection import forms_for
from sparseqp.linalg.threads import THREADED_LENGTH, one_blas_thread
from sparseqp.methods import DEFAULT
from sparseqp.model.arrays import Matrix, same_pattern
from sparseqp.model.problem import Problem
from sparseqp.model.residuals import Point, Residuals, measure
from sparseqp.model.result import Result, Status
from sparseqp.model.settings import Settings
from sparseqp.transforms.scaling import Scaling

# The active set may cost as much as so many interior iterations, or so many nanoseconds.
RESOLVE_ITERATIONS, DERIVATIVE_ITERATIONS, LEAST_BUDGET = 8, 50, 3e5
FULL_STEP = {"mu": 0.0, "primal_step": 1.0, "dual_step": 1.0}


class Resolver:
    """Keeps the factor of the last active set for as long as P and A stay, and every analysis.

    Its engine works on the problem as given, but scaled: presolve would change with every limit.
    """

    def __init__(self) -> None:
        self._systems = SystemPool()
        self._engine: ActiveSet | None = None
        self._last: Problem | None = None
        self._settled: Result | None = None  # the last result, if it came from the engine
        self._centre: Point | None = None  # the solution at which the engine stands
        self._sensitivity: Sensitivity | None = None
        self._differentiated: Point | None = None
        self._sifted = False  # then the engine's factor would cost more than a cold solve

    def solve(self, problem: Problem, settings: Settings, start: Point | None, run: Run) -> Result:
        """The result for a convex problem, inside an open run. ``settings.start`` is ignored."""
        self._settled = self._sensitivity = None
        by_active_set = (
            settings.polish and settings.method in ("auto", DEFAULT) and not self._sifted
        )
        if start is None or not by_active_set or settings.max_iter == 0 or run.seconds_left <= 0:
            return self._from_inside(problem, settings, start, run)
        engine = self._engine_for(problem, settings)
        counts = engine.system.counts
        settled = self._settle(engine, problem, start, RESOLVE_ITERATIONS)
        if run.verbose:
            run.say(f"{repr(problem).strip('<>')}\n{report(engine, settled, counts)}")
        result = self._settled = _proved(problem, settings, engine, run) if settled else None
        result = result or self._from_inside(problem, settings, start, run)
        factorizations, updates, downdates = engine.system.counts
        result.factorizations += factorizations - counts[0]
        result.updates += updates - counts[1]
        result.downdates += downdates - counts[2]
        return result

    def remember(self, result: Result) -> Point:
        """A private copy of the last result's point. A solve from it needs no guess."""
        point = Point(result.x.copy(), result.y.copy(), result.z.copy())
        self._centre, self._settled = point if result is self._settled else None, None
        return point

    def sensitivity(self, problem: Problem, settings: Settings, solution: Point) -> Sensitivity:
        """That of the last solution, with the factor at hand if the engine found it."""
        if self._sensitivity is None or solution is not self._differentiated:
            engine = self._engine_for(problem, settings)
            is_exact = solution is self._centre or self._settle(
                engine, problem, solution, DERIVATIVE_ITERATIONS
            )
            if is_exact:
                self._centre, point = solution, engine.solution()
            else:
                engine.guess(point := solution)
            self._sensitivity = Sensitivity(problem, point, engine, is_exact)
            self._differentiated = solution
        return self._sensitivity

    def _from_inside(
        self, problem: Problem, settings: Settings, start: Point | None, run: Run
    ) -> Result:
        settings = settings if start is settings.start else replace(settings, start=start)
        pipeline = Pipeline(problem, settings, self._systems, run)
        result, self._sifted = pipeline.solve(), pipeline.sifted
        return result

    def _engine_for(self, problem: Problem, settings: Settings) -> ActiveSet:
        if problem.n + problem.m > THREADED_LENGTH:
            one_blas_thread.engage()
        old, self._last = self._last, problem
        if not (self._engine and old and _same(old.P, problem.P) and _same(old.A, problem.A)):
            system = self._engine.system if self._engine else None
            self._engine = self._centre = None
            scaling = Scaling(problem)
            self._engine = ActiveSet(_system_for(scaling.problem, settings, system), scaling.units)
        self._engine.system.may_modify = settings.updates
        return self._engine

    def _settle(self, engine: ActiveSet, problem: Problem, start: Point, iterations: int) -> bool:
        """Whether the engine gets from a start to the optimum for the cost of some iterations."""
        centre, self._centre = self._centre, None
        if not engine.load(problem):
            return False
        if start is not centre:
            engine.guess(start)
        try:
            settled = engine.settle(max(iterations * iteration_cost(engine.system), LEAST_BUDGET))
        except FactorizationError:
            settled = False
        if not settled:
            engine.system.forget()  # with its proximal weights, which the attempt may have changed
        return settled


def _system_for(problem: Problem, settings: Settings, old: WorkingSystem | None) -> WorkingSystem:
    P, A = problem.P, problem.A
    if old and same_pattern(old.P, P) and same_pattern(old.A, A):
        old.form.load(P, A)
        return system_on(old.form, P, A, settings)
    system = modifiable_system(P, A, settings)
    return system or system_on(next(forms_for(P, A, settings)), P, A, settings)


def _same(old: Matrix, new: Matrix) -> bool:
    return old is new or (same_pattern(old, new) and np.array_equal(old.data, new.data))


def _proved(problem: Problem, settings: Settings, engine: ActiveSet, run: Run) -> Result | None:
    """The engine's solution as a result, if it is conclusive on the data as given."""
    x, y, z = point = engine.solution()
    found = measure(problem, point, settings.eps_rel)
    if not _is_conclusive(problem, point, found, settings):
        return None
    objective = problem.objective_sign * found.objective
    if engine.has_moved:
        figures = {"primal": found.primal, "dual": found.dual, "gap": found.gap}
        run.record({"objective": objective, **figures, **FULL_STEP})
    return Result(
        status=Status.OPTIMAL,
        objective=objective,
        x=x,
        y=y,
        z=z,
        residuals=found,
        iterations=run.iterations,
        history=run.history,
        seconds=run.seconds,
        method=DEFAULT,
        linear_solver=engine.system.form.name,
        polished=True,
    )


def _is_conclusive(problem: Problem, point: Point, found: Residuals, settings: Settings) -> bool:
    """Optimal, and feasible and dual feasible but for rounding, as a `Judge` would ask."""
    tolerance = max(settings.eps_abs, settings.eps_rel)
    return (
        found.error(settings.eps_abs, settings.eps_rel) <= 1
        and found.primal_excess <= tolerance
        and found.dual_excess <= tolerance * min(1.0, found.dual_scale)
        and not is_swamped(problem, point, found, tolerance)
    )
