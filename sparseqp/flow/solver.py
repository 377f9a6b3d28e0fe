"""From a network to a verdict with its proof."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import chain
from math import inf, nan
from typing import Any

import numpy as np

from sparseqp.driver.run import Run
from sparseqp.flow import dispatch
from sparseqp.flow.equilibrium.verdict import check_traffic
from sparseqp.flow.finish.steps import tidied, with_cheapest_routing, with_most_carried
from sparseqp.flow.model.inputs import SUM_ERROR
from sparseqp.flow.model.network import Network, arc_prices, scaled
from sparseqp.flow.model.objectives import (
    EQUILIBRIA,
    MAX_CONCURRENT,
    MIN_COST,
    check_objective,
    without_costs,
)
from sparseqp.flow.model.question import Question
from sparseqp.flow.proof import screening
from sparseqp.flow.proof.balance import cuts
from sparseqp.flow.proof.bounds import Pricing
from sparseqp.flow.proof.check import Checked, FlowErrors, check, no_flow, usable_price
from sparseqp.flow.proof.plan import answered
from sparseqp.flow.result import FlowResult
from sparseqp.flow.task import STOPPED, Outcome, Task
from sparseqp.model.errors import InputError
from sparseqp.model.result import Status
from sparseqp.model.settings import Settings, check_amount, check_choice

# Past the time limit, the best answer so far may take this long to be assembled and checked.
GRACE_SHARE, GRACE_SECONDS = 0.1, 0.5
FAILED = (Status.INACCURATE, Status.NUMERICAL_ERROR)
TRY_EQUILIBRIUM = (
    'min-cost takes capacities as hard limits; with the objective "equilibrium" '
    "(--objective equilibrium), full roads only grow slower"
)


def solve(
    network: Network,
    objective: str = MIN_COST,
    method: str = "auto",
    demand_scale: float = 1.0,
    eps_rel: float = 1e-6,
    *,
    time_limit: float | None = None,
    max_iter: int | None = None,
    memory_limit: float | None = None,
    linear_solver: str = "auto",
    verbose: bool = False,
    callback: Callable[[dict[str, float]], object] | None = None,
    executor: Any = None,
    threads: int | None = None,
    cheapest: bool = True,
    unmet_cost: Any = None,
    expansion_cost: Any = None,
) -> FlowResult:
    """Route the commodities of a network, and check the answer on the network itself.

    Parameters
    ----------
    network : Network
    objective : {"min-cost", "max-flow", "max-concurrent", "equilibrium", "system-optimum"}
        Carry all of the demand at the least cost; carry as much as fits, up to each demand; or
        carry the largest multiple of all demands at once. Or, for traffic, carry all of the demand
        with the network's delay curves in place of its limits: so that no trip has a quicker path,
        or in the least total time.
    method : {"auto", "block", "paths", "lp", "kapoor-vaidya"}
        ``auto`` takes ``paths`` for origin-destination demands with common costs, and
        ``block`` for everything else.
    demand_scale : float
        Multiplies every demand.
    eps_rel : float
        The tolerance on imbalance, overload and gap, each relative.
    time_limit, max_iter : optional
        In seconds, and iterations. As after Ctrl-C, the result then holds the best so far.
    memory_limit : float, optional
        Bytes that a factor may take before a method turns to iterative solves.
    linear_solver : {"auto", "cholmod", "embedded", "iterative"}
        As in `sparseqp.solve`. ``paths`` has no sparse factor, and refuses the two in the middle.
    verbose : bool
        Print a line for each iteration.
    callback : callable, optional
        Called with each new record of ``result.history``. A true return value stops the solve.
    executor : concurrent.futures.Executor, optional
        Spreads the shortest-path searches of ``paths`` over its workers.
    threads : int, optional
        The most threads to use. The default is the number of cores that this process may use.
    cheapest : bool
        Costs have no part in max-flow, max-concurrent, or the share that fits of too much demand.
        A further solve finds the cheapest routing of what they carry; False saves its time.
    unmet_cost : (commodities,) vector or scalar, optional
        For min-cost: demand may go unserved, at this cost a unit.
    expansion_cost : (arcs,) vector or scalar, optional
        For min-cost: capacity may be added, at this cost a unit, in place of the network's own.

    Examples
    --------
    >>> network = Network(["a", "a", "b"], ["c", "b", "c"], 1, [2, 5, 5], [("a", "c", 3)])
    >>> result = solve(network)
    >>> print(result.status, round(result.objective, 4), result.arc_flow.round(4))
    optimal 4.0 [2. 1. 1.]
    >>> round(solve(network, demand_scale=10).share, 4)
    0.2333
    """
    check_choice("method", method, dispatch.METHODS)
    check_amount("eps_rel", eps_rel)
    if not 0 < eps_rel < 1:
        raise InputError(f"eps_rel must be between 0 and 1; got {eps_rel!r}")
    settings = Settings(time_limit=time_limit, max_iter=max_iter, memory_limit=memory_limit)
    settings = replace(settings, linear_solver=linear_solver, verbose=verbose, callback=callback)
    settings = replace(settings, threads=threads)
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(f"executor must be a concurrent.futures executor, not {executor!r}")
    grace = None if time_limit is None else (1 + GRACE_SHARE) * time_limit + GRACE_SECONDS
    whole, result = Run(Settings(time_limit=grace, threads=threads)), None
    question = Question(scaled(network, demand_scale), objective, unmet_cost, expansion_cost)
    network, objective = question.network, question.objective
    check_objective(network, objective)
    names = dispatch.candidates(network, objective, method, linear_solver)
    task, attempt = Task(network, objective, eps_rel, whole, executor), _Attempt(names[0])
    with whole:
        task = task._replace(run=Run(settings))
        task.run.stopped = Status.ITERATION_LIMIT if max_iter == 0 else None
        for attempt in map(_Attempt, names):
            result = attempt.verdict(task)
            if result.status not in FAILED:
                break
        assert result is not None
        further = partial(_further_solve, method)
        if cheapest:
            result = with_cheapest_routing(result, task, further)
        result = tidied(result, task)
        result = with_most_carried(result, task, further)
    if result is None:
        result = attempt.unanswered(task, whole.stopped or Status.TIME_LIMIT)
    elif result.status in FAILED and (whole.stopped or whole.seconds_left <= 0):
        result.status = whole.stopped or Status.TIME_LIMIT
    result, history = answered(question, result, eps_rel), task.run.history
    return replace(result, history=history, iterations=len(history), seconds=whole.seconds)


def _status(task: Task, outcome: Outcome, checked: Checked) -> Status:
    """Only the check can call an answer optimal."""
    if checked.errors.within(task.eps_rel):
        return Status.OPTIMAL
    return outcome.status if outcome.status in (*STOPPED, *FAILED) else Status.INACCURATE


def _further_solve(method: str, task: Task) -> FlowResult:
    """A task that follows from a verdict, and is known to have an optimum."""
    network, linear_solver = task.network, task.run.settings.linear_solver
    names = dispatch.candidates(network, task.objective, "auto", linear_solver)
    # Paths may be unable to handle the costs that the verdict ignored.
    if method != "auto" and (method != "paths" or method in names):
        names = [method]
    for name in names:
        result = _Attempt(name).optimum(task)
        if result.status not in FAILED:
            break
    return result


class _Attempt:
    """One method's go at a task, and at the further tasks that a verdict may need."""

    def __init__(self, method: str) -> None:
        self.method, self.unreachable = method, np.zeros(0, bool)

    def unanswered(self, task: Task, status: Status) -> FlowResult:
        """The result of a call that ended before any flow was checked."""
        least = task.objective in (MIN_COST, *EQUILIBRIA)
        errors = FlowErrors(float(least), 0.0, inf)
        checked = no_flow(task.network)._replace(bound=-inf if least else inf, errors=errors)
        return self._result(task, status, checked)

    def verdict(self, task: Task) -> FlowResult:
        network = task.network if task.objective == MIN_COST else without_costs(task.network)
        self.unreachable = screening.stranded(network)
        if task.objective == MIN_COST:
            return self._min_cost(task)
        if task.objective == MAX_CONCURRENT:
            return self._max_concurrent(task)
        if task.objective in EQUILIBRIA:
            return self._traffic(task)
        return self._run(task)[0]

    def _traffic(self, task: Task) -> FlowResult:
        if self.unreachable.any():
            return replace(self._without_flow(task, Status.INFEASIBLE, inf), share_bound=0.0)
        outcome = dispatch.run(self.method, task, self.unreachable)
        checked, time, price = check_traffic(task.network, task.objective, outcome)
        result = self._result(task, _status(task, outcome, checked), checked, outcome.message)
        return replace(result, arc_time=time, arc_price=price)

    def optimum(self, task: Task) -> FlowResult:
        self.unreachable = screening.stranded(without_costs(task.network))
        return self._run(task)[0]

    def _min_cost(self, task: Task) -> FlowResult:
        if self.unreachable.any():
            return self._infeasible(self._without_flow(task, Status.INFEASIBLE, inf), 0.0)
        if cycle := screening.profitable_cycle(task.network):
            return self._unbounded_if_feasible(task, cycle)
        result, outcome, violation = self._run(task)
        # Beside limits of 1e9, a flow within the tolerance may hide a conflict of whole units.
        if result.status in STOPPED or (result.status == Status.OPTIMAL and violation < 0.5):
            return result
        return self._why_not(task, outcome, result)

    def _unbounded_if_feasible(self, task: Task, cycle: list[int]) -> FlowResult:
        result = self._min_cost(task._replace(network=without_costs(task.network)))
        if result.status == Status.OPTIMAL:
            result = replace(result, status=Status.UNBOUNDED, objective=-inf, cycle=cycle)
        bound = inf if result.status == Status.INFEASIBLE else -inf
        return replace(result, network=task.network, bound=bound)

    def _why_not(self, task: Task, outcome: Outcome, found: FlowResult) -> FlowResult:
        """The proof that the demand does not fit, with the share that does; or else ``found``."""
        network = without_costs(task.network)
        fits = replace(self._without_flow(task, Status.INFEASIBLE, inf), share=nan)
        if has_share := not network.terms.lower.any():
            task.run.say("no flow carries all of the demand so far; seeking the share that fits")
            fits = self._max_concurrent(share := task._replace(objective=MAX_CONCURRENT))
            if fits.status == Status.OPTIMAL and 1 <= fits.bound < 1 + 2 * task.eps_rel:
                finer = self._max_concurrent(share._replace(eps_rel=8 * SUM_ERROR))
                fits = replace(finer, status=fits.status) if finer.bound < 1 else fits
            if fits.bound < 1 - 8 * SUM_ERROR:
                return self._infeasible(fits, fits.bound)
        own = usable_price(network, outcome.price), outcome.potentials
        for price, potentials in chain([own], cuts(network)):
            pricing = Pricing(network, price, potentials)
            if pricing.proves_infeasible():
                fits = replace(fits, arc_price=arc_prices(network, price))
                return self._infeasible(fits, pricing.most_share() if has_share else nan)
        return replace(found, status=task.run.stopped or found.status)

    def _infeasible(self, fits: FlowResult, share_bound: float) -> FlowResult:
        note, conflict = "", 1 - fits.share
        if fits.status not in (Status.OPTIMAL, Status.INFEASIBLE):
            note = f"the search for the share ended with {fits.status}"
        elif conflict < 1e-5:
            note = f"at most {conflict:.1e} of the demand conflicts; it fits scaled by {fits.share}"
        if fits.network.delay is not None and not self.unreachable.any():
            note = "; ".join(filter(None, [note, TRY_EQUILIBRIUM]))
        verdict = replace(fits, status=Status.INFEASIBLE, goal=MIN_COST, message=note)
        return replace(verdict, objective=inf, bound=inf, share_bound=share_bound)

    def _max_concurrent(self, task: Task) -> FlowResult:
        if self.unreachable.any():
            return replace(self._without_flow(task, Status.OPTIMAL, 0.0), share_bound=0.0)
        unlimited = screening.unlimited_part(without_costs(task.network))
        if not screening.stranded(unlimited).any():
            fits = self._run(task._replace(network=unlimited, objective=MIN_COST))[0]
            if fits.status == Status.OPTIMAL:
                result = self._without_flow(task, Status.UNBOUNDED, inf)
                flows = {name: getattr(fits, name) for name in ("flows", "arc_flow", "routed")}
                return replace(result, share=inf, **flows)
        result = self._run(task)[0]
        return replace(result, share_bound=result.bound)

    def _run(self, task: Task) -> tuple[FlowResult, Outcome, float]:
        """The method's answer as the check judges it, as it came, and its `Checked.violation`."""
        network, outcome = task.network, dispatch.run(self.method, task, self.unreachable)
        checked = check(network, task.objective, outcome)
        overload = checked.errors.overload
        if task.objective != MIN_COST and task.eps_rel < overload < inf:
            fitting = outcome._replace(flows=checked.flows / (1 + overload))
            checked = check(network, task.objective, fitting)
        if task.objective == MIN_COST and outcome.status in STOPPED and checked.price.any():
            unpriced = check(network, MIN_COST, Outcome(outcome.status, outcome.flows))
            checked = max(checked, unpriced, key=lambda found: found.bound)  # early prices mislead
        status = _status(task, outcome, checked)
        result = self._result(task, status, checked, outcome.message)
        return replace(result, _potentials=outcome.potentials), outcome, checked.violation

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
