"""Decide when a run of a method is over, and keep its best point."""

from math import inf

import numpy as np

from sparseqp.driver.proofs import Prover
from sparseqp.driver.run import Run
from sparseqp.model.residuals import TINY, Point, Residuals, measure
from sparseqp.model.result import Status
from sparseqp.model.settings import Settings
from sparseqp.transforms.chain import Chain

GAIN = 0.9  # a residual has made progress when it falls below this share of its last record
NEGLIGIBLE = 1e-4  # of its tolerance; a larger residual may still be what holds the gap open
CLOSE = 100.0  # from this multiple of the tolerance on, presolve is undone before judging
FAR = 1e4  # the multiple of the tolerance beyond which points are ranked by relative errors
FLAT = 1e-2  # along a ray, the quadratic term is less than this share of the linear one
RUNAWAY = 30.0  # growth of the gap that calls for another attempt at a certificate
THOROUGH_FROM = 3  # the attempt from which it is worth a factorization


class Judge:
    """Judges the iterates of one run, on the user's own data.

    Attributes
    ----------
    patience : float
        The run has stalled after this many iterations in which no residual made progress. A method
        with short steps raises it.
    best, error : Point, float
        The best iterate, on the working problem, and its error as a multiple of the tolerance.
    earlier : Point or None
        The iterate that was best before that one.
    latest : Point
    feasible : Point or None
        The first iterate that was within the limits.
    """

    def __init__(
        self, chain: Chain, settings: Settings, progress: Run, prover: Prover | None = None
    ) -> None:
        self.chain, self.progress, self._prover = chain, progress, prover
        self._eps_abs, self._eps_rel = settings.eps_abs, settings.eps_rel
        self._cost_size = 1 / chain.scaling.cost
        self.patience: float = 10
        self.is_retry = progress.iterations > 0
        n, m = chain.working.n, chain.working.m
        self.best = self.latest = Point(np.zeros(n), np.zeros(m), np.zeros(n))
        self.earlier: Point | None = None
        self.feasible: Point | None = None
        self.error = self._rank = self._usual_gap = inf
        self._seen = self._attempts = 0
        self.restart()

    @property
    def stopped(self) -> Status | None:
        return self.progress.stopped

    def restart(self) -> None:
        """Measure progress afresh: the method has moved away on purpose."""
        self._records, self._idle = [inf, inf, inf], 0

    def finished(self, point: Point, **quantities: float) -> bool:
        """Take an iterate, the start included, with the method's own figures for the history.

        The point is kept, so the method must not change its arrays afterwards.
        """
        residuals, errors = self._judge(point)
        error = max(errors)
        if not error < inf:
            return True
        self.latest = point
        earlier = self.best if self._seen else None
        if self._keep_if_best(point, residuals, error):
            self.earlier = earlier
        if errors[0] <= 1 and self.feasible is None:
            self.feasible = point
        objective = self.chain.original.objective_sign * residuals.objective
        figures = {
            "objective": objective,
            "primal": residuals.primal,
            "dual": residuals.dual,
            "gap": residuals.gap,
        }
        self.progress.record(figures | quantities, counts=bool(self._seen))
        self._seen += 1
        if error <= 1 or self.progress.stopped:
            return True
        return self._has_run_away(residuals, errors) or self._has_stalled(residuals, errors)

    def offer(self, point: Point) -> bool:
        """Take a point that is no iterate as the best one, if it is better."""
        residuals, errors = self._judge(point)
        return self._keep_if_best(point, residuals, max(errors))

    def prove(self, thorough: bool) -> bool:
        """Try the latest multipliers as a Farkas vector, and the latest variables as a ray."""
        prover, chain, (x, y, z) = self._prover, self.chain, self.latest
        if prover is None:
            return False
        if self.feasible is None and prover.try_farkas(chain.undo_farkas(y, z), thorough):
            return True
        working = chain.working
        falls = x @ (working.P @ x) < -FLAT * (working.q @ x)
        return falls and prover.try_ray(chain.undo_ray(x), thorough)

    def _keep_if_best(self, point: Point, found: Residuals, error: float) -> bool:
        """Far from optimal, the worst error says little, and being feasible counts for most."""
        rank = error
        if FAR < error < inf:
            primal, dual, gap, primal_scale, dual_scale, gap_scale, _ = found
            shares = 10 * primal / (1 + primal_scale) + dual / (1 + dual_scale)
            rank = FAR + 1e20 * (shares + gap / (1 + gap_scale))
        better = rank < self._rank
        if better:
            self.best, self.error, self._rank = point, error, rank
        return better

    def _has_run_away(self, residuals: Residuals, errors: tuple[float, ...]) -> bool:
        """A growing gap is how a problem without a solution shows."""
        if residuals.gap <= RUNAWAY * self._usual_gap:
            floor = 1e-2 * abs(residuals.objective - self.chain.reduced.offset)
            if not self._attempts:
                self._usual_gap = min(self._usual_gap, max(residuals.gap, floor))
            return False
        self._usual_gap = residuals.gap
        self._attempts += 1
        return max(errors[:2]) > 1 and self.prove(thorough=self._attempts >= THOROUGH_FROM)

    def _has_stalled(self, residuals: Residuals, errors: tuple[float, ...]) -> bool:
        self._idle += 1
        for which in (0, 1, 2):
            if errors[which] > NEGLIGIBLE and residuals[which] < GAIN * self._records[which]:
                self._records[which], self._idle = residuals[which], 0
        return self._idle > self.patience

    def _judge(self, point: Point) -> tuple[Residuals, tuple[float, float, float]]:
        chain = self.chain
        residuals = chain.scaling.measure(point)
        errors = self._errors(residuals)
        if chain.presolved and max(errors) <= CLOSE:
            residuals = measure(chain.original, chain.undo(point))
            errors = self._errors(residuals)
        return residuals, errors

    def _errors(self, found: Residuals) -> tuple[float, float, float]:
        primal, dual, gap, primal_scale, dual_scale, gap_scale, _ = found
        if not primal + dual + gap + primal_scale + dual_scale + gap_scale < inf:
            return inf, inf, inf
        # Every point is nearly optimal for a tiny objective, so the tolerance shrinks with it.
        dual_eps_abs = self._eps_abs * min(1.0, max(self._cost_size, gap_scale))
        return (
            primal / (self._eps_abs + self._eps_rel * primal_scale + TINY),
            dual / (dual_eps_abs + self._eps_rel * dual_scale + TINY),
            gap / (dual_eps_abs + self._eps_rel * gap_scale + TINY),
        )
