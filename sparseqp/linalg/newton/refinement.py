"""Iterative refinement, accelerated by the generalised conjugate residual method."""

from collections.abc import Callable
from math import inf

from sparseqp.linalg.newton._operator import take_step
from sparseqp.model.arrays import Vector, largest
from sparseqp.model.clock import check_clock

Map = Callable[[Vector], Vector]
STALLED = 0.7  # a step that leaves more than this share of the error has stalled
BRIEF, STUBBORN = (6, 2), (20, 7)  # the most steps, and the most stalled ones in a row


def refine(
    times: Map,
    precondition: Map,
    solution: Vector,
    residual: Vector,
    weights: Vector,
    must_reach: float = 1.0,
) -> tuple[Vector, float]:
    """Improve a solution until its weighted residual is at most 1 everywhere, or progress stalls.

    Each step minimises the weighted residual over all the corrections so far. So it cannot diverge
    as plain refinement does, and a few badly factored directions cost one step each. Those steps
    may show no gain until the last, so stalls are borne longer above the error ``must_reach``.
    """
    solution, residual = solution.copy(), residual * weights
    error = largest(residual)
    basis: list[tuple[Vector, Vector]] = []
    stalls = 0
    while error > 1:
        steps, patience = STUBBORN if error > must_reach else BRIEF
        if len(basis) >= steps or stalls >= patience:
            break
        check_clock()
        correction = precondition(residual / weights)
        left = take_step(basis, correction, times(correction) * weights, solution, residual)
        if left == inf:
            break
        error, stalls = left, stalls + 1 if left > STALLED * error else 0
    return solution, error
