"""The longest full Newton step that stays near a path, for any measure of nearness."""

from collections.abc import Callable
from math import exp, log, sqrt

from sparseqp.methods.pairs import SHARE, Interior, Newton
from sparseqp.model.arrays import Vector

Proximity = Callable[[Vector, Vector], float]  # of the products x z to their targets

SHORTEST, LONGEST = log(1e-14), log(1e4)  # as the odds of the share of the way that is covered
HALVINGS = 10


def longest_full_step(
    newton: Newton, at: Interior, target: Vector, goal: Vector, proximity: Proximity, limit: float
) -> tuple[Interior, float] | None:
    """Move the target towards the goal as far as a full step to it lands within the limit.

    The step is linear in its target, so two solves give it for every share of the way.

    Returns
    -------
    The new iterate and the share of the way that is left, or None if no target will do.
    """
    newton.share = SHARE / sqrt(len(at.x))  # a proximity is a 2-norm, in which the errors add up
    arrival = at.moved(newton.step(at, goal - at.x * at.z))
    way_back = target - goal
    back = newton.step(at, way_back, restore=False)

    def lands_near(left: float) -> bool:
        x, z = arrival.x + left * back.x, arrival.z + left * back.z
        return bool(min(x.min(), z.min()) > 0 and proximity(x * z, goal + left * way_back) <= limit)

    if goal.all() and lands_near(0.0):
        return arrival, 0.0
    short, long, found = SHORTEST, LONGEST, None
    for _ in range(HALVINGS):
        odds = (short + long) / 2
        left = 1 / (1 + exp(odds))
        if lands_near(left):
            short, found = odds, left
        else:
            long = odds
    return None if found is None else (arrival.moved(back, found), found)
