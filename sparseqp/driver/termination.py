"""Decide when an attempt is over, and keep its best point."""

from math import inf

import numpy as np

from sparseqp.driver.proofs import Prover
from sparseqp.driver.run import Run
from sparseqp.model.residuals import Point, Residuals, data_error, measure, over_tolerance
from sparseqp.model.result import Status
from sparseqp.model.settings import Settings
from sparseqp.transforms.chain import Chain

GAIN = 0.9  # a residual has made progress when it falls below this share of its last record
CLOSE = 100.0  # from this multiple of the tolerance on, presolve is undone before judging
NEARLY = 1e4  # a point within this multiple of the tolerance is "inaccurate"
RUNAWAY = 30.0  # growth of the gap that calls for another attempt at a certificate
THOROUGH_FROM = 3  # the attempt from which it is worth a factorization


class Judge:
    """The `Monitor` of one attempt: it judges iterates on the user's own data.

    Within its tolerance, a point can still conceal a contradiction or a ray, if large terms cancel.
    That is ruled out once some iterate has been feasible, and some iterate dual feasible, but for
    rounding. Until then the attempt goes on for as long as it gets nearer to that.

    Attributes
    ----------
    best, error : Point, float
        The best iterate, on the working problem, and its error as a multiple of the tolerance.
    earlier : Point or None
        The iterate that was best before that one.
    latest : Point
    feasible : Point or None
        The first iterate that was feasible but for rounding.
    dual_feasible : bool
        Whether any satisfied the dual equations but for rounding.
    """

    def __init__(
        self, chain: Chain, settings: Settings, run: Run, prover: Prover | None = None
    ) -> None:
        self.chain, self.run, self._prover = chain, run, prover
        self._eps_abs, self._eps_rel = settings.eps_abs, settings.eps_rel
        self._gauge = chain.scaling.gauge(data_error(settings.eps_rel))
        self._cost_size = 1 / chain.scaling.cost
        self.patience: float = 10
        n, m = chain.working.n, chain.working.m
        self.best = self.latest = Point(np.zeros(n), np.zeros(m), np.zeros(n))
        self.earlier: Point | None = None
        self.feasible: Point | None = None
        self.dual_feasible = False
        self.error = self._usual_gap = self._least_doubt = inf
        self._rank = inf, inf
        self._seen = self._attempts = self._idle_in_doubt = 0
        self.restart()

    @property
    def stopped(self) -> Status | None:
        return self.run.stopped

    @property
    def is_conclusive(self) -> bool:
        """Whether the best point is optimal, and neither a contradiction nor a ray can exist."""
        return self.error <= 1 and self.feasible is not None and self.dual_feasible

    def restart(self) -> None:
        self._records, self._idle = [inf] * 4, 0

    def finished(self, point: Point, **quantities: float) -> bool:
        residuals, error = self._judge(point)
        if not error < inf:
            return True
        self.latest = point
        earlier = self.best if self._seen else None
        if self._keep_if_best(point, residuals, error):
            self.earlier = earlier
        doubt = self._note_feasibility(point, residuals)
        figures = {
            "objective": self.chain.original.objective_sign * residuals.objective,
            "primal": residuals.primal,
            "dual": residuals.dual,
            "gap": residuals.gap,
        }
        self.run.record(figures | quantities, counts=bool(self._seen))
        self._seen += 1
        if self.is_conclusive or self.run.stopped:
            return True
        if self.error <= 1:
            return self._doubt_remains(doubt)
        return self._has_run_away(residuals) or self._has_stalled(residuals)

    def offer(self, point: Point) -> bool:
        """Take a point that is no iterate as the best one, if it is better."""
        residuals, error = self._judge(point)
        self._note_feasibility(point, residuals)
        return self._keep_if_best(point, residuals, error)

    def prove(self, thorough: bool) -> bool:
        prover, chain, (x, y, z) = self._prover, self.chain, self.latest
        if prover is None:
            return False
        if self.feasible is None and prover.try_farkas(chain.undo_farkas(y, z), thorough):
            return True
        falls = not self.dual_feasible and float(chain.working.q @ x) < 0
        return falls and prover.try_ray(chain.undo_ray(x), thorough)

    def _note_feasibility(self, point: Point, found: Residuals) -> float:
        """Return how far the attempt is from ruling out a contradiction and a ray."""
        tolerance = max(self._eps_abs, self._eps_rel)
        if self.feasible is None and found.primal_excess <= tolerance:
            self.feasible = point
        self.dual_feasible |= found.dual_excess <= tolerance * min(1.0, self._cost_size)
        return max(
            found.primal_excess if self.feasible is None else 0.0,
            0.0 if self.dual_feasible else found.dual_excess,
        )

    def _doubt_remains(self, doubt: float) -> bool:
        """A few more iterations cost less than the auxiliary problem that would decide."""
        self._idle_in_doubt += 1
        if doubt < self._least_doubt / 2:
            self._least_doubt, self._idle_in_doubt = doubt, 0
        return self._idle_in_doubt >= 3

    def _keep_if_best(self, point: Point, found: Residuals, error: float) -> bool:
        """Far from optimal, the worst error says little, and being feasible counts for most."""
        primal, dual, gap, primal_scale, dual_scale, gap_scale, _ = found
        shares = 10 * primal / (1 + primal_scale) + dual / (1 + dual_scale) + gap / (1 + gap_scale)
        rank = min(error, NEARLY), shares
        better = error < inf and rank < self._rank
        if better:
            self.best, self.error, self._rank = point, error, rank
        return better

    def _has_run_away(self, residuals: Residuals) -> bool:
        """A growing gap is how a problem without a solution shows."""
        if residuals.gap <= RUNAWAY * self._usual_gap:
            floor = 1e-2 * abs(residuals.objective - self.chain.reduced.offset)
            if not self._attempts:
                self._usual_gap = min(self._usual_gap, max(residuals.gap, floor))
            return False
        self._usual_gap = residuals.gap
        self._attempts += 1
        return self.prove(thorough=self._attempts >= THOROUGH_FROM)

    def _has_stalled(self, residuals: Residuals) -> bool:
        self._idle += 1
        for which, residual in enumerate((*residuals[:3], residuals.rowwise)):
            if residual < GAIN * self._records[which]:
                self._records[which], self._idle = residual, 0
        return self._idle > self.patience

    def _judge(self, point: Point) -> tuple[Residuals, float]:
        chain = self.chain
        residuals = Residuals.of(self._gauge, point)
        error = self._error(residuals)
        if chain.presolved and error <= CLOSE:
            residuals = measure(chain.original, chain.undo(point), self._eps_rel)
            error = self._error(residuals)
        return residuals, error

    def _error(self, found: Residuals) -> float:
        primal, dual, gap, primal_scale, dual_scale, gap_scale, _ = found
        if not primal + dual + gap + primal_scale + dual_scale + gap_scale < inf:
            return inf
        eps_abs, eps_rel = self._eps_abs, self._eps_rel
        # Every point is nearly optimal for a tiny objective, so the tolerance shrinks with it.
        dual_eps_abs = eps_abs * min(1.0, max(self._cost_size, gap_scale))
        return max(
            over_tolerance(primal, primal_scale, eps_abs, eps_rel),
            over_tolerance(dual, dual_scale, dual_eps_abs, eps_rel),
            over_tolerance(gap, gap_scale, dual_eps_abs, eps_rel),
            found.rowwise / max(eps_abs, eps_rel),
        )
