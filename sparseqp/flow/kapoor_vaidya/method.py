"""The method ``kapoor-vaidya``: projective steps until the jump lands on a proved optimum."""

from contextlib import suppress

import numpy as np

from sparseqp.flow.block.method import judged_outcome
from sparseqp.flow.kapoor_vaidya.cone import FlowCone
from sparseqp.flow.kapoor_vaidya.jump import EXACT, jump
from sparseqp.flow.kapoor_vaidya.steps import Projective
from sparseqp.flow.model.arcnode import NO_ROW, ArcNode
from sparseqp.flow.model.objectives import least_flow, least_share
from sparseqp.flow.task import Outcome, Task
from sparseqp.linalg import FactorizationError
from sparseqp.linalg.backends import cholmod
from sparseqp.linalg.limits.memory import allowed_bytes, amount
from sparseqp.model.arrays import Vector
from sparseqp.model.errors import InputError
from sparseqp.model.result import Status

# The jump is tried at the first of these relative gaps that is well within the tolerance, and again
# at each further one.
JUMP_GAPS = (1e-7, 1e-8, 1e-9, 1e-10, 1e-11, 1e-12, 1e-13)
MARGIN = 0.1
# Once the gap is this small beside the penalty that is paid, the unmet demand is there to stay.
SETTLED, DEARER, RAISES = 1e-2, 1e3, 3
LEAST_FALL = 0.01  # of the potential in a step; exact arithmetic gives ten times that
PAIR_BYTES = 200  # for two flows that share a limit: their entries in A1 and in its factor


def solve_projective(task: Task, long_steps: bool = True) -> Outcome:
    """``long_steps=False`` keeps to the paper's step length."""
    search = None
    with task.run, suppress(FactorizationError):
        search = _Search(task, long_steps)
        search.run()
    if search is None:
        return Outcome(task.run.stopped or Status.NUMERICAL_ERROR)
    outcome = search.answer or search.outcome(search.method.x, "no jump")[0]
    return outcome._replace(status=task.run.stopped or search.status)


class _Search:
    def __init__(self, task: Task, long_steps: bool) -> None:
        self._task, self._layout = task, ArcNode(task.network, task.objective)
        self._cone = cone = FlowCone(self._layout)
        self.method = Projective(cone, _back_end(task, self._layout), long_steps)
        self.status, self._raises = Status.INACCURATE, 0
        self.answer: Outcome | None = None
        # An optimum that is not zero is no smaller than about this.
        costs = abs(cone.cost[cone.cost != 0])
        least = min(least_flow(task.network), least_share(task.network) or np.inf)
        self._least_objective = costs.min() * least / cone.flow_unit

    def run(self) -> None:
        for gap in JUMP_GAPS:
            if gap <= max(MARGIN * self._task.eps_rel, JUMP_GAPS[-1]):
                reached = self._step_until(gap)
                if self._task.run.stopped or self.status == Status.INFEASIBLE:
                    return
                if self._jumps() or not reached:
                    return

    def _step_until(self, relative_gap: float) -> bool:
        method, cone = self.method, self._cone
        unit = self._layout.problem.objective_sign * cone.flow_unit * cone.cost_unit
        while method.gap > relative_gap * max(abs(method.bound), self._least_objective):
            if not self._penalty_is_enough():
                return False
            before, move = method.potential, method.direction()
            if not np.isfinite(move.w).all():
                return False
            method.step(move)
            objective, unmet = unit * (cone.cost @ method.x), float(method.x[-1])
            stopped = self._task.report(objective, unit * method.bound, unmet=unmet)
            if stopped or not method.potential < before - LEAST_FALL:
                return False
        return True

    def _penalty_is_enough(self) -> bool:
        """Raise it if need be, which keeps the bound valid. If that never helps, nothing fits."""
        if self.method.gap > SETTLED * self._cone.cost[-1] * self.method.x[-1]:
            return True
        self._cone.cost[-1] *= DEARER
        self._raises += 1
        self.status = Status.INFEASIBLE if self._raises > RAISES else self.status
        return self._raises <= RAISES

    def _jumps(self) -> bool:
        method, projector = self.method, self.method.projector
        x = jump(self._cone, projector.system, method.x, method.w[:-1] < method.multipliers)
        projector.forget()
        if x is not None:
            outcome, error = self.outcome(x, "ended by the jump")
            if error <= self._task.eps_rel:
                self.answer, self.status = outcome, Status.OPTIMAL
        return self.answer is not None

    def outcome(self, x: Vector, ending: str) -> tuple[Outcome, float]:
        method, system = self.method, self.method.projector.system
        counts = system.factorizations, system.updates, system.downdates
        work = "{} factorizations, {} updates, {} downdates".format(*counts)
        point = self._cone.point(x, method.potentials, method.multipliers)
        note = f"{method.projector.name}; {work}; {ending}"
        return judged_outcome(self._task, self._layout, point, self.status, note, EXACT)


def _back_end(task: Task, layout: ArcNode) -> str:
    """CHOLMOD where there is a choice, since only its factor can be updated."""
    settings, rows = task.run.settings, layout.arc_row[layout.pairs.arc]
    needed = PAIR_BYTES * np.square(np.bincount(rows[rows != NO_ROW]), dtype=float).sum() / 2
    if needed > (limit := allowed_bytes(settings.memory_limit)):
        raise InputError(
            f'method "kapoor-vaidya" needs about {amount(needed)} for this network, above the '
            f'memory limit of {amount(limit)}; use "auto"'
        )
    if settings.linear_solver == "auto":
        return "cholmod" if cholmod.available() else "embedded"
    return settings.linear_solver
