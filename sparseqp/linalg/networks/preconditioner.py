"""An approximate Schur complement, which leaves out the rows and the links that do not matter yet.

A link with the entry c, of an arc of weight theta, has the *term* ``theta c^2`` on the diagonal.
Where that is small beside the rest of its row, the arc carries next to nothing or the row is far
from its limit, and the term alone stands for the link. The other links are *dominant*. Their rows
form a dense part, which is exact in them.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.linalg import blas, lapack

from sparseqp.linalg.costs import COST
from sparseqp.linalg.errors import FactorizationError
from sparseqp.linalg.forms._reduced import BOOSTS
from sparseqp.linalg.limits.timing import require_time
from sparseqp.linalg.networks._schur import dominant_links
from sparseqp.linalg.networks.blocks import Blocks
from sparseqp.linalg.networks.costs import USUAL_STEPS, BlockCosts
from sparseqp.linalg.networks.laplacians import Laplacians
from sparseqp.model.arrays import Indices, Mask, Vector

# The share of the rest of its row from which a link is dominant.
COARSEST, FINEST = 0.3, 1e-6
NOTCH, LEAP = 1.5, 8.0  # the factors by which it moves between iterations, and within a slow solve
# Beyond the first few in a solve, the steps of CG grow about as this power of the share.
LEAST_STEPS, GROWTH = 3, 0.7
STALE_STEPS = 5  # in a solve, even if the dense part was exact before it went out of date
DRIFTED = 99  # the percentile of the terms' changes that tells how far a dense part is out of date


class Selection(NamedTuple):
    """The dominant links for one share."""

    share: float
    dominant: Mask  # of the links, by rows
    rest: Vector  # for each side row, w and the terms of its other links
    rows: Indices
    cost: float  # of the dense part


class SchurPreconditioner:
    """Balances the cost of the dense part against that of the steps that it saves.

    The form counts its ``solves`` and ``steps`` here. With ``whole`` every link is dominant.
    """

    def __init__(
        self, blocks: Blocks, laplacians: Laplacians, costs: BlockCosts, whole: bool
    ) -> None:
        self._laplacians, self._costs, self._whole = laplacians, costs, whole
        self.by_rows = np.argsort(blocks.link_row, kind="stable").astype(np.int32)
        self._row, self._block = blocks.link_row[self.by_rows], blocks.link_block[self.by_rows]
        self._n_blocks, self._storage = len(blocks.each), np.empty(0)
        self._share, self.solves, self.steps = COARSEST / NOTCH, 0, 0
        self._usual = LEAST_STEPS, USUAL_STEPS  # the solves and steps with a new dense part
        self.factorizations = 0
        self.forget()

    def forget(self) -> None:
        """Let no later `prepare` keep the dense part."""
        self._built: Selection | None = None
        self._reused = False

    def prepare(self, weighted: sp.csr_array, w: Vector) -> None:
        """For ``weighted = C sqrt(theta)``, whose entries are the links in the order `by_rows`."""
        self._weighted, self._terms, self._w = weighted, weighted.data**2, w
        if self.solves and not self._reused:
            self._usual = self.solves, self.steps
        self.solves = self.steps = 0
        chosen = self._selection(0.0) if self._whole else self._cheapest()
        self._jacobi = 1 / (w + np.bincount(self._row, self._terms, len(w)))
        self._reused = not self._whole and bool(self._reuse_cost() < self._forecast(chosen))
        if not self._reused:
            self._build(chosen)

    def sharpen(self) -> bool:
        """Take in more links, if there are any and their cost is no more than CG has spent."""
        assert self._built is not None
        share = self._share if self._reused else self._share / LEAP
        if self._whole or share < FINEST or self._spent() < self._built.cost:
            return False
        finer = self._selection(share)
        if self._spent() < finer.cost:
            return False
        self._reused, self.solves, self.steps = False, 1, 0
        self._build(finer)
        return True

    def __call__(self, residual: Vector) -> Vector:
        assert self._built is not None
        result, rows = self._jacobi * residual, self._built.rows
        if len(rows):
            result[rows] = blas.dtrsv(self._upper, blas.dtrsv(self._upper, residual[rows], trans=1))
        return result

    def _spent(self) -> float:
        return self.steps * self._costs.step_with(len(self._upper))

    def _selection(self, share: float) -> Selection:
        terms, size, most = self._terms, len(self._w), self._costs.most_rows
        dominant, rest = dominant_links(self._weighted.indptr, terms, self._w, share)
        links = np.flatnonzero(dominant)
        weight = np.bincount(self._row[links], terms[links], size)
        rows = np.flatnonzero(weight)
        if len(rows) > most:  # those stay whose diagonal would be furthest off
            ranked = rows[np.argsort(-(weight / rest)[rows], kind="stable")]
            rows, cut = np.sort(ranked[:most]), ranked[most:]
            dominant &= ~np.isin(self._row, cut)
            links = np.flatnonzero(dominant)
        by_block = np.bincount(self._block[links], minlength=self._n_blocks)
        return Selection(share, dominant, rest, rows, self._costs.dense(len(rows), by_block))

    def _cheapest(self) -> Selection:
        """Coarser for as long as that promises a gain, or else one notch finer."""
        best = present = self._selection(self._share)
        while best.share * NOTCH <= COARSEST:
            coarser = self._selection(best.share * NOTCH)
            if self._forecast(coarser) >= self._forecast(best):
                break
            best = coarser
        if best is present and self._share > FINEST:
            return min(best, self._selection(self._share / NOTCH), key=self._forecast)
        return best

    def _forecast(self, selection: Selection) -> float:
        """The cost of an iteration with a new dense part."""
        solves, steps = self._usual
        least = min(LEAST_STEPS * solves, steps)
        steps = least + (steps - least) * (selection.share / self._share) ** GROWTH
        return selection.cost + steps * self._costs.step_with(len(selection.rows))

    def _reuse_cost(self) -> float:
        """The same with the last one. The steps grow as the root of the spread of the changes."""
        if self._built is None or not len(self._built.rows):
            return np.inf
        change = self._ingredients(self._built) / self._built_from
        low, high = np.percentile(change, [100 - DRIFTED, DRIFTED])
        spread = max(high, 1) / min(low, 1)
        solves, steps = self._usual
        steps = max(steps, STALE_STEPS * solves)
        return sqrt(spread) * steps * self._costs.step_with(len(self._built.rows))

    def _ingredients(self, selection: Selection) -> Vector:
        """The terms of the dominant links, and the rest of each of their rows."""
        light = np.bincount(self._row, self._terms * ~selection.dominant, len(self._w))
        return np.r_[self._terms[selection.dominant], (self._w + light)[selection.rows]]

    def _build(self, selection: Selection) -> None:
        self._built = None
        rows, links = selection.rows, np.flatnonzero(selection.dominant)
        size, place = len(rows), np.searchsorted(rows, self._row[links]).astype(np.int32)
        if len(self._storage) < size**2:  # fresh memory is slow to touch
            self._storage = np.empty(size**2)
        lower = self._storage[: size**2].reshape(size, size)
        entries = self._weighted.data[links], (place, self._weighted.indices[links])
        kept = sp.csr_array(entries, (size, self._weighted.shape[1]))
        direct, by_block = kept @ kept.T, np.argsort(self.by_rows[links])
        copies = int(min(self._costs.spare_bytes / (lower.nbytes + 1), self._n_blocks))
        self._upper, self.factorizations = lower.T, self.factorizations + 1
        for boost in BOOSTS if size else ():
            require_time(COST.flop * size**3 / 3)
            direct.toarray(out=lower)
            lower.flat[:: size + 1] += selection.rest[rows] + boost * direct.diagonal()
            self._laplacians.subtract(lower, self.by_rows[links[by_block]], place[by_block], copies)
            self._upper, failed = lapack.dpotrf(lower.T, clean=False, overwrite_a=True)
            if not failed:
                break
            if boost == BOOSTS[-1]:
                raise FactorizationError("the Schur complement is not positive definite")
        self._built, self._share = selection, selection.share
        self._built_from = np.r_[self._terms[links], selection.rest[rows]]
