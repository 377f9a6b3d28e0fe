"""From a network to a verdict with its proof."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import inf, nan
from typing import Any

import numpy as np

from sparseqp.flow import dispatch, screening
from sparseqp.flow.bounds import ROUNDING, Pricing, without_costs
from sparseqp.flow.check import Checked, check, no_flow, usable_price
from sparseqp.flow.network import Network, arc_prices, scaled
from sparseqp.flow.result import FlowResult
from sparseqp.flow.task import (
    MAX_CONCURRENT,
    MIN_COST,
    STOPPED,
    Outcome,
    Progress,
    Task,
    check_objective,
)
from sparseqp.model.errors import InputError
from sparseqp.model.result import Status
from sparseqp.model.settings import Settings, check_amount, check_choice


def solve(
    network: Network,
    objective: str = MIN_COST,
    method: str = "auto",
    demand_scale: float = 1.0,
    eps_rel: float = 1e-6,
    *,
    time_limit: float | None = None,
    max_iter: int | None = None,
    verbose: bool = False,
    callback: Callable[[dict[str, float]], object] | None = None,
    executor: Any = None,
) -> FlowResult:
    """Route the commodities of a network, and check the answer on the network itself.

    Parameters
    ----------
    network : Network
    objective : {"min-cost", "max-flow", "max-concurrent"}
        Carry all of the demand at the least cost; carry as much as fits, up to each demand; or
        carry the largest multiple of all demands at once.
    method : {"auto", "block", "paths", "lp"}
        ``auto`` takes ``paths`` for origin-destination demands with common, linear costs, and
        ``block`` for everything else.
    demand_scale : float
        Multiplies every demand.
    eps_rel : float
        The tolerance on imbalance, overload and gap, each relative.
    time_limit, max_iter : optional
        In seconds, and iterations. As after Ctrl-C, the result then holds the best so far.
    verbose : bool
        Print a line for each iteration.
    callback : callable, optional
        Called with each new record of ``result.history``. A true return value stops the solve.
    executor : concurrent.futures.Executor, optional
        Spreads the shortest-path searches of ``paths`` over its workers.

    Examples
    --------
    >>> network = Network(["a", "a", "b"], ["c", "b", "c"], 1, [2, 5, 5], [("a", "c", 3)])
    >>> result = solve(network)
    >>> print(result.status, round(result.objective, 4), result.arc_flow.round(4))
    optimal 4.0 [2. 1. 1.]
    >>> round(solve(network, demand_scale=10).share, 4)
    0.2333
    """
    progress = Progress(time_limit, max_iter, verbose, callback)
    network = scaled(network, demand_scale)
    check_objective(network, objective)
    check_choice("method", method, dispatch.METHODS)
    check_amount("eps_rel", eps_rel)
    if not 0 < eps_rel < 1:
        raise InputError(f"eps_rel must be between 0 and 1; got {eps_rel!r}")
    Settings(time_limit=time_limit, max_iter=max_iter, callback=callback)  # checks them
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(f"executor must be a concurrent.futures executor, not {executor!r}")
    task = Task(network, objective, eps_rel, progress)
    for name in dispatch.candidates(network, objective, method):
        result = _Attempt(name, executor).verdict(task)
        if result.status not in (Status.INACCURATE, Status.NUMERICAL_ERROR):
            break
    history = progress.history
    return replace(result, history=history, iterations=len(history), seconds=progress.seconds)


@dataclass
class _Attempt:
    """One method's go at a task, and at the further tasks that a verdict may need."""

    method: str
    executor: Any

    def verdict(self, task: Task) -> FlowResult:
        network = task.network if task.objective == MIN_COST else without_costs(task.network)
        self.unreachable = screening.stranded(network)
        if task.objective == MIN_COST:
            return self._min_cost(task)
        if task.objective == MAX_CONCURRENT:
            return self._max_concurrent(task)
        return self._judged(task, self._run(task))

    def _min_cost(self, task: Task) -> FlowResult:
        if self.unreachable.any():
            return self._infeasible(self._without_flow(task, Status.INFEASIBLE, inf), 0.0)
        if cycle := screening.profitable_cycle(task.network):
            return self._unbounded_if_feasible(task, cycle)
        outcome = self._run(task)
        result = self._judged(task, outcome)
        if result.status in (Status.OPTIMAL, *STOPPED):
            return result
        return self._why_not(task, outcome, result)

    def _unbounded_if_feasible(self, task: Task, cycle: list[int]) -> FlowResult:
        result = self._min_cost(task._replace(network=without_costs(task.network)))
        if result.status == Status.OPTIMAL:
            result = replace(result, status=Status.UNBOUNDED, objective=-inf, cycle=cycle)
        bound = inf if result.status == Status.INFEASIBLE else -inf
        return replace(result, network=task.network, bound=bound)

    def _why_not(self, task: Task, outcome: Outcome, failed: FlowResult) -> FlowResult:
        """The proof that the demand does not fit, with the share that does; or ``failed``."""
        network = task.network
        price = usable_price(network, outcome.price)
        pricing = Pricing(without_costs(network), price, outcome.potentials)
        if network.terms.lower.any():  # minimum flows rule out a share of the demand
            fits = replace(self._without_flow(task, Status.INFEASIBLE, inf), share=nan)
            bound = nan
        else:
            if task.progress.verbose:
                print("no flow carries all of the demand so far; seeking the share that fits")
            fits = self._max_concurrent(task._replace(objective=MAX_CONCURRENT))
            if fits.bound < 1 - ROUNDING:
                return self._infeasible(fits, fits.bound)
            bound = pricing.most_share()
        if pricing.proves_infeasible():
            return self._infeasible(replace(fits, arc_price=arc_prices(network, price)), bound)
        return replace(failed, status=fits.status) if fits.status in STOPPED else failed

    def _infeasible(self, fits: FlowResult, share_bound: float) -> FlowResult:
        stopped = f"the search for the share ended with {fits.status}"
        return replace(
            fits,
            status=Status.INFEASIBLE,
            goal=MIN_COST,
            objective=inf,
            bound=inf,
            share_bound=share_bound,
            message="" if fits.status in (Status.OPTIMAL, Status.INFEASIBLE) else stopped,
        )

    def _max_concurrent(self, task: Task) -> FlowResult:
        if self.unreachable.any():
            return replace(self._without_flow(task, Status.OPTIMAL, 0.0), share_bound=0.0)
        unlimited = screening.unlimited_part(without_costs(task.network))
        if not screening.stranded(unlimited).any():
            free = task._replace(network=unlimited, objective=MIN_COST)
            fits = self._judged(free, self._run(free))
            if fits.status == Status.OPTIMAL:
                result = self._without_flow(task, Status.UNBOUNDED, inf)
                flows = {name: getattr(fits, name) for name in ("flows", "arc_flow", "routed")}
                return replace(result, share=inf, **flows)
        result = self._judged(task, self._run(task))
        return replace(result, share_bound=result.bound)

    def _run(self, task: Task) -> Outcome:
        return dispatch.run(self.method, task, self.unreachable, self.executor)

    def _judged(self, task: Task, outcome: Outcome) -> FlowResult:
        checked = check(task.network, task.objective, outcome)
        overload = checked.errors.overload
        if task.objective != MIN_COST and task.eps_rel < overload < inf:
            fitting = outcome._replace(flows=checked.flows / (1 + overload))
            checked = check(task.network, task.objective, fitting)
        if checked.errors.within(task.eps_rel):
            return self._result(task, Status.OPTIMAL, checked, outcome.message)
        if task.objective == MIN_COST and outcome.status in STOPPED:
            unpriced = check(task.network, MIN_COST, Outcome(outcome.status, outcome.flows))
            checked = max(checked, unpriced, key=lambda found: found.bound)  # early prices mislead
        kept = outcome.status in (*STOPPED, Status.NUMERICAL_ERROR)
        status = outcome.status if kept else Status.INACCURATE
        return self._result(task, status, checked, outcome.message)

    def _without_flow(self, task: Task, status: Status, value: float) -> FlowResult:
        checked = no_flow(task.network)._replace(objective=value, bound=value)
        return self._result(task, status, checked)

    def _result(self, task: Task, status: Status, checked: Checked, note: str = "") -> FlowResult:
        total = task.network.amount.sum()
        return FlowResult(
            status=status,
            objective=checked.objective,
            bound=checked.bound,
            errors=checked.errors,
            flows=checked.flows,
            arc_flow=checked.arc_flow,
            arc_price=arc_prices(task.network, checked.price),
            routed=checked.routed,
            share=float(checked.routed.sum() / total) if total else 1.0,
            unreachable=np.flatnonzero(self.unreachable).tolist(),
            network=task.network,
            goal=task.objective,
            method=self.method,
            message=note,
        )
