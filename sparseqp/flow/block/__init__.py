"""The Newton system of an arc-node problem, solved by its blocks."""

import numpy as np

from sparseqp.flow.arcnode import ArcNode
from sparseqp.flow.block.capacity_first import CapacityFirst
from sparseqp.flow.block.costs import CAPACITY_FIRST, DENSE, Costs
from sparseqp.flow.block.laplacians import Blocks, analyse_graph
from sparseqp.flow.block.schur import IterativeSchur, Schur
from sparseqp.flow.task import MAX_CONCURRENT
from sparseqp.linalg import Form
from sparseqp.linalg.forms.border import Bordered, Split
from sparseqp.model.arrays import Matrix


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
    costs = Costs(layout, graph)
    each = costs.of_iteration()
    elimination = elimination or min(each, key=each.__getitem__)
    form: Form
    if elimination == CAPACITY_FIRST:
        form = CapacityFirst(P, A, layout.n_conservation)
    elif elimination == DENSE:
        form = Schur(P, A, layout.n_conservation, Blocks(layout, graph))
    else:
        return IterativeSchur(P, A, layout.n_conservation, Blocks(layout, graph), costs)
    form.effort = each[elimination] / costs.solve
    return form
