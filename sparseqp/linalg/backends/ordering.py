"""Fill-reducing orderings, and what a factor in that order will cost."""

from dataclasses import dataclass

import numpy as np

from sparseqp.linalg.backends import _symbolic, cholmod
from sparseqp.model.arrays import Indices, csc

TOO_SMALL_TO_ORDER = 36  # even a full factor of this size costs less than finding an order


@dataclass(slots=True)
class Analysis:
    """A lower triangle's pattern, an elimination order for it, and the factor's shape."""

    start: Indices
    index: Indices
    ordering: str
    order: Indices
    parent: Indices
    counts: Indices
    nonzeros: float
    flops: float


def analyse(start: Indices, index: Indices, ordering: str = "AMD") -> Analysis:
    """Order a lower triangle, given by columns with its whole diagonal, by AMD or METIS."""
    size = len(start) - 1
    order: Indices
    if size <= TOO_SMALL_TO_ORDER or len(index) == size:
        ordering, order = "natural", np.arange(size, dtype=np.int32)
    elif cholmod.available():
        order = cholmod.find_order(start, index, ordering)
    else:
        ordering, order = "AMD", _order_without_cholmod(start, index)
    order, parent, counts = _symbolic.eliminate(start, index, order)
    sizes = counts.astype(float)
    nonzeros, flops = float(sizes.sum()), float((sizes * sizes).sum())
    return Analysis(start, index, ordering, order, parent, counts, nonzeros, flops)


def _order_without_cholmod(start: Indices, index: Indices) -> Indices:
    """The AMD order of qdldl, which only gives it along with a factor: here of the identity."""
    import qdldl

    size = len(start) - 1
    start, index, _ = _symbolic.transpose(start, index, size)
    identity = np.zeros(len(index))
    identity[start[1:] - 1] = 1.0
    solver = qdldl.Solver(csc(identity, index, start, (size, size)), upper=True)
    return solver.factors()[2].astype(np.int32)
