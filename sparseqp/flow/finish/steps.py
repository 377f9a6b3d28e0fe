"""The steps after a verdict. Each one's flows pass the check again, or are not taken."""

from collections.abc import Callable
from dataclasses import replace
from math import inf

import scipy.sparse as sp

from sparseqp.flow.finish.cheapest import cheapest_flows
from sparseqp.flow.finish.tidy import whole_flows, without_idle_cycles
from sparseqp.flow.model.network import Network
from sparseqp.flow.model.objectives import MAX_CONCURRENT, MAX_FLOW, MIN_COST, OBJECTIVES
from sparseqp.flow.proof.check import judged
from sparseqp.flow.proof.screening import profitable_cycle
from sparseqp.flow.result import FlowResult
from sparseqp.flow.task import STOPPED, Task
from sparseqp.model.result import Status

Solve = Callable[[Task], FlowResult]
MARGIN = 0.05  # of the tolerance: a method leaves at least this much of it unused


def with_cheapest_routing(result: FlowResult, task: Task, solve: Solve) -> FlowResult:
    """Where costs had no part in a proved answer, route what it carries at the least cost."""
    network, objective = result.network, _pursued(result)
    has_costs = network.cost.any() or network.terms.cost.any() or network.quadratic.any()
    if objective not in (MAX_FLOW, MAX_CONCURRENT) or not has_costs or not _is_proved(result, task):
        return result
    if profitable_cycle(network):
        return result._noted("no routing is the cheapest, as a cycle gains without limit")

    def least_cost(carried: Network) -> FlowResult:
        settled = result.share if result.goal == MIN_COST else result.objective, _bound(result)
        return solve(task._replace(network=carried, objective=MIN_COST, settled=settled))

    task.run.say("seeking the cheapest routing of what is carried")
    for flows, status in cheapest_flows(result, objective, MARGIN * task.eps_rel, least_cost):
        routed = _with_flows(result, flows, task)
        if routed and status == Status.OPTIMAL:
            return routed
        result = routed if routed and routed.cost < result.cost else result
        if status in STOPPED:
            break
    ending = Status.INACCURATE if status not in STOPPED else status
    return result._noted(f"the search for the cheapest routing ended with {ending}")


def tidied(result: FlowResult, task: Task) -> FlowResult:
    """With whole units where the data allow them, and with no flow round a cycle for nothing."""
    network = result.network
    if not _is_proved(result, task):
        return result
    objective = _pursued(result)
    share = 1.0 if objective == MIN_COST else result.share
    for flows in whole_flows(network, objective, result.flows, share, task.eps_rel):
        result = (whole := _with_flows(result, flows, task)) or result
        if whole and not whole.errors.imbalance and not whole.errors.overload:
            break
    flows = without_idle_cycles(network, result.flows)
    return result if flows is result.flows else _with_flows(result, flows, task) or result


def with_most_carried(result: FlowResult, task: Task, solve: Solve) -> FlowResult:
    """Where the demands cannot all have their full share, find how much can be carried in all."""
    if result.goal == MAX_FLOW and result.status == Status.OPTIMAL:
        return replace(result, most_carried=result.objective)
    falls_short = (result.goal == MIN_COST and result.status == Status.INFEASIBLE) or (
        result.goal == MAX_CONCURRENT and result.unreachable
    )
    if not falls_short or result.network.terms.lower.any() or task.run.stopped:
        return result
    task.run.say("seeking how much can be carried in all")
    most = tidied(solve(task._replace(objective=MAX_FLOW)), task)
    return replace(result, most_carried=most.objective) if most.status == Status.OPTIMAL else result


def _pursued(result: FlowResult) -> str:
    """The objective for which the flows were found."""
    return MAX_CONCURRENT if result.status == Status.INFEASIBLE else result.goal


def _bound(result: FlowResult) -> float:
    return result.share_bound if result.status == Status.INFEASIBLE else result.bound


def _is_proved(result: FlowResult, task: Task) -> bool:
    has_verdict = result.goal in OBJECTIVES and result.status in (Status.OPTIMAL, Status.INFEASIBLE)
    return has_verdict and result.flows.nnz > 0 and result.errors.within(task.eps_rel)


def _with_flows(result: FlowResult, flows: sp.csr_array, task: Task) -> FlowResult | None:
    """The result with other flows, if its bound proves them optimal too."""
    network = result.network
    checked = judged(network, _pursued(result), flows, _bound(result))
    if not checked.errors.within(task.eps_rel):
        return None
    return replace(
        result,
        flows=flows,
        arc_flow=checked.arc_flow,
        routed=checked.routed,
        errors=checked.errors,
        objective=inf if result.status == Status.INFEASIBLE else checked.objective,
        share=float(checked.routed.sum() / total) if (total := network.amount.sum()) else 1.0,
    )
