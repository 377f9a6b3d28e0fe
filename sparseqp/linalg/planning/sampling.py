"""Extrapolate the cost of a factor that is too large to analyse, from parts of its graph."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from sparseqp.linalg.backends import cholmod
from sparseqp.linalg.forms.border import Split
from sparseqp.linalg.planning.plans import Plan, augmented_plan
from sparseqp.model.arrays import Indices, Matrix


@dataclass(frozen=True)
class Sampling:
    """Sizes in rows of K, and ratios of a factor's (nonzeros, flops) as measured on 3-D meshes."""

    smallest_system: int = 4000
    smallest_sample: int = 500
    dear_sample: float = 5e8  # flops; qdldl takes a fifth of a second over them
    cheap_band: float = 5e9  # flops of a band factor, which AMD beats about tenfold
    steepest: tuple[float, float] = 2.6, 4.2  # the growth when the rows double
    corner: tuple[float, float] = 1.5, 3.0  # a sample has smaller separators than the whole


SAMPLING = Sampling()


def extrapolated_plan(P: Matrix, A: Matrix) -> Plan | None:
    """A plan that cannot be built, for a system that is too dear to analyse; otherwise None.

    Only without CHOLMOD is any that dear, because then an order comes with a factorization.
    """
    small = sum(A.shape) < SAMPLING.smallest_system
    return None if small or cholmod.available() else _sampled(P, A)


def affordable_plan(P: Matrix, A: Matrix) -> Plan | None:
    """The plan for the augmented system, unless that is too dear to analyse."""
    return None if extrapolated_plan(P, A) else augmented_plan(P, A)


def _sampled(P: Matrix, A: Matrix) -> Plan | None:
    """Analyse connected parts of K, each twice the last, and extrapolate from the first dear one.

    None says that the whole is cheap to analyse.
    """
    order, band_flops = _breadth_first(P, A)
    if band_flops <= SAMPLING.cheap_band:
        return None
    smaller = np.ones(2)
    for halvings in range(int(np.log2(len(order) / SAMPLING.smallest_sample)), 0, -1):
        taken = np.zeros(len(order), bool)
        taken[order[: len(order) >> halvings]] = True
        plan = augmented_plan(*Split(*np.split(taken, [A.shape[1]])).inside(P, A))
        sizes = np.array([plan.analysis.nonzeros, plan.analysis.flops])
        if plan.analysis.flops > SAMPLING.dear_sample:
            growth = np.clip(sizes / smaller, 2, SAMPLING.steepest)
            nonzeros, flops = sizes * SAMPLING.corner * growth**halvings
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
