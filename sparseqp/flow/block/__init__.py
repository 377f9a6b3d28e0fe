"""The Newton system of an arc-node problem, solved by its blocks."""

from math import inf, sqrt

import numpy as np

from sparseqp.flow.block.capacity_first import CapacityFirst
from sparseqp.flow.model.arcnode import NO_ROW, ArcNode
from sparseqp.linalg import Form
from sparseqp.linalg.backends.analysis import FACTOR_BYTES
from sparseqp.linalg.costs import COST
from sparseqp.linalg.forms.border import Bordered, Split
from sparseqp.linalg.limits.memory import allowed_bytes
from sparseqp.linalg.planning.networks import NetworkPlan
from sparseqp.linalg.planning.plans import PLANNING
from sparseqp.linalg.planning.selection import forms_for
from sparseqp.model.arrays import Matrix
from sparseqp.model.settings import Settings

CAPACITY_FIRST, LAPLACIANS = "capacity-first", "laplacians"


def block_form(
    layout: ArcNode, P: Matrix, A: Matrix, settings: Settings, elimination: str | None = None
) -> Form:
    """The cheaper elimination, or the named one, for the scaled matrices of the problem."""
    if not layout.n_conservation:
        return next(forms_for(P, A, settings))
    networks, back_end = layout.networks(), settings.linear_solver
    limit = allowed_bytes(settings.memory_limit, back_end)
    plan = NetworkPlan(P, A, networks, limit)
    if elimination is None:
        rival = inf if back_end == "iterative" else _capacity_first_cost(layout, plan, limit)
        if rival == inf and not plan.fits:
            return next(forms_for(P, A, settings))
        elimination = LAPLACIANS if plan.fits and plan.cost < rival else CAPACITY_FIRST
    if elimination == LAPLACIANS:
        return plan.form(back_end)
    split = Split(networks.is_arc, np.ones(A.shape[0], bool))
    form: Form = CapacityFirst(*split.inside(P, A), layout.n_conservation, back_end)
    if not networks.is_arc.all():
        form = Bordered(P, A, split, form)
    form.effort = _capacity_first_cost(layout, plan, inf) / plan.solve_cost
    return form


def iteration_cost(layout: ArcNode, P: Matrix, A: Matrix, settings: Settings) -> float:
    """The nanoseconds that the cheaper elimination is forecast to need."""
    limit = allowed_bytes(settings.memory_limit, settings.linear_solver)
    plan = NetworkPlan(P, A, layout.networks(), limit)
    return min(plan.cost, _capacity_first_cost(layout, plan, limit))


def _capacity_first_cost(layout: ArcNode, plan: NetworkPlan, memory_limit: float) -> float:
    """Of an iteration. With the capacity rows gone, each node is a clique of commodities."""
    row = layout.arc_row[layout.pairs.arc]
    meetings = float(np.square(np.bincount(row[row != NO_ROW]), dtype=float).sum())
    clique = sqrt(max(meetings / max(layout.network.n_arcs, 1), 1))
    nonzeros = clique * sum(block.analysis.nonzeros for block in plan.blocks.each)
    flops = clique**2 * sum(block.analysis.flops for block in plan.blocks.each)
    if layout.has_limits_on_loads or FACTOR_BYTES * nonzeros > memory_limit:
        return inf
    return (
        20 * COST.product_term * meetings
        + COST.flop * flops
        + (COST.factor_entry + PLANNING.solves * COST.solve_entry) * nonzeros
        + PLANNING.solves * plan.solve_cost / 2
    )
