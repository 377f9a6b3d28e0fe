import csv

import numpy as np
import pytest

from sparseqp import flow
from sparseqp.flow.model.network import derived, scaled
from sparseqp.flow.model.objectives import MAX_CONCURRENT, MAX_FLOW, MIN_COST, OBJECTIVES
from sparseqp.flow.paths import interior
from tests.flow.oracle import assert_right, random_case
from tests.flow.paths.cases import feasible_value, proved_bound, proved_value, random_network, run


def solved(network, objective=MIN_COST, eps=1e-6):
    return proved_value(network, objective, run(network, objective, eps, max_iter=100), eps)


def detour(amount):
    """Two units fit the direct arc at cost 1, and five the way round at cost 3."""
    return flow.Network([0, 0, 1], [2, 1, 2], [1, 1, 2], [2, 5, 6], [(0, 2, amount)])


def test_min_cost_fills_the_cheap_arc_and_prices_the_detour():
    outcome = run(detour(3))
    assert outcome.flows.toarray()[0] == pytest.approx([2, 1, 1], rel=1e-9)
    assert outcome.price == pytest.approx([2, 0, 0], rel=1e-5, abs=0)


@pytest.mark.parametrize(
    ("objective", "amount", "expected"),
    [
        (MIN_COST, 1, 1),
        (MIN_COST, 7, 17),
        (MAX_FLOW, 3, 3),
        (MAX_FLOW, 1e9, 7),
        (MAX_CONCURRENT, 2, 3.5),
        (MAX_CONCURRENT, 70, 0.1),
    ],
)
def test_known_optima(objective, amount, expected):
    assert solved(detour(amount), objective) == pytest.approx(expected, rel=1e-6)


def test_a_path_that_crosses_a_bundle_twice_counts_twice():
    network = flow.Network([0, 1], [1, 2], 1, 6, [(0, 2, 10)], bundle=["link", "link"])
    assert solved(network, MAX_FLOW) == pytest.approx(3)


@pytest.mark.parametrize(("objective", "expected"), [(MIN_COST, 8), (MAX_FLOW, 4)])
def test_without_limits_flow_takes_the_cheapest_path(objective, expected):
    network = flow.Network([0, 0, 1], [2, 1, 2], [5, 1, 1], demands=[(0, 2, 4)])
    outcome = run(network, objective)
    assert proved_value(network, objective, outcome) == expected
    assert outcome.flows.toarray().tolist() == [[0, 4, 4]]


def test_an_optimum_of_zero_is_met_exactly():
    network = flow.Network([0] * 4, [1] * 4, [0, 0, 0, 1], [1, 1, 1.001, 9], [(0, 1, 3)])
    assert solved(network) == 0


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("seed", range(6))
def test_agrees_with_the_oracle(seed, objective):
    case = random_case(seed)
    assert_right(case, objective, flow.solve(case.network(), objective, "paths"))


@pytest.mark.parametrize("seed", range(12))
def test_quadratic_costs_agree_with_the_oracle(seed):
    case = random_case(seed, ["quadratic"])
    assert_right(case, MIN_COST, flow.solve(case.network(), method="paths"))


@pytest.mark.parametrize("decades", [0, 4])
@pytest.mark.parametrize("seed", range(4))
def test_the_verdict_turns_at_the_concurrent_share(seed, decades):
    network = random_network(seed, demands=12, decades=decades)
    full = scaled(network, solved(network, MAX_CONCURRENT))
    assert solved(full) is not None
    assert solved(full, MAX_FLOW) == pytest.approx(full.amount.sum(), rel=1e-6)
    assert solved(scaled(full, 1.00001)) is None


@pytest.mark.parametrize("seed", range(4))
def test_max_flow_with_demands_far_above_the_capacities(seed):
    network = random_network(seed)
    assert solved(scaled(network, 1e7), MAX_FLOW) >= solved(network, MAX_FLOW) * (1 - 1e-6)


def congested():
    network = random_network(3, demands=20)
    return scaled(network, 0.95 * solved(network, MAX_CONCURRENT))


@pytest.mark.parametrize(("per_flow", "per_cost"), [(1e-9, 1e9), (1e9, 1e3), (1e-3, 1e-9)])
def test_units_do_not_matter(per_flow, per_cost):
    network = congested()
    converted = derived(
        scaled(network, per_flow),
        cost=network.cost * per_cost,
        bundle_capacity=network.bundle_capacity * per_flow,
    )
    assert solved(converted) / (per_flow * per_cost) == pytest.approx(solved(network), rel=2e-6)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_a_tight_tolerance(objective):
    assert solved(congested(), objective, 1e-10) > 0


def test_a_tolerance_below_rounding_ends_with_the_best_flow():
    network = congested()
    outcome = run(network, eps=1e-18, max_iter=200)
    assert outcome.status == "inaccurate"
    assert outcome.flows.sum(axis=0) @ network.cost == pytest.approx(solved(network), rel=1e-6)


def press_ctrl_c(*_):
    raise KeyboardInterrupt


@pytest.mark.parametrize("objective", [MAX_FLOW, MAX_CONCURRENT])
@pytest.mark.parametrize(
    ("limits", "status"),
    [
        ({"time_limit": 0}, "time_limit"),
        ({"max_iter": 3}, "iteration_limit"),
        ({"callback": lambda best: best["iteration"] == 2}, "interrupted"),
        ({"callback": press_ctrl_c}, "interrupted"),
    ],
)
def test_an_early_stop_returns_what_was_last_reported(objective, limits, status):
    network, history = scaled(congested(), 2), []
    outcome = run(network, objective, history=history, **limits)
    assert outcome.status == status
    value = feasible_value(network, objective, outcome.flows)
    assert value == pytest.approx(history[-1]["objective"])
    assert proved_bound(network, objective, outcome) == pytest.approx(history[-1]["bound"])


def test_ctrl_c_inside_a_master_keeps_the_best_so_far(monkeypatch):
    network, history = congested(), []
    monkeypatch.setattr(interior, "MasterSystem", press_ctrl_c)
    outcome = run(network, history=history)
    assert outcome.status == "interrupted"
    assert outcome.flows.sum(axis=0) @ network.cost == pytest.approx(history[-1]["objective"])
    assert np.all(np.diff([best["bound"] for best in history]) >= 0)


def optima(folder):
    with (folder / "optima.csv").open() as file:
        return {row["name"]: row for row in csv.DictReader(file)}


@pytest.mark.parametrize("name", ["planar30", "planar100", "grid2", "grid6"])
def test_published_optima(public_data, name):
    folder = public_data / "planar_grid"
    result = flow.solve(flow.read(folder / name), method="paths")
    assert result.status == "optimal"
    assert result.objective == pytest.approx(float(optima(folder)[name]["optimum"]), rel=1e-6)
    assert result.iterations <= 25


@pytest.mark.parametrize("name", ["SiouxFalls", "EMA", "Anaheim", "berlin-tiergarten"])
def test_road_networks(public_data, name):
    known = optima(public_data / "tntp")[name]
    network = flow.read(public_data / "tntp" / f"{name}_net.tntp")
    share = flow.solve(network, MAX_CONCURRENT, "paths")
    cost = flow.solve(network, MIN_COST, "paths", float(known["demand_scale"]))
    assert share.status == cost.status == "optimal"
    assert share.objective == pytest.approx(float(known["max_concurrent"]), rel=1e-6)
    assert cost.objective == pytest.approx(float(known["min_cost"]), rel=1e-6)
