"""One solve, from a checked problem to a proved result."""

from contextlib import suppress
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from sparseqp.driver.auxiliary import least_violation, steepest_ray
from sparseqp.driver.finishing import ends_by_guessing, polish
from sparseqp.driver.proofs import Prover
from sparseqp.driver.run import Run
from sparseqp.driver.termination import Judge
from sparseqp.finish.polish import without_rounding_gap
from sparseqp.linalg import FactorizationError, SystemPool
from sparseqp.linalg.threads import THREADED_LENGTH, one_blas_thread
from sparseqp.methods import DEFAULT, find_method
from sparseqp.model.arrays import Vector
from sparseqp.model.certificates import conflicts, crossed_limits, feasibility_flaw
from sparseqp.model.problem import Problem
from sparseqp.model.residuals import Point, Residuals, measure
from sparseqp.model.result import Result, Status
from sparseqp.model.settings import Settings
from sparseqp.transforms.chain import Chain

NEARLY = 1e4  # a stalled run that is within this multiple of the tolerance is "inaccurate"
AUXILIARY: dict[str, Any] = {
    "eps_abs": 1e-10,
    "eps_rel": 1e-10,
    "start": None,
    "weights": None,
    "steps": "adaptive",
    "polish": True,
}


class Pipeline:
    """Presolve, scale, run a method, polish, undo and verify; on failure, find out why.

    The problem must be convex, and ``settings.start`` a `Point` or None.
    """

    def __init__(self, problem: Problem, settings: Settings, systems: SystemPool) -> None:
        self._problem, self._settings, self._systems = problem, settings, systems
        self._method = DEFAULT if settings.method == "auto" else settings.method
        self._progress = Run(settings)
        self._prover = Prover(problem, settings)
        self._runs: list[Judge] = []
        systems.begin_solve()

    def solve(self) -> Result:
        if self._settings.verbose:
            self._progress.say(f"{repr(self._problem).strip('<>')}\nmethod: {self._method}")
        if crossed := crossed_limits(self._problem):
            return self._result(Status.INFEASIBLE, self._origin(), conflicts=crossed)
        with self._progress:
            if self._problem.n + self._problem.m > THREADED_LENGTH:
                one_blas_thread.engage()
            return self._solve()
        return self._best_result()

    def _solve(self) -> Result:
        first = self._run(self._problem, self._settings)
        result = self._best_result()
        # A tiny objective may fall for ever, and yet more slowly than the tolerance would notice.
        suspect = first.error > NEARLY or self._prover.ray is not None
        if self._progress.stopped or (result.status == Status.OPTIMAL and not suspect):
            return result
        if (suspect or first.feasible is None) and (verdict := self._verdict(first)):
            return verdict
        for reason, settings, geometric in self._second_attempts(first):
            if result.status != Status.OPTIMAL and not self._progress.stopped:
                self._progress.say(f"starting again, {reason}")
                run = self._run(self._problem, settings, geometric)
                result = self._best_result()
                if self._has_proof() and (verdict := self._verdict(run)):
                    return verdict
        if result.status == Status.INACCURATE and not self._progress.stopped:
            # A problem that is infeasible by less than the tolerance stalls just like this.
            self._seek_feasible_point()
            if self._has_proof() and (verdict := self._verdict(first)):
                return verdict
        return self._best_result()

    def _second_attempts(self, first: Judge) -> list[tuple[str, Settings, bool]]:
        """Why to run again, with what settings, and whether with the other scaling."""
        if self._method != DEFAULT:
            return []
        cold = replace(self._settings, start=None)
        attempts = [("cold", cold, False)] if self._settings.start is not None else []
        attempts.append(("rescaled", cold, True))
        if first.chain.presolved:
            attempts.append(("without presolve", replace(cold, presolve=False), False))
        return attempts

    def _run(self, problem: Problem, settings: Settings, geometric: bool = False) -> Judge:
        chain = Chain(problem, settings.presolve, geometric)
        own = problem is self._problem
        monitor = Judge(chain, settings, self._progress, self._prover if own else None)
        if own:
            self._runs.append(monitor)
        working = chain.working
        if not working.n and not working.m:
            monitor.finished(monitor.best)
            return monitor
        if settings.start is not None:
            settings = replace(settings, start=chain.reduce(settings.start))
        with suppress(FactorizationError):
            warm = self._method == DEFAULT and settings.start is not None
            if not (
                warm
                and ends_by_guessing(
                    working, settings, monitor, self._systems.system(working.P, working.A, settings)
                )
            ):
                find_method(self._method)(working, settings, monitor, self._systems)
        if settings.polish and not self._progress.stopped and not (own and self._has_proof()):
            with suppress(FactorizationError):
                polish(monitor, settings, self._systems)
        return monitor

    def _has_proof(self) -> bool:
        return self._prover.farkas is not None or self._prover.ray is not None

    def _verdict(self, run: Judge) -> Result | None:
        """Infeasible or unbounded, if a run's iterates or the auxiliary problems prove either."""
        prover, scaling = self._prover, self._prover.scaling
        if not self._has_proof():
            run.prove(thorough=True)
        x = run.chain.undo(run.feasible or run.best).x
        if prover.farkas is None and not self._is_feasible(x):
            x = self._seek_feasible_point()
        point = self._origin()._replace(x=x)
        if prover.farkas is not None:
            prover.thin_farkas()
            named = conflicts(self._problem, *prover.farkas)
            return self._result(Status.INFEASIBLE, Point(x, *prover.farkas), conflicts=named)
        if not self._is_feasible(x):
            return None
        if prover.ray is None:
            found = self._auxiliary("a ray", steepest_ray(scaling.problem))
            prover.try_ray(found.x * scaling.columns, thorough=True)
        return None if prover.ray is None else self._result(Status.UNBOUNDED, point, ray=prover.ray)

    def _seek_feasible_point(self) -> Vector:
        """The point of least violation. Its multipliers go to the prover."""
        scaling = self._prover.scaling
        found = self._auxiliary("a feasible point", least_violation(scaling.problem))
        self._prover.try_farkas(found.y * scaling.rows, thorough=True)
        return found.x[: self._problem.n] * scaling.columns

    def _is_feasible(self, x: Vector) -> bool:
        settings = self._settings
        return not feasibility_flaw(self._problem, x, settings.eps_abs, settings.eps_rel)

    def _auxiliary(self, purpose: str, problem: Problem) -> Point:
        self._progress.say(f"looking for {purpose}")
        monitor = self._run(problem, replace(self._settings, **AUXILIARY))
        return monitor.chain.undo(monitor.best)

    def _origin(self) -> Point:
        n, m = self._problem.n, self._problem.m
        return Point(np.zeros(n), np.zeros(m), np.zeros(n))

    def _best_result(self) -> Result:
        """The best point of any run, with the status that it earns on the original data."""
        best = min(self._runs, key=lambda run: run.error, default=None)
        point = best.chain.undo(best.best) if best else self._origin()
        tolerances = self._settings.eps_abs, self._settings.eps_rel
        residuals = measure(self._problem, point)
        if 1 < residuals.error(*tolerances) <= NEARLY and self._settings.polish:
            other = without_rounding_gap(self._problem, point)
            if (found := measure(self._problem, other)).error(*tolerances) <= 1:
                point, residuals = other, found
        error = residuals.error(*tolerances)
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
            linear_solver=max(systems, key=lambda s: s.solves).form.name if systems else "",
            message=systems[0].form.reason if systems else "",
            factorizations=sum(system.factorizations for system in systems),
            updates=sum(system.updates for system in systems),
            downdates=sum(system.downdates for system in systems),
            **proof,
        )
