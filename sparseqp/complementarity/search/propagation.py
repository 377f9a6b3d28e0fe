"""What the rows and the pairs imply about each variable, by interval arithmetic."""

import numpy as np
import scipy.sparse as sp

from sparseqp.complementarity.search.pairs import Box, Pairs
from sparseqp.complementarity.tolerance import allowance
from sparseqp.model.clock import check_clock
from sparseqp.model.problem import Problem

ROUNDS = 8
MARGIN = 1e-9  # the relative tolerance by which each row is loosened, beyond its rounding
NOTABLE = 1e-3  # a bound that moves by less than this share of itself starts no new round


class Propagator:
    """Shrinks boxes without losing any point that meets the rows and the pairs."""

    def __init__(self, problem: Problem, pairs: Pairs) -> None:
        self._pairs = pairs
        limits = np.concatenate([problem.u, -problem.l])
        finite = np.isfinite(limits)
        rows = sp.vstack([problem.A, -problem.A], format="csr")[finite].tocoo()  # rows @ x <= limit
        self._row, self._entry, self._limit = rows.row.astype(np.intp), rows.data, limits[finite]
        # Bounds are kept as one vector of upper bounds, on -x and then on x.
        self._read = rows.col + problem.n * (rows.data < 0).astype(np.intp)
        self._written = rows.col + problem.n * (rows.data > 0).astype(np.intp)

    def shrink(self, box: Box) -> Box | None:
        """A smaller box in which no undecided pair has lost a side, or None if it is empty."""
        check_clock()
        for _ in range(ROUNDS):
            box, moved = self._through_rows(box)
            if (box.lb > box.ub).any():
                return None
            box, forced = self._through_pairs(box)
            if not moved and not forced:
                break
        while forced and not (box.lb > box.ub).any():
            box, forced = self._through_pairs(box)
        return None if (box.lb > box.ub).any() else box

    def _through_pairs(self, box: Box) -> tuple[Box, bool]:
        pairs = self._pairs
        sides, which = np.nonzero(pairs.excluded(box)[::-1] & ~pairs.held(box))
        return (pairs.impose(box, sides, which), True) if len(which) else (box, False)

    def _through_rows(self, box: Box) -> tuple[Box, bool]:
        row, size, count = self._row, np.abs(self._entry), len(self._limit)
        old = np.concatenate([-box.lb, box.ub])
        least = -size * old[self._read]
        endless = np.isinf(least)
        least[endless] = 0.0
        terms = np.bincount(row, np.abs(least), count) + np.abs(self._limit)
        slack = self._limit - np.bincount(row, least, count) + allowance(terms, MARGIN)
        usable = np.bincount(row, endless, count)[row] == endless  # all the other terms are finite
        new = old.copy()
        np.minimum.at(new, self._written[usable], ((slack[row] + least) / size)[usable])
        lower, upper = np.split(new, 2)
        return Box(0.0 - lower, upper), bool((new + NOTABLE * np.abs(new) < old).any())


def with_fixings(problem: Problem, box: Box) -> Box:
    """The problem's own bounds, but for the variables that a box fixes.

    The other implied bounds would only make the problem degenerate.
    """
    fixed = box.lb == box.ub
    return Box(np.where(fixed, box.lb, problem.lb), np.where(fixed, box.ub, problem.ub))
