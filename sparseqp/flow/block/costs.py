"""What the eliminations will cost, from the factor of the graph alone.

Costs are in nanoseconds, as in `linalg.planning`; only their ratios matter.
"""

from math import inf, sqrt

import numpy as np

from sparseqp.flow.block._schur import LANES
from sparseqp.flow.block.laplacians import repays_inverse
from sparseqp.flow.model.arcnode import NO_ROW, ArcNode
from sparseqp.linalg.backends.analysis import FACTOR_BYTES
from sparseqp.linalg.backends.ordering import Analysis
from sparseqp.linalg.costs import COST
from sparseqp.linalg.planning.plans import PLANNING
from sparseqp.model.errors import InputError

CAPACITY_FIRST, DENSE, ITERATIVE = "capacity-first", "dense", "iterative"
BATCH_TERM = 2.5  # a multiplication and an addition for a whole batch of commodities
CALL = 5e3
VARIABLE = 20.0  # the products around a solve
MOST_DENSE_ROWS = 8000
TIGHT_ROWS = 0.4  # the usual share of the rows that CG needs a dense factor of
CG_STEPS = 100  # in an iteration


class EliminationCosts:
    def __init__(self, layout: ArcNode, graph: Analysis, memory: float) -> None:
        self._layout, self._graph, network = layout, graph, layout.network
        self._rows = layout.problem.m - layout.n_conservation
        self._arcs = int((layout.arc_row != NO_ROW).sum())
        self._batches = -(-network.n_commodities // LANES)
        self._nonzeros = network.n_commodities * graph.nonzeros
        self.memory = memory - 8 * LANES * self._batches * graph.nonzeros  # beside the Laplacians
        self._limit = memory
        # The Schur complement and its factor take 8 bytes an entry each.
        self.most_dense_rows = int(min(MOST_DENSE_ROWS, sqrt(max(self.memory, 0) / 16)))
        step = BATCH_TERM * (2 * graph.nonzeros + 4 * self._arcs) + CALL
        self.cg_step = self._batches * step + 10 * CALL
        self.solve = 2 * (self.cg_step + VARIABLE * layout.problem.n)

    def choice(self, linear_solver: str) -> str | None:
        """The elimination that a linear solver stands for; for auto, the cheapest that fits."""
        fits = FACTOR_BYTES * self._nonzeros * self._clique() <= self._limit
        if linear_solver in ("cholmod", "embedded"):
            if self._layout.has_limits_on_loads:
                raise InputError(
                    f'method "block" cannot use linear_solver="{linear_solver}" where arcs with '
                    'quadratic costs share a capacity; use "auto", or method "lp"'
                )
            return CAPACITY_FIRST if fits else None
        each = self.of_iteration()
        if linear_solver == "iterative":
            each = {ITERATIVE: each[ITERATIVE]}
        elif not fits:
            del each[CAPACITY_FIRST]
        best = min(each, key=each.__getitem__)
        return best if best == CAPACITY_FIRST or self.memory >= 0 else None

    def of_iteration(self) -> dict[str, float]:
        shared = BATCH_TERM * self._batches * self._graph.flops / 2 + PLANNING.solves * self.solve
        tight = min(TIGHT_ROWS * self._rows, self.most_dense_rows)
        return {
            CAPACITY_FIRST: self._capacity_first(),
            DENSE: shared + self.dense(self._rows) if self._rows <= self.most_dense_rows else inf,
            ITERATIVE: shared + self.dense(tight) + 2 * self.solve + CG_STEPS * self.cg_step,
        }

    def dense(self, rows: float) -> float:
        """To form and factor this many rows of the Schur complement."""
        graph, nodes = self._graph, len(self._graph.order)
        arcs = rows * self._arcs / max(self._rows, 1)
        columns = graph.nonzeros * (nodes / 2 if repays_inverse(nodes, arcs) else 2 * arcs)
        assembly = BATCH_TERM * self._batches * (columns + arcs * (arcs + 2 * nodes))
        return assembly + COST.flop * rows**3 / 3 + COST.factor_entry * rows**2

    def _clique(self) -> float:
        """The typical number of commodities that meet in a coupling row."""
        row = self._layout.arc_row[self._layout.pairs.arc]
        meetings = float((np.bincount(row[row != NO_ROW]).astype(float) ** 2).sum())
        return sqrt(max(meetings / max(self._layout.network.n_arcs, 1), 1))

    def _capacity_first(self) -> float:
        """With the capacity rows gone, each node has become a clique of commodities."""
        layout = self._layout
        if layout.has_limits_on_loads:
            return inf
        clique = self._clique()
        return (
            20 * COST.product_term * clique**2 * layout.network.n_arcs
            + COST.flop * self._graph.flops * layout.network.n_commodities * clique**2
            + (COST.factor_entry + PLANNING.solves * COST.solve_entry) * self._nonzeros * clique
            + PLANNING.solves * self.solve / 2
        )
