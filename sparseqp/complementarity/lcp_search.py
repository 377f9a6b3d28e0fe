"""One solve of an LCP: run Algorithm 2, polish, enlarge the start, or prove infeasibility."""

from contextlib import suppress

import numpy as np

from sparseqp.complementarity.lcp_newton import Embedding, Equations
from sparseqp.complementarity.lcp_problem import Lcp, LcpScaling
from sparseqp.complementarity.lcp_result import LCPResult
from sparseqp.driver.pipeline import NEARLY
from sparseqp.driver.proofs import Prover
from sparseqp.driver.run import Run
from sparseqp.linalg import FactorizationError
from sparseqp.linalg.threads import one_blas_thread
from sparseqp.methods.zhang_tapia.steps import iterates
from sparseqp.model.arrays import Vector, largest
from sparseqp.model.result import Status
from sparseqp.model.settings import Settings
from sparseqp.solver import solve

SIZES = 1e1, 1e4, 1e7, 1e10, 1e13  # of the starts, in turn, on the scaled problem
FIRST_POLISH, LEAST_MU = 1e-9, 1e-26
POLISH_ROUNDS = 5
NEGLIGIBLE = 1e-12
RAY_LEVELS = 1e-2, 1e-5  # entries of a rough ray below these shares of the largest are taken for 0
PATIENCE = 50  # iterations in which the gap has to halve


class Search:
    """Keeps the best exactly complementary point, and judges it on the user's own data."""

    def __init__(self, lcp: Lcp, settings: Settings) -> None:
        self._lcp, self._settings = lcp, settings
        self._progress = Run(settings)
        self._scaling = LcpScaling(lcp)
        self._equations = Equations(self._scaling.problem, settings)
        size = largest(lcp.h)
        self._tolerance = settings.eps_abs + settings.eps_rel * size
        # The origin is within eps_abs of solving any problem with a tiny h; aim lower there.
        self._aim = settings.eps_abs * min(1.0, size) + settings.eps_rel * size
        self._best = np.zeros(len(lcp.h)), np.zeros(len(lcp.h))
        self._residual = size
        self._certificate: Vector | None = None

    def solve(self) -> LCPResult:
        try:
            with one_blas_thread, np.errstate(all="ignore"):
                self._search()
        except KeyboardInterrupt:
            self._progress.stopped = Status.INTERRUPTED
        x, w = self._scaling.undo(*self._best)
        return LCPResult(
            status=self._status(),
            x=x,
            w=w,
            residual=self._residual,
            certificate=self._certificate,
            iterations=self._progress.iterations,
            history=self._progress.history,
            seconds=self._progress.seconds,
            linear_solver=self._equations.system.name,
        )

    def _status(self) -> Status:
        if self._certificate is not None:
            return Status.INFEASIBLE
        if self._residual <= self._tolerance:
            return Status.OPTIMAL
        nearly = self._residual <= NEARLY * self._tolerance
        return self._progress.stopped or (Status.INACCURATE if nearly else Status.NUMERICAL_ERROR)

    @property
    def _over(self) -> bool:
        proved = self._certificate is not None
        return self._residual <= self._aim or proved or self._progress.stopped is not None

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
        if not self._over and self._residual > self._tolerance:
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
            self._progress.record(measures | quantities, counts=bool(mus))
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
        """Zero the smaller of each scaled pair, and keep the point if its residual is the least."""
        point = np.where(x > w, np.maximum(x, 0.0), 0.0), np.where(x > w, 0.0, np.maximum(w, 0.0))
        residual = largest(self._lcp.residual(*self._scaling.undo(*point)))
        if residual < self._residual:
            self._best, self._residual = point, residual
        return residual

    def _polish(self, x: Vector, w: Vector) -> bool:
        """Guess which x are positive and solve for them; swap the pairs that come out negative."""
        if not self._settings.polish or self._progress.stopped:
            return False
        positive, mistakes = x > w, len(x) + 1
        with suppress(FactorizationError):
            for _ in range(POLISH_ROUNDS):
                x, w = self._equations.basic_solution(x, w, positive, self._scaling.problem.h)
                self._offer(x, w)
                wrong = np.minimum(x, w) < -NEGLIGIBLE * max(1.0, largest(x))
                before, mistakes = mistakes, int(wrong.sum())
                if not 0 < mistakes < before:
                    break
                positive ^= wrong
        return self._over

    def _prove_by_ray(self, x: Vector, w: Vector) -> None:
        """Without a solution, the iterates run off along a ray, which gives a Farkas vector."""
        prover = Prover(self._lcp.constraints(), self._settings)
        x, w = np.array([x, w]) / max(largest(x), largest(w))
        for level in RAY_LEVELS:
            ray = self._equations.basic_solution(x, w, x > level, np.zeros(len(x)))
            prover.try_farkas(-self._scaling.rows * self._multipliers(*ray), thorough=True)
            if prover.farkas:
                self._certificate = 0.0 - prover.farkas[0]
                return

    def _multipliers(self, x: Vector, w: Vector) -> Vector:
        """The v with ``M'v = -w`` and ``N'v = -x``, for a complementary ray (x, w)."""
        lcp = self._scaling.problem
        if lcp.standard:
            return x
        transposed = lcp._replace(M=lcp.M.T.tocsc(), N=lcp.N.T.tocsc())
        return Equations(transposed, self._settings).opposite_solution(x - w, 0.0)[0]

    def _prove_by_lp(self) -> None:
        """A monotone LCP has a solution unless its linear constraints have none."""
        settings, progress = self._settings, self._progress
        progress.say("looking for a proof of infeasibility")

        def count(record: dict[str, float]) -> bool:
            progress.record({"residual": self._residual, "gap": record["gap"]})
            return progress.stopped is not None

        result = solve(
            self._lcp.constraints(),
            linear_solver=settings.linear_solver,
            memory_limit=settings.memory_limit,
            callback=count,
        )
        if result.status == Status.INFEASIBLE:
            self._certificate = 0.0 - result.y
        elif result.status == Status.INTERRUPTED:
            progress.stopped = progress.stopped or result.status
