"""One solve, from a checked problem to a proved result."""

from contextlib import suppress
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from sparseqp.linalg import FactorizationError, SystemPool
from sparseqp.linalg.threads import one_blas_thread
from sparseqp.methods import DEFAULT, find_method
from sparseqp.methods.auxiliary import least_violation, steepest_ray
from sparseqp.methods.monitor import Monitor
from sparseqp.methods.polish import polish
from sparseqp.methods.progress import Progress
from sparseqp.model import certificates
from sparseqp.model.problem import Problem
from sparseqp.model.residuals import Point, Residuals, measure
from sparseqp.model.result import Result, Status
from sparseqp.model.settings import Settings
from sparseqp.transforms.chain import Chain
from sparseqp.transforms.scaling import Scaling

VERDICT = 1
NEARLY = 1e4  # a stalled run that is within this multiple of the tolerance is "inaccurate"
AUXILIARY_ACCURACY = 1e-12


class Pipeline:
    """Presolve, scale, run a method, polish, undo and verify; on failure, find out why.

    The problem must be convex, and ``settings.start`` a `Point` or None.
    """

    def __init__(self, problem: Problem, settings: Settings, systems: SystemPool) -> None:
        self._problem, self._settings, self._systems = problem, settings, systems
        self._method = DEFAULT if settings.method == "auto" else settings.method
        self._progress = Progress(settings, problem.objective_sign)
        self._runs: list[Monitor] = []
        systems.begin_solve()

    def solve(self) -> Result:
        self._progress.say(f"{repr(self._problem).strip('<>')}\nmethod: {self._method}")
        if crossed := certificates.crossed_limits(self._problem):
            return self._result(Status.INFEASIBLE, self._origin(), conflicts=crossed)
        try:
            with one_blas_thread, np.errstate(all="ignore"):
                return self._solve()
        except KeyboardInterrupt:
            self._progress.stopped = Status.INTERRUPTED
            return self._best_result()

    def _solve(self) -> Result:
        self._run(self._problem, self._settings, self._runs)
        result = self._best_result()
        if result.status == Status.OPTIMAL or self._progress.stopped:
            return result
        return VERDICT and self._verdict() or self._best_result()

    def _run(self, problem: Problem, settings: Settings, runs: list[Monitor]) -> Monitor:
        chain = Chain(problem, settings.presolve)
        working = chain.working
        monitor = Monitor(chain, settings, self._progress)
        runs.append(monitor)
        if settings.start is not None:
            settings = replace(settings, start=chain.reduce(settings.start))
        if not working.n and not working.m:
            monitor.finished(monitor.best)
            return monitor
        with suppress(FactorizationError):
            find_method(self._method)(working, settings, monitor, self._systems)
        if settings.polish and not self._progress.stopped:
            with suppress(FactorizationError):
                polish(working, monitor, self._systems.system(working.P, working.A, settings))
        return monitor

    def _verdict(self) -> Result | None:
        """Infeasible or unbounded, if the auxiliary problems prove either."""
        problem, settings = self._problem, self._settings
        scaling = Scaling(problem)
        self._progress.say("looking for a feasible point")
        found = self._auxiliary(least_violation(scaling.problem))
        x, y = found.x[: problem.n] * scaling.columns, found.y * scaling.rows
        if farkas := certificates.farkas_near(problem, y, 1 / scaling.rows):
            conflicts = certificates.conflicts(problem, *farkas)
            return self._result(Status.INFEASIBLE, Point(x, *farkas), conflicts=conflicts)
        point = self._origin()._replace(x=x)
        if not measure(problem, point).is_feasible(settings.eps_abs, settings.eps_rel):
            return None
        self._progress.say("looking for a ray")
        rough = self._auxiliary(steepest_ray(scaling.problem)).x * scaling.columns
        ray = certificates.ray_near(problem, rough, 1 / scaling.columns)
        return None if ray is None else self._result(Status.UNBOUNDED, point, ray=ray)

    def _auxiliary(self, problem: Problem) -> Point:
        accuracy: dict[str, Any] = dict.fromkeys(("eps_abs", "eps_rel"), AUXILIARY_ACCURACY)
        settings = replace(self._settings, start=None, weights=None, polish=True, **accuracy)
        monitor = self._run(problem, settings, [])
        return monitor.chain.undo(monitor.best)

    def _origin(self) -> Point:
        n, m = self._problem.n, self._problem.m
        return Point(np.zeros(n), np.zeros(m), np.zeros(n))

    def _best_result(self) -> Result:
        """The best point of any run, with the status that it earns on the original data."""
        best = min(self._runs, key=lambda run: run.error, default=None)
        point = best.chain.undo(best.best) if best else self._origin()
        residuals = measure(self._problem, point)
        error = residuals.error(self._settings.eps_abs, self._settings.eps_rel)
        stalled = Status.INACCURATE if error <= NEARLY else Status.NUMERICAL_ERROR
        status = Status.OPTIMAL if error <= 1 else self._progress.stopped or stalled
        return self._result(status, point, residuals)

    def _result(
        self, status: Status, point: Point, residuals: Residuals | None = None, **proof: Any
    ) -> Result:
        objective = residuals.objective if residuals else inf if status == "infeasible" else -inf
        systems = self._systems.used
        return Result(
            status=status,
            objective=self._problem.objective_sign * objective,
            x=point.x,
            y=point.y,
            z=point.z,
            residuals=residuals,
            iterations=self._progress.iterations,
            history=self._progress.history,
            seconds=self._progress.seconds,
            method=self._method,
            linear_solver=systems[0].form.name if systems else "",
            factorizations=sum(system.factorizations for system in systems),
            updates=sum(system.updates for system in systems),
            downdates=sum(system.downdates for system in systems),
            **proof,
        )
