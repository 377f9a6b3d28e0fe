"""The loop of column generation: price the paths, then settle the flow among them."""

from collections.abc import Iterable
from math import inf

import numpy as np

from sparseqp.flow.model.inputs import SUM_ERROR
from sparseqp.flow.model.network import arc_prices
from sparseqp.flow.paths.assessment import Assessment
from sparseqp.flow.paths.exact import ExactPhase
from sparseqp.flow.paths.goals import GOALS, Candidate, Goal
from sparseqp.flow.paths.pool import Pool
from sparseqp.flow.paths.pricing import Pricer
from sparseqp.flow.paths.rough import RoughPhase
from sparseqp.flow.task import Outcome, Task, relative_gap
from sparseqp.linalg.threads import one_blas_thread
from sparseqp.model.arrays import Vector
from sparseqp.model.clock import seconds_left
from sparseqp.model.result import Status

MOST_OVERLOAD = 1e-9  # the share of a limit by which a feasible flow may exceed it
AIM = 0.9  # the share of the tolerance that the gap may take
FINISH = 2.5  # the time to assemble and check the flows, over that of the first round
SEARCH_SECONDS = 3e-8  # and that of the check's own searches, for each origin and arc


class Incumbent:
    """The best flow and the best prices so far.

    With quadratic costs they are the latest, as the check bounds a flow by its own tangent.
    """

    def __init__(self, goal: Goal, eps: float) -> None:
        self.goal, self.eps = goal, eps
        self.flow: Candidate | None = None
        self.price: Vector | None = None
        self.bound = -inf

    def consider_flow(self, pool: Pool) -> Candidate:
        """Keep a flow if it is the best. Returns the one that is kept."""
        flow = self.goal.candidate(pool)
        if self.goal.is_curved:
            self.flow, self.bound = flow, -inf
        elif self.flow is None or flow[:2] < self.flow[:2]:
            self.flow = flow
        return self.flow

    def consider_polished(self, pools: Iterable[Pool], pricer: Pricer) -> Candidate | None:
        """Keep the first of these flows that is optimal, if there is one."""
        for pool in pools:
            flow, bound = self.goal.candidate(pool), self.bound
            if self.goal.is_curved and self.price is not None:
                bound = Assessment(self.goal, pool, self.price).search(pricer, self.eps / 100)
            if self._closes(flow, bound):
                self.flow, self.bound = flow, bound
                return flow
        return None

    def consider_price(self, price: Vector, bound: float) -> None:
        if bound > self.bound:
            self.price, self.bound = price, bound

    def proves(self, flow: Candidate) -> bool:
        """Whether the bound shows a flow to be optimal."""
        return self._closes(flow, self.bound)

    def _closes(self, flow: Candidate, bound: float) -> bool:
        gap = relative_gap(self.goal.objective(flow.value), self.goal.objective(bound))
        return not flow.overload and gap <= AIM * self.eps


def solve_paths(task: Task) -> Outcome:
    """Solve a flow problem by generating paths; `sparseqp.flow.task` has the contract."""
    goal = GOALS[task.objective](task.network, min(MOST_OVERLOAD, task.eps_rel / 2))
    best, run, status = Incumbent(goal, task.eps_rel), task.run, None
    exact, began, finish = ExactPhase(task), run.seconds, 0.0
    end = began + seconds_left()  # of the grace, by which the answer must have been checked
    with run:
        one_blas_thread.engage()  # the method has threads of its own
        pricer = Pricer(task.network, task.executor)
        pool, price = _start(goal, pricer, best)
        best.consider_flow(pool)
        finish = FINISH * (run.seconds - began)
        searches = SEARCH_SECONDS * len(np.unique(goal.network.origin)) * goal.network.n_arcs
        run.deadline = min(run.deadline, run.began + end - finish - searches)
        status = _generate(task, pricer, best, exact, pool, price)
    flows = best.flow.pool.commodity_flows() if best.flow and seconds_left() > finish / 3 else None
    status = status or run.stopped or Status.INACCURATE
    gain = None if best.price is None else goal.marginal(best.price, best.bound)
    return Outcome(status, flows, gain, message=exact.note)


def _generate(
    task: Task, pricer: Pricer, best: Incumbent, exact: ExactPhase, pool: Pool, price: Vector
) -> Status:
    goal, rough = best.goal, RoughPhase()
    phase: RoughPhase | ExactPhase = rough
    while True:
        flow, state = best.consider_flow(pool), Assessment(goal, pool, price)
        if (rough.rounds or goal.is_curved) and not best.proves(flow):
            best.consider_price(price, state.search(pricer, task.eps_rel / 100))
        if best.proves(flow):
            flow = best.consider_polished(exact.polished(), pricer) or flow
        values = goal.objective(flow.value), goal.objective(best.bound)
        stop = task.report(*values, overload=flow.overload, paths=len(pool.flow))
        if best.proves(flow):
            return Status.OPTIMAL
        if flow.overload and _cannot_fit(state, pricer):
            best.price = price
            return Status.INFEASIBLE
        if stop or exact.is_stuck:
            return stop or Status.INACCURATE
        if phase is rough and rough.is_over(state):
            exact.take_over(state, rough.floor)
            phase = exact
        pool, price = phase.step(state)


def _start(goal: Goal, pricer: Pricer, best: Incumbent) -> tuple[Pool, Vector]:
    """Every demand on its shortest path."""
    price = goal.first_price()
    length = goal.arc_lengths(price)
    tolerance = 1e-12 * np.min(length, where=length > 0, initial=1.0)
    offer = pricer.offer(length, np.full(len(goal.amount), inf), tolerance, goal.reach)
    best.consider_price(price, goal.bound(offer.distance, price))
    return Pool.first_of(offer, goal.amount, len(length)), price


def _cannot_fit(state: Assessment, pricer: Pricer) -> bool:
    """Whether the demand must pay more, at these prices alone, than all capacity is worth."""
    goal, pool = state.goal, state.pool
    toll = arc_prices(goal.network, state.price)
    worth = goal.limit @ state.price * (1 + 8 * SUM_ERROR)
    known = pool.least(pool.routes.totals(toll))
    np.minimum.at(known, state.offer.demand, state.offer.routes.totals(toll))
    # The known paths mostly refute it, which saves a search.
    if goal.amount @ known <= worth:
        return False
    return bool(goal.amount @ pricer.offer(toll, np.zeros(len(known)), 0, inf).distance > worth)
