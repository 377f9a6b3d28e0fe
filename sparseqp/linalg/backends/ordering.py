"""Fill-reducing orderings, and what a factor in that order will cost."""

from functools import partial
from importlib.util import find_spec

import numpy as np

from sparseqp.linalg.backends import _minimum_degree, _symbolic, cholmod
from sparseqp.linalg.backends.analysis import Analysis
from sparseqp.linalg.costs import COST
from sparseqp.linalg.limits.timing import abandonable, fits
from sparseqp.model.arrays import Indices

TOO_SMALL_TO_ORDER = 36  # even a full factor of this size costs less than finding an order
QUICK_TO_ORDER = 5000  # entries, up to which loading and calling a library would show


def analyse(start: Indices, index: Indices, ordering: str = "AMD") -> Analysis:
    """Order a lower triangle, given by columns with its whole diagonal, by AMD or METIS."""
    size = len(start) - 1
    order: Indices
    if size <= TOO_SMALL_TO_ORDER or len(index) == size:
        ordering, order = "natural", np.arange(size, dtype=np.int32)
    elif ordering == "AMD" and len(index) <= QUICK_TO_ORDER:
        order = _minimum_degree.find_order(start, index)
    elif cholmod.available():
        order = cholmod.find_order(start, index, ordering)
    elif ordering == "METIS":
        order = _order_by_pymetis(start, index)
    else:
        by_degree = partial(_minimum_degree.find_order, start, index)
        order = abandonable(by_degree, COST.amd_entry * len(index))
    return Analysis(start, index, ordering, *_symbolic.eliminate(start, index, order))


def dissected(analysis: Analysis) -> Analysis:
    """The analysis by METIS if that gives a cheaper factor, and else the one given.

    METIS cannot be stopped, so it is left out where it might not end within the time limit.
    """
    if not (metis_available() and fits(COST.metis_entry * len(analysis.index))):
        return analysis
    other = analyse(analysis.start, analysis.index, "METIS")
    return min(analysis, other, key=lambda one: one.supernodal_cost)


def metis_available() -> bool:
    """CHOLMOD brings METIS. pymetis is installed on the platforms that it has wheels for."""
    return cholmod.available() or find_spec("pymetis") is not None


def _order_by_pymetis(start: Indices, index: Indices) -> Indices:
    import pymetis

    graph = _minimum_degree.neighbours(start, index)
    adjacency = pymetis.CSRAdjacency(*(part.astype(pymetis.zero_copy_dtype()) for part in graph))
    try:
        return np.array(pymetis.nested_dissection(adjacency)[0], np.int32)
    except RuntimeError as error:  # a valid graph cannot fail in any other way
        raise MemoryError from error
