"""From a choice of sides to a verified local optimum."""

import numpy as np

from sparseqp.complementarity.search.pairs import Box
from sparseqp.complementarity.search.propagation import with_fixings
from sparseqp.complementarity.search.state import VIOLATED, Search
from sparseqp.complementarity.tolerance import allowance
from sparseqp.model.arrays import Indices, Vector, largest
from sparseqp.model.problem import derived
from sparseqp.model.result import Status

TOUCHING = 1e-9
SWAP_ROUNDS, REPAIR_ROUNDS, EXCHANGES = 20, 60, 8
FIRST_WEIGHT = 10.0  # times the objective's steepest slope
RISE = (2.0, 8.0)  # drawn at random, so that the choices do not cycle


def settle(search: Search, box: Box, sides: Indices, guess: Vector, deadline: float) -> None:
    """Offer the search a local optimum with these sides, or with sides near them."""
    if not descend(search, box, sides):
        other = repaired(search, box, sides, guess, deadline)
        if other is not None:
            descend(search, box, other)


def exchange(search: Search, box: Box, deadline: float) -> None:
    """Force a few pairs of the best point to their other side, one at a time, and settle the rest.

    Those come first whose multiplier promises the most; by convexity no other can gain on its own.
    """
    pairs, every = search.pairs, np.arange(search.pairs.value.shape[1])
    untried = np.isin(every, pairs.undecided(box))
    for _ in range(EXCHANGES):
        if search.x is None or search.bound >= search.cutoff or search.run.seconds > deadline:
            return
        distances = pairs.distances(search.x)
        sides = distances.argmin(axis=0)
        pull = (pairs.inward(box) * search.z[pairs.variable])[sides, every]
        promise = pull * distances.max(axis=0) * untried
        k = promise.argmax()
        if promise[k] <= 0:
            return
        untried[k], sides[k] = False, 1 - sides[k]
        if forced := search.propagator.shrink(pairs.impose(box, sides[k], k)):
            settle(search, forced, sides, search.x, deadline)


def descend(search: Search, box: Box, sides: Indices) -> bool:
    """Solve with these sides imposed, and swap sides while that helps. False if they cannot hold.

    A pair may swap if its other side holds too, and its multiplier pulls away from the imposed one.
    """
    pairs, every, value = search.pairs, np.arange(len(sides)), np.inf
    for _ in range(SWAP_ROUNDS):
        result = search.try_sides(box, sides)
        if result is None or result.status != Status.OPTIMAL:
            break
        before, value = value, search.problem.objective_sign * result.objective
        multiplier = result.z[pairs.variable[sides, every]]
        pulled = pairs.inward(box)[sides, every] * multiplier > TOUCHING * min(1, largest(result.z))
        swap = pulled & (pairs.distances(result.x)[1 - sides, every] <= TOUCHING)
        if not swap.any() or value >= before - allowance(abs(value), TOUCHING):
            break
        sides = np.where(swap, 1 - sides, sides)
    return value < np.inf


def repaired(
    search: Search, box: Box, sides: Indices, guess: Vector, deadline: float
) -> Indices | None:
    """Sides that can all hold, found from some that cannot; None if none turn up.

    Each side has a penalty weight on its distance, which counts while it is chosen. The weight of
    one that fails to hold rises, until it holds or the other side of its pair costs less.
    """
    pairs, every = search.pairs, np.arange(len(sides))
    problem = derived(search.problem, **with_fixings(search.problem, box)._asdict())
    slope = max(largest(problem.P @ guess), largest(problem.q)) or 1.0
    weights = np.full(pairs.value.shape, FIRST_WEIGHT * slope)
    inward, undecided = pairs.inward(box), ~pairs.held(box).any(axis=0)
    sides = np.where(undecided, sides, pairs.held(box).argmax(axis=0))
    rng = np.random.default_rng(search.iterations)
    for _ in range(REPAIR_ROUNDS):
        penalties = (weights * inward)[sides, every] * undecided
        q = problem.q + np.bincount(pairs.variable[sides, every], penalties, problem.n)
        result = search.solve(derived(problem, q=q), "plain")
        distances = pairs.distances(result.x)
        if largest(distances.min(axis=0)) <= VIOLATED:
            return distances.argmin(axis=0)
        if result.status != Status.OPTIMAL or search.run.seconds > deadline:
            break
        failing = np.flatnonzero(distances[sides, every] > VIOLATED)
        weights[sides[failing], failing] *= rng.uniform(*RISE, len(failing))
        sides[failing] = (weights * distances)[:, failing].argmin(axis=0)
    return None
