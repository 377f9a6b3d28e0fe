"""Traffic assignment by path generation: search for quicker paths, then equalise their times."""

from math import inf, isfinite

import numpy as np

from sparseqp.flow.equilibrium.curves import Curves
from sparseqp.flow.equilibrium.forks import equalised
from sparseqp.flow.paths.pool import Pool
from sparseqp.flow.paths.pricing import Pricer
from sparseqp.flow.task import Outcome, Task, relative_gap
from sparseqp.linalg.threads import THREADED_LENGTH, one_blas_thread
from sparseqp.model.clock import check_clock
from sparseqp.model.result import Status

AIM = 0.9  # of eps_rel, as the check rounds differently
REDUCTION = 0.01  # of the excess time, between two searches
# An unused path stays while it is within this many mean excesses of its demand's quickest. A shift
# leaves most demands wholly on one side of a fork, and the next one may need the other side again.
KEPT_WITHIN = 30
PATIENCE = 20  # rounds in which neither the objective nor the gap reaches a new low
RESERVE = 3  # the time of another round and of the final check, in searches
OVERFLOW = "a travel time overflows: check the units of capacity and demand, and the powers"


def assign_traffic(task: Task) -> Outcome:
    assignment, status = _Assignment(task), None
    with task.run:
        if max(task.network.n_arcs, task.network.n_commodities) > THREADED_LENGTH:
            one_blas_thread.engage()
        status = assignment.converge()
    status = status or task.run.stopped
    assert status is not None
    flows = None if assignment.pool is None else assignment.pool.commodity_flows()
    return Outcome(status, flows, message=OVERFLOW * (status == Status.NUMERICAL_ERROR))


class _Assignment:
    """``pool`` always carries all of the demand, so it is an answer wherever the run stops."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.pool: Pool | None = None
        self.curves = Curves.of(task.network).equalised_by(task.objective)
        self.least_objective = self.least_gap = inf
        self.idle_rounds = 0

    def converge(self) -> Status:
        task, curves, amount = self.task, self.curves, self.task.network.amount
        pricer, n_arcs = Pricer(task.network, task.executor), task.network.n_arcs
        free_flow = pricer.offer(curves.time(np.zeros(n_arcs)), np.full(len(amount), inf), 0, inf)
        self.pool = pool = Pool.first_of(free_flow, amount, n_arcs)
        while True:
            time = curves.time(pool.arc_flow)
            if not isfinite(total := float(time @ pool.arc_flow)):
                return Status.NUMERICAL_ERROR
            path_time = pool.lengths(time, inf)
            quickest = pool.least(path_time)
            began = task.run.seconds
            offer = pricer.offer(time, quickest, 0, inf)
            search_seconds = task.run.seconds - began
            least = float(amount @ offer.distance)
            excess, gap = max(total - least, 0), relative_gap(total, least)
            objective = curves.integral(pool.arc_flow)
            stop = task.report(objective, max(objective - excess, 0), gap=gap, paths=len(path_time))
            if gap <= AIM * task.eps_rel:
                return Status.OPTIMAL
            if stop or self._has_stalled(objective, gap):
                return stop or Status.INACCURATE
            check_clock(RESERVE * search_seconds)
            near = path_time - quickest[pool.demand] <= KEPT_WITHIN * excess / amount.sum()
            self.pool = pool = pool.renewed((pool.flow > 0) | near, offer)
            tolerance = max(REDUCTION * excess, task.eps_rel * least / 5)
            self.pool = pool = equalised(pool, curves, tolerance)

    def _has_stalled(self, objective: float, gap: float) -> bool:
        improved = objective < self.least_objective or gap < self.least_gap
        self.idle_rounds = 0 if improved else self.idle_rounds + 1
        self.least_objective = min(self.least_objective, objective)
        self.least_gap = min(self.least_gap, gap)
        return self.idle_rounds >= PATIENCE
