"""The answer to a `Question`: from the plain flow that posed it, back on the user's network."""

from dataclasses import replace
from math import inf, isfinite, nan
from typing import TypeVar

import numpy as np
import scipy.sparse as sp

from sparseqp.flow.model.network import arc_prices, bundle_loads, some
from sparseqp.flow.model.objectives import MIN_COST, without_costs
from sparseqp.flow.model.question import Question
from sparseqp.flow.proof.answer import Answer
from sparseqp.flow.proof.check import total_cost
from sparseqp.flow.proof.screening import stranded
from sparseqp.model.arrays import Vector, largest
from sparseqp.model.result import Status

AnswerType = TypeVar("AnswerType", bound=Answer)


def answered(question: Question, result: AnswerType, eps_rel: float) -> AnswerType:
    """The result of the plain problem, on the user's network."""
    network, extension = question.asked, question.extension
    if network.expansion_cost is not None and not question.expands:
        result = result._noted(f"{question.objective} adds no capacity, as only {MIN_COST} does")
    if extension is None:
        return result
    count, own = network.n_commodities, result.flows[: network.n_commodities]
    flows = sp.csr_array(own @ extension.carried())
    unmet = own[:, extension.unmet_arcs].sum(axis=1)
    routed = np.maximum(result.routed[:count] - unmet, 0)
    answer = replace(
        result,
        network=network,
        flows=flows,
        arc_flow=flows.sum(axis=0),
        arc_price=result.arc_price[extension.limit_arc],
        routed=routed,
        most_carried=result.most_carried if len(result.routed) == count else nan,
        _posed=result,
        unreachable=[k for k in result.unreachable if k < count],
        cycle=[arc for arc in extension.carries[result.cycle].tolist() if arc >= 0],
    )
    if isfinite(result.share) and network.amount.any():
        answer.share = float(routed.sum() / network.amount.sum())
    if question.unmet_cost is not None:
        answer.unmet = np.minimum(unmet, network.amount)
        answer.unreachable = np.flatnonzero(
            stranded(without_costs(question.without_unmet))[:count]
        ).tolist()
    if question.expands:
        bought = np.bincount(
            extension.sold_limit,
            result.arc_flow[extension.sale_arcs],
            len(network.bundle_capacity),
        ).astype(float)
        answer.added_capacity = arc_prices(network, _added(answer, bought, eps_rel))
    if used_up := extension.scarce_supplies(result.arc_price):
        answer = answer._noted(f"more supply would help at {some(used_up)}")
    return _checked(question, answer, eps_rel)


def _checked(question: Question, answer: AnswerType, eps_rel: float) -> AnswerType:
    """The cost and the minimum loads are worked out again on the user's own network."""
    network, (_, overload, gap) = question.asked, answer.errors
    if question.objective != MIN_COST or not isfinite(answer.objective):
        return answer
    costs = {"routing": total_cost(network, answer.flows, answer.arc_flow)}
    if answer.unmet is not None and question.unmet_cost is not None:
        costs["unmet demand"] = float(answer.unmet @ question.unmet_cost)
    if answer.added_capacity is not None:
        costs["added capacity"] = sum(addition.cost for addition in answer.additions())
    objective = sum(costs.values())
    if objective > answer.objective:
        gap += (objective - answer.objective) / max(abs(objective), abs(answer.bound), 1e-300)
    if network.minimum is not None:
        arcs = np.flatnonzero(network.minimum)
        shortfall = np.maximum(1 - answer.arc_flow[arcs] / network.minimum[arcs], 0)
        overload = max(overload, largest(shortfall))
    errors = answer.errors._replace(overload=overload, gap=gap)
    fails = answer.status == Status.OPTIMAL and not errors.within(eps_rel)
    return replace(
        answer,
        status=Status.INACCURATE if fails else answer.status,
        objective=objective,
        errors=errors,
        costs=costs if len(costs) > 1 else None,
    )


def _added(answer: Answer, bought: Vector, eps_rel: float) -> Vector:
    """What each limit lacks for its load. An overload within the tolerance is not paid for."""
    network = answer.network
    assert network.expansion_cost is not None
    capacity, for_sale = network.bundle_capacity, network.expansion_cost < inf
    lack = np.maximum(bundle_loads(network, answer.arc_flow) - capacity, 0)
    if network.opposite is not None:
        paired = np.flatnonzero(for_sale & (network.bundle >= 0))
        here, there = network.bundle[paired], network.bundle[network.opposite[paired]]
        lack[here] = np.maximum(lack[here], lack[there])
    tolerated = lack - bought <= eps_rel * (capacity + bought)
    added = np.where(tolerated, np.minimum(lack, bought), lack)
    return added * np.isin(np.arange(len(capacity)), network.bundle[for_sale])
