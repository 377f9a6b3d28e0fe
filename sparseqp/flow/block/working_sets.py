"""Sifting in the block form.

A working set has the few arcs that each commodity may use, and the few limits that may bind. So
each Laplacian is nearly that of a forest, without the nodes that its commodity avoids.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sparseqp.driver.run import Run
from sparseqp.driver.sifting import try_working_sets
from sparseqp.driver.termination import Judge
from sparseqp.flow.block import iteration_cost
from sparseqp.flow.model.arcnode import ArcNode
from sparseqp.flow.model.objectives import MIN_COST, without_costs
from sparseqp.flow.proof.bounds import Pricing
from sparseqp.flow.proof.check import usable_price
from sparseqp.linalg import NewtonSystem, SystemPool
from sparseqp.linalg.networks.structure import Networks
from sparseqp.linalg.planning.networks import NetworkPlan
from sparseqp.model.residuals import Point
from sparseqp.model.result import Status
from sparseqp.model.settings import Settings
from sparseqp.transforms.chain import Chain
from sparseqp.transforms.working_set import Restriction


class BlockPlan:
    """The `SetPlan` for a working set of an LP with these networks."""

    def __init__(self, networks: Networks, restriction: Restriction, memory: float) -> None:
        problem = restriction.problem
        is_arc = np.ones(problem.n, bool)
        is_arc[: len(restriction.columns)] = networks.is_arc[restriction.columns]
        kept = Networks(networks.label[restriction.rows], is_arc)
        self._matrices = problem.P, problem.A
        self._plan = NetworkPlan(*self._matrices, kept, memory, binding=True)
        self.cost, self.factor_bytes = self._plan.cost, self._plan.factor_bytes

    def system(self, systems: SystemPool, settings: Settings) -> NewtonSystem:
        form = self._plan.form(settings.linear_solver)
        return systems.system(*self._matrices, settings, lambda *_: iter([form]))


class Sifted(NamedTuple):
    """What came of the working sets. The points are of the whole arc-node problem."""

    status: Status
    guess: Point | None = None
    point: Point | None = None  # the best, if there has been a working set
    note: str = ""


def sifted(layout: ArcNode, settings: Settings) -> Sifted:
    """Solve a linear arc-node problem on working sets, as far as those pay."""
    if layout.problem.P.nnz or not layout.n_conservation:
        return Sifted(Status.INACCURATE)
    systems, guess = SystemPool(), None
    with Run(settings) as run:
        chain = Chain(layout.problem, False)
        judge, planner = Judge(chain, settings, run), partial(BlockPlan, layout.networks())
        cost = iteration_cost(layout, chain.working.P, chain.working.A, settings)
        guess = try_working_sets(judge, settings, systems, cost, planner)
    if not systems.used:
        return Sifted(run.stopped or Status.INACCURATE, guess and chain.undo(guess))
    status = run.stopped or (Status.OPTIMAL if judge.is_conclusive else Status.INACCURATE)
    point = judge.outcome()[0]
    if status == Status.INACCURATE and _proves_infeasible(layout, last := chain.undo(judge.latest)):
        status, point = Status.INFEASIBLE, last
    note = f"{systems.used[-1].form.name}, on a working set"
    return Sifted(status, guess and chain.undo(guess), point, note)


def _proves_infeasible(layout: ArcNode, point: Point) -> bool:
    """Where the demand does not quite fit, the multipliers run away towards a proof of that."""
    if layout.objective != MIN_COST:
        return False
    price = usable_price(layout.network, layout.price(point.y, point.z))
    potentials = sp.csr_array(layout.potentials(point.y))
    return Pricing(without_costs(layout.network), price, potentials).proves_infeasible()
