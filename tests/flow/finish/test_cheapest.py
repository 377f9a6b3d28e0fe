"""Where costs have no part in the objective, the flows are still the cheapest that reach it."""

from math import inf, isnan

import numpy as np
import pytest
from scipy.optimize import linprog

from sparseqp import flow
from tests.flow.oracle import allowed, incidence, limit_rows, optimum, random_case

every_method = pytest.mark.parametrize("method", ["paths", "block", "lp"])


def detour(**more):
    """Two of four units fit. The dear way to C has fewer arcs."""
    return flow.Network(
        list("AABC"), list("CBCD"), [50, 1, 1, 0], [9, 9, 9, 2], [("A", "D", 4)], **more
    )


@every_method
@pytest.mark.parametrize("objective", ["min-cost", "max-flow", "max-concurrent"])
def test_the_cheap_way_is_taken(method, objective):
    result = flow.solve(detour(), objective, method)
    assert result.status == ("infeasible" if objective == "min-cost" else "optimal")
    assert (result.arc_flow.tolist(), result.cost, result.share) == ([0, 2, 2, 2], 4, 0.5)


def test_opting_out_saves_the_further_solve():
    full, quick = (flow.solve(detour(), "max-flow", "block", cheapest=on) for on in (True, False))
    assert quick.objective == full.objective == 2
    assert not any("cost" in record for record in quick.history)
    assert full.history[-1]["cost"] == pytest.approx(4)
    assert full.history[-1]["objective"] == pytest.approx(2)


@every_method
def test_max_flow_serves_the_cheaper_of_two_demands(method):
    demands = [("a", "near", 5), ("a", "far", 5)]
    network = flow.Network(["a", "b", "b"], ["b", "near", "far"], [0, 1, 7], [6, inf, inf], demands)
    assert flow.solve(network, "max-flow", method).routed == pytest.approx([5, 1], abs=1e-5)


def test_paths_hands_over_costs_that_it_cannot_handle():
    result = flow.solve(detour(commodity_cost=[[1, 1, 1, 0]]), "max-flow", "paths")
    assert result.arc_flow.tolist() == [2, 0, 0, 2]


def test_a_stop_in_the_further_solve_keeps_the_verdict():
    result = flow.solve(detour(), "max-flow", "block", callback=lambda record: "cost" in record)
    assert (result.status, result.objective) == ("optimal", 2)
    assert "cheapest routing ended with interrupted" in result.message


def test_no_routing_is_cheapest_beside_a_cycle_that_gains_without_limit():
    network = flow.Network([0, 1, 2], [1, 2, 1], [1, -2, 1], [1, inf, inf], [(0, 1, 3)])
    result = flow.solve(network, "max-flow")
    assert (result.status, result.arc_flow.tolist()) == ("optimal", [1, 0, 0])
    assert "gains without limit" in result.message


def least_cost_of_total(case, total):
    supply, (rows, limit) = case.supply.ravel(), limit_rows(case)
    conservation = np.c_[np.kron(np.eye(len(case.supply)), incidence(case)), -np.diag(supply)]
    rows = np.c_[np.tile(rows, len(case.supply)), np.zeros((len(rows), len(supply)))]
    rows = np.r_[rows, [np.r_[0 * case.cost.ravel(), -supply.clip(0)]]]
    upper = np.r_[allowed(case).ravel(), np.ones(len(supply))]
    model = rows, np.r_[limit, -total], conservation, 0 * supply, np.c_[np.zeros(len(upper)), upper]
    return linprog(np.r_[case.cost.ravel(), 0 * supply], *model).fun


@pytest.mark.parametrize("seed", range(18))
def test_costs_agree_with_the_oracle(seed):
    features = [[], [], ["supplies"], ["costs", "limits"], [], ["supplies", "costs"]][seed % 6]
    case = random_case(seed, features)
    case = case._replace(supply=3 * case.supply)
    method = "auto" if features else ["paths", "block", "lp"][seed // 6]
    most = flow.solve(case.network(), "max-flow", method)
    expected = least_cost_of_total(case, most.objective * (1 - 1e-9))
    assert most.cost == pytest.approx(expected, rel=1e-5, abs=1e-5)
    share = flow.solve(case.network(), "max-concurrent", method)
    if share.objective < inf:
        carried = case._replace(supply=case.supply * share.objective * (1 - 1e-8))
        assert share.cost == pytest.approx(optimum(carried, "min-cost"), rel=1e-5, abs=1e-5)


@every_method
@pytest.mark.parametrize("objective", ["min-cost", "max-concurrent"])
def test_one_demand_without_a_route_does_not_hide_the_rest(method, objective):
    island = flow.Network(list("AC"), list("BB"), 1, 100, [("A", "B", 99), ("A", "C", 1)])
    result = flow.solve(island, objective, method)
    assert (result.share, result.most_carried) == (0, pytest.approx(99))
    assert "99 of 100 can be carried" in repr(result)


def test_nor_does_one_with_a_narrow_route():
    network = flow.Network(list("AA"), list("BC"), 1, [100, 0.01], [("A", "B", 99), ("A", "C", 1)])
    result = flow.solve(network)
    assert (result.share, result.most_carried) == pytest.approx((0.01, 99.01))
    assert isnan(flow.solve(network, demand_scale=0.001).most_carried)
