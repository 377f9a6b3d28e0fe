"""One solve of an LCP: run Algorithm 2, polish, enlarge the start, or prove infeasibility."""

from contextlib import suppress

import numpy as np

from sparseqp.complementarity.lcp.newton import Embedding, Equations
from sparseqp.complementarity.lcp.problem import Lcp, LcpScaling, check_monotone
from sparseqp.complementarity.lcp.result import LCPResult
from sparseqp.complementarity.tolerance import SUM_ERROR, allowance
from sparseqp.driver.proofs import Prover
from sparseqp.driver.run import Run
from sparseqp.driver.termination import NEARLY
from sparseqp.linalg import FactorizationError
from sparseqp.linalg.threads import one_blas_thread
from sparseqp.methods.zhang_tapia.steps import iterates
from sparseqp.model.arrays import Vector, largest
from sparseqp.model.residuals import over_tolerance
from sparseqp.model.result import Status
from sparseqp.solver import solve

SIZES = 1e1, 1e4, 1e7, 1e10, 1e13  # of the starts, in turn, on the scaled problem
FIRST_POLISH, LEAST_MU = 1e-9, 1e-40
POLISH_ROUNDS = 5
RAY_NOISE = 1e-2  # entries of a rough ray below this share of the largest are taken for 0
PATIENCE = 50  # iterations in which the gap has to halve


class LcpSolver:
    """Keeps the best exactly complementary point, and judges it on the user's own data.

    The search goes on until the point is clear of any contradiction that large terms could hide,
    or until it is within the tolerance and an LP has shown that there is none.
    """

    def __init__(self, lcp: Lcp, run: Run) -> None:
        self._lcp, self._run, self._settings = lcp, run, run.settings
        self._best = np.zeros(len(lcp.h)), np.zeros(len(lcp.h))
        self._error, self._doubt = self._errors(*self._best)
        self._certificate: Vector | None = None
        self._feasible = False

    def solve(self) -> LCPResult:
        linear_solver = ""
        with self._run:
            check_monotone(self._lcp, self._settings.memory_limit)
            one_blas_thread.engage()
            self._scaling = LcpScaling(self._lcp)
            self._equations = Equations(self._scaling.problem, self._settings)
            try:
                self._search()
            finally:
                linear_solver = self._equations.system.name
        x, w = self._best
        return LCPResult(
            status=self._status(),
            x=x,
            w=w,
            residual=largest(self._lcp.residual(x, w)),
            certificate=self._certificate,
            iterations=self._run.iterations,
            history=self._run.history,
            seconds=self._run.seconds,
            linear_solver=linear_solver,
        )

    def _errors(self, x: Vector, w: Vector) -> tuple[float, float]:
        """The worst row as a multiple of its tolerance, and of the stricter one aimed at."""
        eps_abs, eps_rel, size = (
            self._settings.eps_abs,
            self._settings.eps_rel,
            largest(self._lcp.h),
        )
        residual, terms = np.abs(self._lcp.residual(x, w)), self._lcp.terms(x, w)
        error = largest(over_tolerance(residual, np.minimum(terms, size), eps_abs, eps_rel))
        # The origin is within eps_abs of solving any problem with a tiny h, so the aim is lower.
        aim = eps_abs * min(1.0, size) + allowance(terms, eps_rel)
        return error, max(error, largest(over_tolerance(residual, aim, 0.0, 1.0)))

    def _status(self) -> Status:
        if self._certificate is not None:
            return Status.INFEASIBLE
        if self._doubt <= 1 or (self._error <= 1 and self._feasible):
            return Status.OPTIMAL
        nearly = self._error <= NEARLY
        return self._run.stopped or (Status.INACCURATE if nearly else Status.NUMERICAL_ERROR)

    @property
    def _over(self) -> bool:
        return self._doubt <= 1 or self._certificate is not None or self._run.stopped is not None

    def _search(self) -> None:
        if self._lcp.standard:
            self._offer(self._best[0], -self._scaling.problem.h)
        else:
            self._equations.check_regular()
        for size in SIZES:
            if self._over:
                return
            with suppress(FactorizationError):
                self._follow(Embedding(self._equations, size))
            if self._error <= 1:
                break
        if not self._over:
            self._prove_by_lp()

    def _follow(self, embedding: Embedding) -> None:
        """Iterate until the search is over, or this embedding has no more to give."""
        polish_at = FIRST_POLISH
        mus: list[float] = []
        pairs = len(self._lcp.h) + 1
        path = iterates(embedding.start, pairs, embedding.directions, self._settings.steps)
        for state, quantities in path:
            x, w = embedding.pairs(state)
            gap = float(np.dot(*self._scaling.undo(x, w)))
            measures = {"residual": self._offer(x, w), "gap": gap}
            quantities["artificial"] = embedding.artificial(state)
            self._run.record(measures | quantities, counts=bool(mus))
            mus.append(mu := quantities["mu"])
            if embedding.is_cramped(state) and not self._over:
                return self._prove_by_ray(x, w)
            if self._over or mu < LEAST_MU or (mu > mus[-PATIENCE:][0] / 2 and len(mus) > PATIENCE):
                break
            if mu < polish_at:
                polish_at = mu * 1e-4
                if self._polish(x, w):
                    return None
        self._polish(x, w)
        return None

    def _offer(self, x: Vector, w: Vector) -> float:
        """Zero the smaller of each scaled pair, and keep the point if it is the best so far."""
        positive = x > w
        x, w = self._scaling.undo(np.maximum(x, 0.0) * positive, np.maximum(w, 0.0) * ~positive)
        if self._lcp.standard:
            w = np.maximum(self._lcp.M @ x - self._lcp.h, 0.0) * (x == 0)
        error, doubt = self._errors(x, w)
        if (error > 1, doubt) < (self._error > 1, self._doubt):
            self._best, self._error, self._doubt = (x, w), error, doubt
        return largest(self._lcp.residual(x, w))

    def _polish(self, x: Vector, w: Vector) -> bool:
        """Guess which x are positive and solve for them; swap the pairs that come out negative."""
        if not self._settings.polish or self._run.stopped:
            return False
        positive, mistakes = x > w, len(x) + 1
        with suppress(FactorizationError):
            for _ in range(POLISH_ROUNDS):
                x, w = self._equations.basic_solution(x, w, positive, self._scaling.problem.h)
                self._offer(x, w)
                wrong = np.minimum(x, w) < -SUM_ERROR * self._scaling.problem.terms(x, w)
                before, mistakes = mistakes, int(wrong.sum())
                if not 0 < mistakes < before:
                    break
                positive ^= wrong
        return self._over

    def _prove_by_ray(self, x: Vector, w: Vector) -> None:
        """Without a solution, the iterates run off along a ray, which gives a Farkas vector."""
        prover = Prover(self._lcp.constraints(), self._settings)
        reached = np.concatenate(self._scaling.undo(x, w)[: 1 if self._lcp.standard else 2])
        x, w = np.array([x, w]) / max(largest(x), largest(w))
        ray = self._equations.basic_solution(x, w, x > RAY_NOISE, np.zeros(len(x)))
        prover.try_farkas(-self._scaling.rows * self._multipliers(*ray), reached, thorough=True)
        if prover.farkas:
            self._certificate = 0.0 - prover.farkas[0]

    def _multipliers(self, x: Vector, w: Vector) -> Vector:
        """The v with ``M'v = -w`` and ``N'v = -x``, for a complementary ray (x, w)."""
        lcp = self._scaling.problem
        if lcp.standard:
            return x
        transposed = lcp._replace(M=lcp.M.T.tocsc(), N=lcp.N.T.tocsc())
        return Equations(transposed, self._settings).opposite_solution(x - w, 0.0)[0]

    def _prove_by_lp(self) -> None:
        """A monotone LCP has a solution unless its linear constraints have none."""
        settings, run = self._settings, self._run
        run.say("looking for a proof of infeasibility")
        residual = largest(self._lcp.residual(*self._best))

        def count(record: dict[str, float]) -> bool:
            return run.record({"residual": residual, "gap": record["gap"]}) is not None

        result = solve(
            self._lcp.constraints(),
            linear_solver=settings.linear_solver,
            memory_limit=settings.memory_limit,
            callback=count,
        )
        self._feasible = result.status == Status.OPTIMAL
        if result.status == Status.INFEASIBLE:
            self._certificate = 0.0 - result.y
        elif result.status in (Status.INTERRUPTED, Status.TIME_LIMIT):
            run.stopped = run.stopped or result.status
