"""Iterative refinement, accelerated by the generalised conjugate residual method."""

from collections.abc import Callable

import numpy as np

from sparseqp.model.arrays import Vector, largest

Map = Callable[[Vector], Vector]
STALLED = 0.7  # a step that leaves more than this share of the error has stalled
BRIEF, STUBBORN = (6, 2), (20, 7)  # the most steps, and the most stalled ones in a row


def refine(
    times: Map,
    precondition: Map,
    solution: Vector,
    residual: Vector,
    weights: Vector,
    must_reach: float,
) -> tuple[Vector, float]:
    """Improve a solution until its weighted residual is at most 1 everywhere, or progress stalls.

    Each step minimises the weighted residual over all the corrections so far. So it cannot diverge
    as plain refinement does, and a few badly factored directions cost one step each. Those steps
    may show no gain until the last, so stalls are borne longer above the error ``must_reach``.
    """
    residual = residual * weights
    error = largest(residual)
    basis: list[tuple[Vector, Vector]] = []
    stalls = 0
    while error > 1:
        steps, patience = STUBBORN if error > must_reach else BRIEF
        if len(basis) >= steps or stalls >= patience:
            break
        correction = precondition(residual / weights)
        image = times(correction) * weights
        for earlier_correction, earlier_image in basis:
            overlap = _dot(image, earlier_image)
            correction -= overlap * earlier_correction
            image -= overlap * earlier_image
        norm = np.sqrt(_dot(image, image))
        if not 0 < norm < np.inf:
            break
        correction /= norm
        image /= norm
        basis.append((correction, image))
        step = _dot(residual, image)
        solution = solution + step * correction
        residual -= step * image
        error, before = largest(residual), error
        stalls = stalls + 1 if error > STALLED * before else 0
    return solution, error


def _dot(left: Vector, right: Vector) -> float:
    """An inner product that does not wake the BLAS threads."""
    return float(np.einsum("i,i", left, right))
