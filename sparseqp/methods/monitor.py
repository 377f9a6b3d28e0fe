"""Decide when a run of a method is over, and keep its best point."""

from math import inf

import numpy as np

from sparseqp.methods.progress import Progress
from sparseqp.model.residuals import Point, Residuals, measure
from sparseqp.model.settings import Settings
from sparseqp.transforms.chain import Chain

GAIN = 0.9  # a residual has made progress when it falls below this share of its last record


class Monitor:
    """Judges the iterates of one run, on the user's own data.

    Attributes
    ----------
    patience : float
        The run has stalled after this many iterations in which no residual that is still too large
        made progress. A method with short steps raises it.
    best, error : Point, float
        The best iterate, on the working problem, and its error as a multiple of the tolerance.
    latest : Point
    """

    def __init__(self, chain: Chain, settings: Settings, progress: Progress) -> None:
        self.chain, self.progress = chain, progress
        self._eps_abs, self._eps_rel = settings.eps_abs, settings.eps_rel
        # Every point is nearly optimal for a tiny objective, so the tolerance shrinks with it.
        self._dual_eps_abs = settings.eps_abs * min(1.0, 1 / chain.scaling.cost)
        self.patience: float = 10
        n, m = chain.working.n, chain.working.m
        self.best = self.latest = Point(np.zeros(n), np.zeros(m), np.zeros(n))
        self.error = inf
        self._records = [inf, inf, inf]
        self._seen = self._idle = 0

    def finished(self, point: Point, **quantities: float) -> bool:
        """Take an iterate, the start included, with the method's own figures for the history.

        The point is kept, so the method must not change its arrays afterwards.
        """
        residuals, errors = self._judge(point)
        error = max(errors)
        if not error < inf:
            return True
        self.latest = point
        if error < self.error:
            self.best, self.error = point, error
        self.progress.record(residuals, quantities, first=not self._seen)
        self._seen += 1
        self._idle += 1
        for which, value in enumerate(residuals[:3]):
            if errors[which] > 1 and value < GAIN * self._records[which]:
                self._records[which], self._idle = value, 0
        return error <= 1 or self.progress.stopped is not None or self._idle > self.patience

    def offer(self, point: Point) -> bool:
        """Take a point that is no iterate as the best one, if it is better."""
        error = max(self._judge(point)[1])
        better = error < self.error
        if better:
            self.best, self.error = point, error
        return better

    def _judge(self, point: Point) -> tuple[Residuals, tuple[float, float, float]]:
        chain = self.chain
        point = chain.scaling.undo(point)
        residuals = measure(chain.reduced, point)
        errors = self._errors(residuals)
        if chain.presolved and max(errors) <= 1e3:
            residuals = measure(chain.original, chain.presolved.undo(point))
            errors = self._errors(residuals)
        return residuals, errors

    def _errors(self, found: Residuals) -> tuple[float, float, float]:
        if not sum(found[:6]) < inf:
            return inf, inf, inf
        return (
            found.primal / (self._eps_abs + self._eps_rel * found.primal_scale + 1e-300),
            found.dual / (self._dual_eps_abs + self._eps_rel * found.dual_scale + 1e-300),
            found.gap / (self._dual_eps_abs + self._eps_rel * found.gap_scale + 1e-300),
        )
