"""The memory that a factor needs and may have, and the cost of one too large to analyse."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from sparseqp.linalg.backends import cholmod
from sparseqp.linalg.forms.border import Split
from sparseqp.linalg.planning.plans import Plan, augmented_plan
from sparseqp.model.arrays import Indices, Matrix

SAMPLED_FROM, SMALLEST_SAMPLE = 4000, 500  # rows of K
DEAR_SAMPLE, CHEAP_BAND = 5e8, 5e9  # flops
# Twice the rows multiply the nonzeros and the flops of a 3-D mesh's factor by about these.
STEEPEST = 2.6, 4.2
# A sample is a corner of the graph, which has smaller separators for its size than the whole.
CORNER = 1.5, 3.0


def extrapolated_plan(P: Matrix, A: Matrix) -> Plan | None:
    """A plan that cannot be built, for a system that is too dear to analyse; otherwise None.

    Only without CHOLMOD is any that dear, because then an order comes with a factorization.
    """
    return None if cholmod.available() or sum(A.shape) < SAMPLED_FROM else _sampled(P, A)


def affordable_plan(P: Matrix, A: Matrix) -> Plan | None:
    """The plan for the augmented system, unless that is too dear to analyse."""
    return None if extrapolated_plan(P, A) else augmented_plan(P, A)


def _sampled(P: Matrix, A: Matrix) -> Plan | None:
    """Analyse connected parts of K, each twice the last, and extrapolate from the first dear one.

    None says that the whole is cheap to analyse.
    """
    order, band_flops = _breadth_first(P, A)
    if band_flops <= CHEAP_BAND:
        return None
    smaller = np.ones(2)
    for halvings in range(int(np.log2(len(order) / SMALLEST_SAMPLE)), 0, -1):
        taken = np.zeros(len(order), bool)
        taken[order[: len(order) >> halvings]] = True
        plan = augmented_plan(*Split(*np.split(taken, [A.shape[1]])).inside(P, A))
        sizes = np.array([plan.analysis.nonzeros, plan.analysis.flops])
        if plan.analysis.flops > DEAR_SAMPLE:
            nonzeros, flops = sizes * CORNER * np.clip(sizes / smaller, 2, STEEPEST) ** halvings
            return replace(plan, analysis=replace(plan.analysis, nonzeros=nonzeros, flops=flops))
        smaller = sizes
    return None


def _breadth_first(P: Matrix, A: Matrix) -> tuple[Indices, float]:
    """The rows of K by distance from one end, and the flops of a band factor in that order.

    Dense rows would make every row a neighbour of every other, so their links are left out.
    """
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    links = sp.block_array([[P, A.T], [A, None]], format="csr").astype(bool)
    size = links.shape[0]
    dense = np.diff(links.indptr) > 10 * np.sqrt(size)
    sparse = sp.diags_array(~dense, dtype=bool)
    links = (sparse @ links @ sparse + sp.eye_array(size, dtype=bool)).tocsr()
    order = reverse_cuthill_mckee(links, symmetric_mode=True)[::-1]
    rank = np.argsort(order)
    widths = rank - np.minimum.reduceat(rank[links.indices], links.indptr[:-1])
    return order, float(np.square(widths + dense.sum(), dtype=float).sum())
