"""The penalty method of Benouahboun and Mansouri (2005), from a box to a local optimum."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from sparseqp.complementarity.penalty.barrier import Barrier
from sparseqp.complementarity.penalty.cqpec import Translation, augmented, interior_start
from sparseqp.complementarity.penalty.rounding import exchange, settle
from sparseqp.complementarity.penalty.steps import Iterates, paper_steps, safeguarded_steps
from sparseqp.complementarity.search.pairs import Box
from sparseqp.complementarity.search.state import Search
from sparseqp.linalg import FactorizationError
from sparseqp.model.arrays import Vector, largest
from sparseqp.model.errors import InputError
from sparseqp.model.residuals import over_tolerance

WEIGHTS = (1.0, 4.0, 16.0, 100.0)  # a larger one is more often feasible, and less often optimal
LAST_RESORT = 1e4  # the weight for when none of the others has led to a point
STEP_SHARE = 0.6
TILT = 0.05  # a random change to the pull on each variable, which breaks ties between two sides
MANY_PAIRS = 1000  # beyond this the runs end about equally well, and the first point found will do


class PaperOptions(NamedTuple):
    """The inputs of the paper's step 0. Each that is None is chosen as the paper says."""

    start: Vector | None = None
    sigma: float | None = None
    mu0: float | None = None


class Penalty:
    """Runs of the method within a box, each of which offers its end to the search.

    ``guess`` is any point of about the solution's size. The work ends after about ``seconds``;
    a run that would leave no time to round its point is cut short.
    """

    def __init__(self, search: Search, box: Box, guess: Vector, seconds: float) -> None:
        self._search, self._box, self._guess, now = search, box, guess, search.run.seconds
        self._deadline, self._last_step = now + seconds, now + STEP_SHARE * seconds
        self._translation = Translation(search.problem, search.pairs, box)
        self._size = largest(self._translation.forward(guess)) or 1.0
        self._tried: set[bytes] = set()

    def safeguarded(self, weights: Sequence[float] = (4.0,), logged: bool = True) -> None:
        search, plain = self._search, self._translation.form
        with suppress(FactorizationError):
            inner = interior_start(plain, self._size, search.convex_settings)
            form, x0 = augmented(plain, inner)
            noise = np.random.default_rng(0).uniform(-TILT, TILT, len(x0))
            pull = form.signed * (1 + noise) / np.where(form.signed, x0, 1.0)
            entries = 1 / x0[form.ends].prod(axis=0)  # so the variables' units do not matter
            try:
                barrier = Barrier(form, x0, entries, pull, search.run.settings)
            except InputError as refusal:
                search.message = f"the relaxation was rounded, without penalty steps: {refusal}"
                self._finish(self._translation.forward(self._guess))
                return
            size = plain.objective_size(inner)
            for weight in (*weights, LAST_RESORT):
                barrier.weight = weight * (size / (2 * len(entries))) ** 2
                iterates = safeguarded_steps(barrier, x0, size, self._size)
                self._finish(self._last(iterates, x0, logged)[0])
                done = search.x is not None and (weight >= weights[-1] or len(entries) > MANY_PAIRS)
                if done or search.bound >= search.cutoff or search.run.seconds > self._last_step:
                    return

    def thorough(self) -> None:
        """A run for each weight, and then a look at the neighbours of the best point."""
        self.safeguarded(WEIGHTS)
        if self._translation.form.ends.shape[1] < MANY_PAIRS:
            exchange(self._search, self._box, self._deadline)

    def as_printed(self, options: PaperOptions) -> None:
        search, form = self._search, self._translation.form
        if options.start is None:
            form, x0 = augmented(form, interior_start(form, self._size, search.convex_settings))
        else:
            x0 = self._interior(options.start)
        if options.sigma is not None and options.sigma >= np.sqrt(len(x0)):
            raise InputError(f"sigma must be below sqrt(n), which is {np.sqrt(len(x0)):.3g} here")
        ones, eps = np.ones(form.ends.shape[1]), search.convex_settings.eps_abs
        barrier = Barrier(form, x0, ones, np.zeros(len(x0)), search.run.settings)
        x, last = self._last(paper_steps(barrier, x0, options.sigma, options.mu0, eps), x0, True)
        if last.get("merit", np.inf) <= eps:
            self._finish(x)

    def _interior(self, start: Vector) -> Vector:
        form, x = self._translation.form, self._translation.forward(start)
        error = over_tolerance(form.A @ x - form.b, abs(form.A) @ np.abs(x), 1e-8, 1e-8)
        if x[form.signed].min() <= 0 or largest(error) > 1:
            raise InputError(
                "start must meet the equations and be strictly within every other limit; "
                "leave it out to have one made"
            )
        return x

    def _last(self, iterates: Iterates, x: Vector, logged: bool) -> tuple[Vector, dict[str, float]]:
        search, last = self._search, (x, dict[str, float]())
        for last in iterates:
            search.iterations += 1
            if logged:
                search.record(**last[1])
            if search.run.seconds > self._last_step:
                break
        return last

    def _finish(self, x: Vector) -> None:
        sides = self._translation.nearer_sides(x)
        if self._search.x is None or sides.tobytes() not in self._tried:
            self._tried.add(sides.tobytes())
            settle(self._search, self._box, sides, self._guess, self._deadline)
