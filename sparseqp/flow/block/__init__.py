"""The Newton system of an arc-node problem, solved by its blocks."""

import numpy as np

from sparseqp.flow.block.capacity_first import CapacityFirst
from sparseqp.flow.block.costs import CAPACITY_FIRST, DENSE, EliminationCosts
from sparseqp.flow.block.laplacians import Blocks, analyse_graph
from sparseqp.flow.block.schur import IterativeSchur, Schur
from sparseqp.flow.model.arcnode import ArcNode
from sparseqp.flow.model.objectives import MAX_CONCURRENT
from sparseqp.linalg import Form
from sparseqp.linalg.forms.border import Bordered, Split
from sparseqp.linalg.limits.memory import allowed_bytes
from sparseqp.linalg.planning.selection import forms_for
from sparseqp.model.arrays import Matrix
from sparseqp.model.settings import Settings


def block_form(
    layout: ArcNode, P: Matrix, A: Matrix, settings: Settings, elimination: str | None = None
) -> Form:
    """The cheapest elimination, or the named one, for the scaled matrices of the problem."""
    graph = analyse_graph(layout)
    memory = allowed_bytes(settings.memory_limit, settings.linear_solver)
    costs = EliminationCosts(layout, graph, memory)
    if not (elimination := elimination or costs.choice(settings.linear_solver)):
        return next(forms_for(P, A, settings))  # no elimination fits in memory

    def eliminated(P: Matrix, A: Matrix) -> Form:
        form: Form
        if elimination == CAPACITY_FIRST:
            form = CapacityFirst(P, A, layout.n_conservation, settings.linear_solver)
        elif elimination == DENSE:
            form = Schur(P, A, layout.n_conservation, Blocks(layout, graph, costs.memory))
        else:
            blocks = Blocks(layout, graph, costs.memory)
            return IterativeSchur(P, A, layout.n_conservation, blocks, costs)
        form.effort = costs.of_iteration()[elimination] / costs.solve
        return form

    if layout.objective != MAX_CONCURRENT:
        return eliminated(P, A)
    # The share is in a row of every terminal, and would join all commodities.
    split = Split(np.arange(A.shape[1]) < A.shape[1] - 1, np.ones(A.shape[0], bool))
    inner = eliminated(*split.inside(P, A))
    form = Bordered(P, A, split, inner)
    form.effort = inner.effort
    return form
