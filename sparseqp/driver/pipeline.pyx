"""One solve of a QP, from a checked problem to a proved result."""

cimport cython
from libc.math cimport INFINITY

from sparseqp.driver.finishing cimport Finish
from sparseqp.driver.termination cimport NEARLY, Judge
from sparseqp.linalg.newton.system cimport NewtonSystem
from sparseqp.transforms.chain cimport Chain

from dataclasses import replace

import numpy as np

from sparseqp.driver.diagnosis import Diagnosis
from sparseqp.driver.proofs import Prover
from sparseqp.driver.run import Run
from sparseqp.driver.sifting import may_sift, sift
from sparseqp.finish.cancellation import despite_rounding
from sparseqp.linalg import FactorizationError, SystemPool
from sparseqp.linalg.networks.structure import find_networks
from sparseqp.linalg.threads import THREADED_LENGTH, one_blas_thread
from sparseqp.methods import DEFAULT, find_method
from sparseqp.model.arrays import same_pattern
from sparseqp.model.certificates import crossed_limits
from sparseqp.model.residuals import Point, measure
from sparseqp.model.result import Result, Status

AUXILIARY = {
    "eps_abs": 1e-10,
    "eps_rel": 1e-10,
    "start": None,
    "weights": None,
    "steps": "adaptive",
    "polish": True,
}
SWAMPED = "x is so large that rounding swamps x'Px and the gap"
cdef object OPTIMAL = Status.OPTIMAL


@cython.final
cdef class Pipeline:
    """Make attempts until one ends in a proof: of an optimum, a contradiction or a ray.

    The problem must be convex, and ``settings.start`` a `Point` or None. ``run`` is that of the
    whole call, if it has begun already.

    Attributes
    ----------
    sifted : bool
        Whether the solve did without a factor of the whole problem, because that is dear.
    """

    cdef readonly bint sifted
    cdef object problem, settings, systems, run, method
    cdef object analysed  # the systems of the last solve
    cdef list judges
    cdef str note, doubt

    def __init__(self, problem, settings, systems, run=None):
        self.problem, self.settings, self.systems = problem, settings, systems
        self.method = DEFAULT if settings.method == "auto" else settings.method
        self.run = Run(settings) if run is None else run
        self.judges, self.note, self.doubt, self.analysed = [], "", "", systems.used
        systems.begin_solve()

    def solve(self):
        problem, run = self.problem, self.run
        if self.settings.verbose:
            run.say(f"{repr(problem).strip('<>')}\nmethod: {self.method}")
        if crossed := crossed_limits(problem):
            return self.certificate(Status.INFEASIBLE, self.origin(), None, crossed)
        with run:
            if len(problem.q) + len(problem.l) > THREADED_LENGTH:
                one_blas_thread.engage()
            prover = Prover(problem, self.settings)
            if not run.stopped and not self.is_last(self.attempt(problem, self.settings, prover)):
                if verdict := self.seek_verdict(prover):
                    return self.certificate(
                        verdict.status, verdict.point, verdict.ray, verdict.conflicts
                    )
        return self.best_result()

    cdef Judge attempt(self, problem, settings, prover, bint fitted_units=False):
        """Presolve, scale, run the method and polish. An auxiliary problem has no prover."""
        cdef Chain chain = Chain(problem, settings.presolve, fitted_units)
        cdef Finish finish = Finish(settings, self.systems) if settings.polish else None
        cdef Judge judge = Judge(chain, settings, self.run, prover, finish)
        if prover is not None:
            self.judges.append(judge)
        if not chain.scaling.n and not chain.scaling.m:
            judge.finished(judge.best)
            judge.offer(judge.best, exact=True)
            return judge
        if settings.start is not None:
            settings = replace(settings, start=chain.reduce(settings.start))
        try:
            self.run_method(judge, settings, prover, finish)
        except FactorizationError:
            pass  # the judge has the best point so far
        if finish is not None and not self.run.stopped and not (prover and prover.has_proof):
            try:
                finish.conclude(judge)
            except FactorizationError:
                pass
        return judge

    cdef run_method(self, Judge judge, settings, prover, Finish finish):
        working = self.systems.problem = judge.transforms.working
        if settings.verbose and prover and (networks := find_networks(working)):
            self.run.say(f"structure: {networks}")
        if may_sift(working, settings, self.analysed):
            sift(judge, settings, self.systems, prover)
            self.sifted = not any([same_pattern(used.A, working.A) for used in self.systems.used])
            return
        if finish is not None and self.method == DEFAULT:
            finish.stand_by(judge)
        find_method(self.method)(working, settings, judge, self.systems)

    cdef bint is_last(self, Judge attempt) except -1:
        return (attempt.concludes() and not self.doubt) or self.run.stopped is not None

    cdef seek_verdict(self, prover):
        """Diagnose the first attempt, and make others. None unless infeasible or unbounded."""
        diagnosis = Diagnosis(self.problem, self.settings, prover, self.auxiliary)
        retries = self.retries()
        while not (verdict := diagnosis.diagnose(self.judges[len(self.judges) - 1])):
            self.doubt = diagnosis.doubt
            if self.run.stopped or not retries or self.best_result().status == OPTIMAL:
                return None
            description, settings, fitted_units = retries.pop(0)
            self.run.say(f"starting again, {description}")
            if self.is_last(self.attempt(self.problem, settings, prover, fitted_units)):
                return None
        self.note, self.doubt = verdict.message, ""
        return None if verdict.tolerable and self.solves_when_reconciled(diagnosis) else verdict

    cdef list retries(self):
        """The other ways to run the method: in words, by settings, and whether to fit units."""
        if self.method != DEFAULT:
            return []
        cold, ways = replace(self.settings, start=None), []
        if self.settings.start is not None:
            ways.append(("cold", cold, False))
        if self.judges[0].chain.presolved:
            ways.append(("without presolve", replace(cold, presolve=False), False))
        return [*ways, ("in fitted units", replace(cold, presolve=False), True)]

    cdef bint solves_when_reconciled(self, diagnosis) except -1:
        if self.best_result().status != OPTIMAL:
            cold = replace(self.settings, start=None)
            self.judges = [self.attempt(diagnosis.reconciled(), cold, None)]
        return self.best_result().status == OPTIMAL

    def auxiliary(self, problem):
        """A point of an auxiliary LP that is as nearly optimal as can be had."""
        return self.attempt(problem, replace(self.settings, **AUXILIARY), None).outcome()[0]

    cdef origin(self):
        n, m = self.problem.n, self.problem.m
        return Point(np.zeros(n), np.zeros(m), np.zeros(n))

    cdef start_or_origin(self):
        start = self.settings.start
        return Point(*[part.copy() for part in start]) if start else self.origin()

    cdef best_result(self):
        """The best point of any attempt, with the status that it earns on the original data."""
        cdef Judge judge, best = None
        cdef double error
        for judge in self.judges:
            best = judge if best is None or judge.error < best.error else best
        if best is not None and best.transforms.original is self.problem:
            point, residuals = best.outcome()
        else:
            point = self.start_or_origin() if best is None else best.outcome()[0]
            residuals = measure(self.problem, point)
        point, residuals, swamped = despite_rounding(
            self.problem, point, residuals, self.settings.eps_abs, self.settings.eps_rel
        )
        error = NEARLY if swamped else residuals.error(self.settings.eps_abs, self.settings.eps_rel)
        if self.run.stopped and not (best is not None and best.concludes()):
            status = self.run.stopped  # a contradiction or a ray has not been ruled out
        elif error <= 1 and not self.doubt:
            status = OPTIMAL
        else:
            status = Status.INACCURATE if error <= NEARLY else Status.NUMERICAL_ERROR
        result = self.result(status, point, residuals.objective, SWAMPED if swamped else "")
        result.residuals = residuals
        result.polished = status is OPTIMAL and best is not None and best.polished
        return result

    cdef certificate(self, status, point, ray, conflicts):
        result = self.result(status, point, -INFINITY if status == "unbounded" else INFINITY, "")
        result.ray, result.conflicts = ray, list(conflicts)
        return result

    cdef result(self, status, point, double objective, str caveat):
        cdef NewtonSystem system, busiest = None
        cdef int factorizations = 0, updates = 0, downdates = 0
        run, used = self.run, self.systems.used
        for system in used:
            busiest = system if busiest is None or system.solves > busiest.solves else busiest
        for counted in used + self.systems.working:
            factorizations += counted.factorizations
            updates += counted.updates
            downdates += counted.downdates
        notes = self.note, self.doubt, caveat, used[0].form.reason if used else ""
        return Result(
            status=status,
            objective=self.problem.objective_sign * objective,
            x=point[0],
            y=point[1],
            z=point[2],
            iterations=run.iterations,
            history=run.history,
            seconds=run.seconds,
            method=self.method,
            linear_solver="" if busiest is None else busiest.form.name,
            message="; ".join([note for note in notes if note]),
            factorizations=factorizations,
            updates=updates,
            downdates=downdates,
        )


def unsolved(problem, run, start=None):
    """The result of a call that was stopped before its first attempt."""
    cdef Pipeline pipeline = Pipeline(problem, replace(run.settings, start=start), SystemPool(), run)
    return pipeline.best_result()
