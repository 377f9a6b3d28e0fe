"""What the block form's work costs, in nanoseconds as in `linalg.costs`, and what memory it has."""

from math import isqrt

import numpy as np

from sparseqp.linalg.costs import COST
from sparseqp.linalg.networks.blocks import Blocks
from sparseqp.model.arrays import Indices

ARC, LINK = 5.0, 4.0  # for each, in a pass over all of them
DENSE_ENTRY = 4.0  # to clear an entry of the dense part, or to add to it
CALL = 6e4  # the interpreter's share of a step of CG, or of a block's part of the dense matrix
ARC_BYTES = 150  # for its records and its links
MOST_DENSE_ROWS = 10_000
# In a typical iteration on the PDS family and on generated flows: the steps of CG, and the shares
# of the side rows and of the links that are in the dense part.
USUAL_STEPS, USUAL_ROWS, USUAL_LINKS = 35, 0.4, 0.2
WHOLE_WITHIN = 12  # steps of CG, for whose cost the whole Schur complement is factored instead


class BlockCosts:
    """Forecasts from the analysis of the Laplacians, within a limit in bytes.

    Side rows that are ``binding`` for the most part leave a preconditioner nothing to leave out.
    """

    def __init__(self, blocks: Blocks, memory_limit: float, binding: bool = False) -> None:
        analyses = [block.analysis for block in blocks.each]
        self._nonzeros = np.array([analysis.nonzeros for analysis in analyses])
        self._separator = np.array([analysis.counts.max() for analysis in analyses], float)
        self._links = np.array([block.n_links for block in blocks.each])
        self._sides, arcs = len(blocks.side_rows), blocks.shape[1]
        pivots = COST.pivot * len(blocks.node_rows)
        substitution = COST.solve_entry * self._nonzeros.sum() + pivots
        self.laplacians = sum(a.supernodal_cost for a in analyses) + pivots + 4 * ARC * arcs
        self.step = substitution + LINK * self._links.sum() + CALL
        self.solve = 2 * (self.step + ARC * arcs)  # without CG
        self._sparse_bytes = sum(a.factor_bytes for a in analyses) + ARC_BYTES * arcs
        self.spare_bytes = memory_limit - self._sparse_bytes
        self.most_rows = isqrt(int(np.clip(self.spare_bytes / 8, 0, MOST_DENSE_ROWS**2)))
        self.whole = self.dense(self._sides, self._links)
        is_cheap = self.whole < WHOLE_WITHIN * self.step
        self.prefers_whole = self._sides <= self.most_rows and (binding or is_cheap)

    @property
    def factor_bytes(self) -> float:
        return self._sparse_bytes + 8 * self._sides**2 * self.prefers_whole

    def dense(self, rows: float, links: Indices) -> float:
        """To form and factor a dense part of so many rows, with so many links from each block."""
        met = rows * -np.expm1(-links / max(rows, 1))  # the rows that a block's links lie in
        flops = met * (0.8 * met * self._separator + 1.2 * self._nonzeros)
        forming = COST.flop * flops + DENSE_ENTRY * met**2 + CALL * (links > 0)
        return float(forming.sum()) + COST.flop * rows**3 / 3 + DENSE_ENTRY * rows**2

    def step_with(self, rows: float) -> float:
        """A step of CG whose preconditioner has a dense part of so many rows."""
        return self.step + COST.solve_entry * rows**2 / 2

    def iteration(self, solves: int) -> float:
        """Of an interior-point method."""
        cost = self.laplacians + solves * self.solve
        if self.prefers_whole:
            return cost + self.whole
        rows = USUAL_ROWS * self._sides
        # Few links in a block are as many as its flows have cycles, which its nodes limit.
        links = np.minimum(USUAL_LINKS * self._links, 3 * self._separator)
        steps = USUAL_STEPS * max(rows / max(self.most_rows, 1), 1)
        rows = min(rows, self.most_rows)
        return cost + self.dense(rows, links) + steps * self.step_with(rows)
