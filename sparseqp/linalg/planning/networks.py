"""The plan for networks that are joined by side rows."""

from math import inf

import numpy as np

from sparseqp.linalg.forms.border import Bordered, Split
from sparseqp.linalg.forms.form import Form
from sparseqp.linalg.networks.blocks import Blocks
from sparseqp.linalg.networks.costs import BlockCosts
from sparseqp.linalg.networks.form import BlockAngular
from sparseqp.linalg.networks.structure import Networks, find_networks
from sparseqp.linalg.planning.plans import PLANNING, Plan
from sparseqp.model.arrays import Matrix
from sparseqp.model.problem import Problem

# Nanoseconds that an iteration in the block form needs, and more for each entry of A, wherever a
# general factor is not cheap too. Below that no networks are sought.
LEAST_COST, LEAST_ENTRY_COST = 3e6, 250.0
DISSECTION_GAIN = 1.3  # on the forecast of a general factor, which is in AMD order


class NetworkPlan:
    """The block form for these networks, and its cost. Joining columns go to a border."""

    def __init__(
        self, P: Matrix, A: Matrix, networks: Networks, memory_limit: float, binding: bool = False
    ) -> None:
        self._whole, self._split = (P, A), Split(networks.is_arc, np.ones(A.shape[0], bool))
        self._border = int(np.count_nonzero(~networks.is_arc))
        self._inside = self._split.inside(P, A) if self._border else (P, A)
        self.blocks = Blocks(self._inside[1], networks.label)
        self._costs = BlockCosts(self.blocks, memory_limit, binding)
        self.factor_bytes = self._costs.factor_bytes
        self.fits = self._costs.spare_bytes >= 0
        self.solve_cost = self._costs.solve
        self.cost = self._costs.iteration(PLANNING.solves + self._border)

    def form(self, linear_solver: str) -> Form:
        inner = BlockAngular(*self._inside, self.blocks, self._costs, linear_solver)
        if not self._border:
            return inner
        form = Bordered(*self._whole, self._split, inner)
        form.effort = inner.effort
        return form


def cheaper_by_networks(
    problem: Problem, forecast: Plan, memory_limit: float
) -> NetworkPlan | None:
    """The plan for the problem's networks, if it beats the forecast for a general factor."""
    rival = forecast.cost / DISSECTION_GAIN
    if forecast.analysis.factor_bytes > memory_limit:
        rival = inf
    hopeless = rival <= LEAST_COST + LEAST_ENTRY_COST * problem.A.nnz
    if hopeless or (networks := find_networks(problem)) is None:
        return None
    plan = NetworkPlan(problem.P, problem.A, networks, memory_limit)
    return plan if plan.fits and plan.cost < rival else None
