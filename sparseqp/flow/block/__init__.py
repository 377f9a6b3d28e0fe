"""The Newton system of an arc-node problem, solved by its blocks."""

import numpy as np

from sparseqp.flow.arcnode import NO_ROW, ArcNode
from sparseqp.flow.block.assembly import Assembly, analyse_graph
from sparseqp.flow.block.capacity_first import CapacityFirst
from sparseqp.flow.block.schur import IterativeSchur, Schur
from sparseqp.flow.task import MAX_CONCURRENT
from sparseqp.linalg import Form
from sparseqp.linalg.border import Bordered, Split
from sparseqp.linalg.choice import FACTOR_ENTRY, FLOP, PRODUCT_TERM, SOLVE_ENTRY, SOLVES
from sparseqp.linalg.ordering import Analysis
from sparseqp.model.arrays import Matrix

CAPACITY_FIRST, DENSE, ITERATIVE = "capacity-first", "dense", "iterative"
# Costs are in nanoseconds, as in linalg.choice.
LANE_TERM = 0.25  # a multiplication and an addition for one commodity, in the assembly
CG_STEPS = 100  # in an iteration
MOST_DENSE_ROWS = 8000
MOST_INVERTED_NODES = 3000


def block_form(layout: ArcNode, P: Matrix, A: Matrix, elimination: str | None = None) -> Form:
    """The cheapest elimination, or the named one, for the scaled matrices of the problem."""
    if layout.objective != MAX_CONCURRENT:
        return _eliminated(layout, P, A, elimination)
    # The share is in a row of every terminal, and would join all commodities.
    split = Split(np.arange(A.shape[1]) < A.shape[1] - 1, np.ones(A.shape[0], bool))
    inner = _eliminated(layout, *split.inside(P, A), elimination)
    form = Bordered(P, A, split, inner)
    form.effort = inner.effort
    return form


def _eliminated(layout: ArcNode, P: Matrix, A: Matrix, elimination: str | None) -> Form:
    graph = analyse_graph(layout)
    costs = estimated_costs(layout, graph)
    elimination = elimination or min(costs, key=costs.__getitem__)
    form: Form
    if elimination == CAPACITY_FIRST:
        form = CapacityFirst(P, A, layout.n_conservation)
    else:
        assembly = Assembly(layout, graph, invert=len(graph.order) <= MOST_INVERTED_NODES)
        kind = Schur if elimination == DENSE else IterativeSchur
        form = kind(P, A, layout.n_conservation, assembly)
    if elimination != ITERATIVE:
        form.effort = costs[elimination] / (4 * _sweep(layout, graph))
    return form


def estimated_costs(layout: ArcNode, graph: Analysis) -> dict[str, float]:
    """The time of an iteration with each elimination, from the factor of the graph alone."""
    count, nodes = layout.network.n_commodities, len(graph.order)
    rows = layout.problem.m - layout.n_conservation
    coupled = layout.arc_row[layout.pairs.arc]
    sharing = np.bincount(coupled[coupled != NO_ROW]).astype(float)
    arcs, sweep = float((layout.arc_row != NO_ROW).sum()), _sweep(layout, graph)
    # With the capacity rows gone, each node of the graph has become a clique of commodities.
    clique = np.sqrt(max((sharing**2).sum() / max(layout.network.n_arcs, 1), 1))
    first = (
        PRODUCT_TERM * 20 * (sharing**2).sum()
        + FLOP * graph.flops * clique**2 * count
        + (FACTOR_ENTRY + SOLVES * SOLVE_ENTRY) * graph.nonzeros * clique * count
    )
    laplacians = count * (FLOP * graph.flops + FACTOR_ENTRY * graph.nonzeros)

    def dense(rows: float, arcs: float) -> float:
        each = graph.nonzeros * (nodes if nodes <= MOST_INVERTED_NODES else arcs)
        assembly = LANE_TERM * (count + 4) * (graph.flops + each + arcs * (arcs + 2 * nodes))
        return laplacians + assembly + FLOP * rows**3 / 3 + FACTOR_ENTRY * rows**2

    few = min(rows, IterativeSchur.most_dense)
    in_two_rows = layout.has_limits_on_loads
    return {
        CAPACITY_FIRST: np.inf if in_two_rows else first + SOLVES * sweep,
        DENSE: dense(rows, arcs) + 2 * SOLVES * sweep if rows <= MOST_DENSE_ROWS else np.inf,
        ITERATIVE: dense(few / 2, few / 2) + CG_STEPS * (sweep + 2e5),
    }


def _sweep(layout: ArcNode, graph: Analysis) -> float:
    """One solve with every Laplacian, and the products around it."""
    return SOLVE_ENTRY * 2 * layout.network.n_commodities * graph.nonzeros + 20 * layout.problem.n
