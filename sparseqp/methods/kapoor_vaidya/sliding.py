"""Algorithm QP of section 1.3: steps within an ellipsoid, and a sliding guess at the optimum."""

from collections.abc import Iterator
from math import sqrt

import numpy as np

from sparseqp.methods.kapoor_vaidya.bracket import Bracket
from sparseqp.methods.kapoor_vaidya.ellipsoid import ALPHA, Ellipsoid, Minimiser
from sparseqp.methods.kapoor_vaidya.lazy import LazyScaling
from sparseqp.methods.kapoor_vaidya.potential import Span
from sparseqp.methods.pairs import Interior

C1, C2 = 1 / 3, 2 / 3  # the paper leaves them open; these are Karmarkar's
LEAST_DROP = ALPHA - ALPHA**2 / (2 * (1 - ALPHA))  # Lemma 1's, if the guess is not too low
MOST_STEPS = 8  # in the span on which the local problems are solved
ACCURACY = 0.02  # of P1's solution, relative to the step


def sliding_objective(bracket: Bracket, updates: bool) -> Iterator[dict[str, float]]:
    """Take steps, and give the paper's quantities for the start and after each."""
    low, high = bracket.value - bracket.gap, bracket.value
    multiplier = bracket.gap / (ALPHA * sqrt(bracket.size))
    lazy = LazyScaling(bracket.newton, bracket.at.x, multiplier, updates)
    guess, drop, radius = low, 0.0, 0.0
    while high - low > 4 * np.spacing(abs(high)):
        potential = bracket.potential(bracket.value - guess, bracket.size)
        step = {"drop": drop, "radius": radius, "multiplier": multiplier, "changed": lazy.changed}
        yield {"low": low, "high": high, "guess": guess, "potential": potential} | step
        guess, threshold = low + C1 * (high - low), low + C2 * (high - low)
        earlier, earlier_value = bracket.at, bracket.value
        lazy.follow(bracket.at.x, multiplier)
        steps = bracket.directions(lazy.multiplier, lazy.stored)
        steps, candidates = local_minimisers(bracket, lazy, steps)
        drop, best = _best(bracket.span(steps), candidates, bracket.value - guess)
        radius = best.radius if best else 0.0
        if best:
            bracket.move(steps, best.amounts)
            multiplier = min(max(candidates[0].multiplier, multiplier / 10), 10 * multiplier)
        if drop < LEAST_DROP and bracket.value > earlier_value:
            bracket.return_to(earlier)  # restoring the equations cost more than the step gained
            drop = radius = 0.0
        if bracket.value <= threshold:
            high = bracket.value
        elif drop < LEAST_DROP:
            low = guess


def local_minimisers(
    bracket: Bracket, lazy: LazyScaling, steps: list[Interior]
) -> tuple[list[Interior], list[Minimiser]]:
    """The solutions of P1 and of each P2, as amounts of s0, s1 and the further steps it takes.

    The factor is that of a nearby ellipsoid and multiplier. Each further step is what it makes of
    the error in the first problem's optimality conditions.
    """
    slacks = bracket.at.x
    while True:
        ellipsoid = Ellipsoid(bracket.span(steps), lazy.multiplier)
        whole = ellipsoid.whole()
        leading = whole or ellipsoid.slices()
        if not leading or len(steps) == MOST_STEPS:
            break
        amounts, multiplier, nu, _ = leading[0]
        move = amounts @ [step.x for step in steps]
        error = (lazy.multiplier / lazy.scaling**2 - multiplier / slacks**2) * move
        correction = bracket.newton.step(bracket.at, lazy.stored * error, restore=False)
        correction = correction.moved(steps[0]).moved(steps[1], multiplier * nu / lazy.multiplier)
        for step, amount in zip(steps, amounts, strict=True):
            correction = correction.moved(step, -amount)
        if np.linalg.norm(correction.x / slacks) <= ACCURACY * np.linalg.norm(move / slacks):
            break
        steps = [*steps, correction]
    return steps, whole + ellipsoid.slices()


def _best(span: Span, candidates: list[Minimiser], height: float) -> tuple[float, Minimiser | None]:
    """The greatest drop in potential that comes without a rise in f, and who achieves it."""
    size = span.relative.shape[1]
    falling = [found for found in candidates if span.change(found.amounts) <= 0]
    drops = [(span.drop(found.amounts, height, size), found) for found in falling]
    return max([(0.0, None), *drops], key=lambda pair: pair[0])
