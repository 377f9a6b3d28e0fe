"""One solve of a QP, from a checked problem to a proved result."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from math import inf
from typing import Any, NamedTuple

import numpy as np

from sparseqp.driver.diagnosis import Diagnosis, Verdict
from sparseqp.driver.finishing import Finish
from sparseqp.driver.proofs import Prover
from sparseqp.driver.run import Run
from sparseqp.driver.sifting import may_sift, sift
from sparseqp.driver.termination import NEARLY, Judge
from sparseqp.finish.cancellation import (
    is_swamped,
    with_exact_product,
    with_plain_gap,
    without_rounding_gap,
    without_rounding_residual,
)
from sparseqp.linalg import FactorizationError, NewtonSystem, SystemPool
from sparseqp.linalg.modifiable import WorkingSystem
from sparseqp.linalg.networks.structure import find_networks
from sparseqp.linalg.threads import THREADED_LENGTH, one_blas_thread
from sparseqp.methods import DEFAULT, find_method
from sparseqp.model.arrays import EPSILON, same_pattern
from sparseqp.model.certificates import crossed_limits
from sparseqp.model.problem import Problem
from sparseqp.model.residuals import Point, Residuals, measure
from sparseqp.model.result import Result, Status
from sparseqp.model.settings import Settings
from sparseqp.transforms.chain import Chain

AUXILIARY: dict[str, Any] = {
    "eps_abs": 1e-10,
    "eps_rel": 1e-10,
    "start": None,
    "weights": None,
    "steps": "adaptive",
    "polish": True,
}


class Attempt(NamedTuple):
    """One way to run the method."""

    description: str
    settings: Settings
    fitted_units: bool = False


class Pipeline:
    """Make attempts until one ends in a proof: of an optimum, a contradiction or a ray.

    The problem must be convex, and ``settings.start`` a `Point` or None. ``run`` is that of the
    whole call, if it has begun already.

    Attributes
    ----------
    sifted : bool
        Whether the solve did without a factor of the whole problem, because that is dear.
    """

    def __init__(
        self, problem: Problem, settings: Settings, systems: SystemPool, run: Run | None = None
    ) -> None:
        self._problem, self._settings, self._systems = problem, settings, systems
        self._method = DEFAULT if settings.method == "auto" else settings.method
        self._run = run or Run(settings)
        self._judges: list[Judge] = []
        self._note, self._doubt, self.sifted = "", "", False
        self._analysed = systems.used
        systems.begin_solve()

    def solve(self) -> Result:
        if self._settings.verbose:
            self._run.say(f"{repr(self._problem).strip('<>')}\nmethod: {self._method}")
        if crossed := crossed_limits(self._problem):
            return self._result(Status.INFEASIBLE, self._origin(), conflicts=crossed)
        with self._run:
            if self._problem.n + self._problem.m > THREADED_LENGTH:
                one_blas_thread.engage()
            diagnosis = Diagnosis(self._problem, self._settings, self._solve_auxiliary)
            if not self._run.stopped and (verdict := self._make_attempts(diagnosis)):
                self._note = verdict.message
                if not (verdict.tolerable and self._solves_when_reconciled(diagnosis)):
                    status, point, ray, conflicts, *_ = verdict
                    return self._result(status, point, ray=ray, conflicts=list(conflicts))
        return self._best_result()

    def _make_attempts(self, diagnosis: Diagnosis) -> Verdict | None:
        for attempt in self._attempts():
            if self._judges:
                self._run.say(f"starting again, {attempt.description}")
            judge = self._make(attempt, self._problem, diagnosis.prover)
            if (judge.is_conclusive and not self._doubt) or self._run.stopped:
                break
            verdict = diagnosis.diagnose(judge)
            self._doubt = "" if verdict else diagnosis.doubt
            if verdict:
                return verdict
            if self._run.stopped or self._best_result().status == Status.OPTIMAL:
                break
        return None

    def _solves_when_reconciled(self, diagnosis: Diagnosis) -> bool:
        if self._best_result().status != Status.OPTIMAL:
            attempt = Attempt("reconciled", replace(self._settings, start=None))
            self._judges = [self._make(attempt, diagnosis.reconciled())]
        return self._best_result().status == Status.OPTIMAL

    def _attempts(self) -> Iterator[Attempt]:
        yield Attempt("as asked", self._settings)
        if self._method == DEFAULT:
            cold = replace(self._settings, start=None)
            if self._settings.start is not None:
                yield Attempt("cold", cold)
            if self._judges[0].chain.presolved:
                yield Attempt("without presolve", replace(cold, presolve=False))
            yield Attempt("in fitted units", replace(cold, presolve=False), fitted_units=True)

    def _make(self, attempt: Attempt, problem: Problem, prover: Prover | None = None) -> Judge:
        """Presolve, scale, run the method and polish. An auxiliary problem has no prover."""
        settings = attempt.settings
        chain = Chain(problem, settings.presolve, attempt.fitted_units)
        finish = Finish(settings, self._systems) if settings.polish else None
        judge, working = Judge(chain, settings, self._run, prover, finish), chain.working
        if prover is not None:
            self._judges.append(judge)
        if not working.n and not working.m:
            judge.finished(judge.best)
            judge.offer(judge.best, exact=True)
            return judge
        if settings.start is not None:
            settings = replace(settings, start=chain.reduce(settings.start))
        self._systems.problem = working
        if settings.verbose and prover and (networks := find_networks(working)):
            self._run.say(f"structure: {networks}")
        with suppress(FactorizationError):
            if may_sift(working, settings, self._analysed):
                sift(judge, settings, self._systems, prover)
                self.sifted = not any(same_pattern(s.A, working.A) for s in self._systems.used)
            else:
                find_method(self._method)(working, settings, judge, self._systems)
        if finish and not self._run.stopped and not (prover and prover.has_proof):
            with suppress(FactorizationError):
                finish.conclude(judge)
        return judge

    def _solve_auxiliary(self, problem: Problem) -> Point:
        judge = self._make(Attempt("auxiliary", replace(self._settings, **AUXILIARY)), problem)
        return judge.outcome()[0]

    def _origin(self) -> Point:
        n, m = self._problem.n, self._problem.m
        return Point(np.zeros(n), np.zeros(m), np.zeros(n))

    def _start_or_origin(self) -> Point:
        start = self._settings.start
        return Point(*(part.copy() for part in start)) if start else self._origin()

    def _best_result(self) -> Result:
        """The best point of any attempt, with the status that it earns on the original data."""
        best = min(self._judges, key=lambda judge: judge.error, default=None)
        if best and best.chain.original is self._problem:
            point, residuals = best.outcome()
        else:
            point = best.outcome()[0] if best else self._start_or_origin()
            residuals = measure(self._problem, point)
        point, residuals, error, caveat = self._judged(point, residuals)
        status = Status.INACCURATE if error <= NEARLY else Status.NUMERICAL_ERROR
        if self._run.stopped and not (best and best.is_conclusive):
            status = self._run.stopped  # a contradiction or a ray has not been ruled out
        elif error <= 1 and not self._doubt:
            status = Status.OPTIMAL
        polished = status == Status.OPTIMAL and best is not None and best.polished
        return self._result(status, point, residuals, caveat, polished=polished)

    def _judged(self, point: Point, residuals: Residuals) -> tuple[Point, Residuals, float, str]:
        """The point to return, its residuals, its error over the tolerance, and any caveat."""
        problem, tolerances = self._problem, (self._settings.eps_abs, self._settings.eps_rel)
        error = residuals.error(*tolerances)
        swamped = is_swamped(problem, point, residuals, max(tolerances))
        if error < inf and (swamped or error > 1):
            other = with_exact_product(problem, point, residuals) if swamped else point
            if problem.P.nnz:
                other = without_rounding_gap(problem, other, *tolerances)
            allowed = tolerances[0] + tolerances[1] * residuals.dual_scale
            if residuals.dual > allowed:
                other = without_rounding_residual(problem, other, allowed)
            found = measure(problem, other)
            if found.error(*tolerances) <= 1:
                return other, found, found.error(*tolerances), ""
        if swamped and error <= 1:
            return point, residuals, NEARLY, "x is so large that rounding swamps x'Px and the gap"
        if error <= 1 and not tolerances[1] and tolerances[0] < 8 * EPSILON * residuals.gap_scale:
            point = with_plain_gap(problem, point, tolerances[0])
            residuals = measure(problem, point)
        return point, residuals, error, ""

    def _result(
        self,
        status: Status,
        point: Point,
        residuals: Residuals | None = None,
        caveat: str = "",
        **fields: Any,
    ) -> Result:
        objective = residuals.objective if residuals else inf if status == "infeasible" else -inf
        systems, run = self._systems.used, self._run
        counted: list[NewtonSystem | WorkingSystem] = [*systems, *self._systems.working]
        notes = self._note, self._doubt, caveat, systems[0].form.reason if systems else ""
        return Result(
            status=status,
            objective=self._problem.objective_sign * objective,
            x=point.x,
            y=point.y,
            z=point.z,
            residuals=residuals,
            iterations=run.iterations,
            history=run.history,
            seconds=run.seconds,
            method=self._method,
            linear_solver=max(systems, key=lambda s: s.solves).form.name if systems else "",
            message="; ".join(filter(None, notes)),
            factorizations=sum(system.factorizations for system in counted),
            updates=sum(system.updates for system in counted),
            downdates=sum(system.downdates for system in counted),
            **fields,
        )


def unsolved(problem: Problem, run: Run, start: Point | None = None) -> Result:
    """The result of a call that was stopped before its first attempt."""
    settings = replace(run.settings, start=start)
    return Pipeline(problem, settings, SystemPool(), run)._best_result()
