"""Fill-reducing orderings, and what a factor in that order will cost."""

from functools import partial

import numpy as np

from sparseqp.linalg.backends import _symbolic, cholmod
from sparseqp.linalg.backends.analysis import Analysis
from sparseqp.linalg.costs import COST
from sparseqp.linalg.limits.timing import abandonable, fits
from sparseqp.model.arrays import Indices, csc

TOO_SMALL_TO_ORDER = 36  # even a full factor of this size costs less than finding an order


def analyse(start: Indices, index: Indices, ordering: str = "AMD") -> Analysis:
    """Order a lower triangle, given by columns with its whole diagonal, by AMD or METIS."""
    size = len(start) - 1
    order: Indices
    if size <= TOO_SMALL_TO_ORDER or len(index) == size:
        ordering, order = "natural", np.arange(size, dtype=np.int32)
    elif cholmod.available():
        order = cholmod.find_order(start, index, ordering)
    else:
        by_qdldl = partial(_order_without_cholmod, start, index)
        # Its hidden factorization is commonly ten times the work of the ordering.
        ordering, order = "AMD", abandonable(by_qdldl, 10 * COST.amd_entry * len(index))
    return Analysis(start, index, ordering, *_symbolic.eliminate(start, index, order))


def dissected(analysis: Analysis) -> Analysis:
    """The analysis by METIS if that gives a cheaper factor, and else the one given.

    METIS cannot be stopped, so it is left out where it might not end within the time limit.
    """
    if not (cholmod.available() and fits(COST.metis_entry * len(analysis.index))):
        return analysis
    other = analyse(analysis.start, analysis.index, "METIS")
    return min(analysis, other, key=lambda one: one.supernodal_cost)


def _order_without_cholmod(start: Indices, index: Indices) -> Indices:
    """The AMD order of qdldl, which only gives it along with a factor: here of the identity."""
    import qdldl

    size = len(start) - 1
    start, index, _ = _symbolic.transpose(start, index, size)
    identity = np.zeros(len(index))
    identity[start[1:] - 1] = 1.0
    try:
        solver = qdldl.Solver(csc(identity, index, start, (size, size)), upper=True)
        return solver.factors()[2].astype(np.int32)
    except RuntimeError as error:  # the identity cannot fail in any other way
        raise MemoryError from error
