import csv
from math import inf, isnan
from pathlib import Path

import numpy as np
import pytest

import sparseqp
from sparseqp import InputError, flow
from sparseqp.flow import dispatch
from sparseqp.flow.block import method as interior
from sparseqp.flow.task import Outcome

FREIGHT = Path(__file__).parents[2] / "datasets" / "examples" / "freight"
every_method = pytest.mark.parametrize("method", ["paths", "block", "lp"])


def triangle(amount=3, **more):
    """a -> c directly, for 2 units at 1, or through b, for 5 units at 2."""
    return flow.Network(list("aab"), list("cbc"), 1, [2, 5, 6], [("a", "c", amount)], **more)


@every_method
def test_the_three_objectives(method):
    result = flow.solve(triangle(), method=method)
    assert (result.status, result.method) == ("optimal", method)
    assert (result.objective, result.bound) == pytest.approx((4, 4))
    assert result.arc_price == pytest.approx([1, 0, 0], abs=1e-5)
    assert [(b.name, b.arcs) for b in result.bottlenecks()] == [("a->c", (0,))]
    assert flow.solve(triangle(), "max-flow", method).objective == pytest.approx(3)
    assert flow.solve(triangle(), "max-flow", method, 10).objective == pytest.approx(7)
    assert flow.solve(triangle(), "max-concurrent", method).objective == pytest.approx(7 / 3)


@every_method
def test_too_much_demand_blames_the_cut(method):
    result = flow.solve(triangle(), method=method, demand_scale=10)
    assert (result.status, result.objective) == ("infeasible", inf)
    assert (result.share, result.share_bound) == pytest.approx((7 / 30, 7 / 30))
    assert {limit.name for limit in result.bottlenecks()} == {"a->c", "a->b"}
    direct, first, second = result.arc_price
    assert 30 * min(direct, first + second) > result.arc_price @ [2, 5, 6]
    assert "23.333" in repr(result)


@every_method
def test_a_demand_that_just_fits_and_one_that_just_does_not(method):
    assert flow.solve(triangle(7), method=method).objective == pytest.approx(12)
    assert flow.solve(triangle(7.001), method=method).status == "infeasible"


def test_unreachable_pairs_are_named():
    demands = [("a", "b", 1), ("b", "a", 2), ("a", "c", 4)]
    network = flow.Network(list("ab"), list("bc"), 1, 9, demands, zones=["b"])
    result = flow.solve(network)
    assert (result.status, result.share, result.unreachable) == ("infeasible", 0, [1, 2])
    assert "b->a, a->c" in repr(result)
    assert flow.solve(network, "max-flow").routed == pytest.approx([1, 0, 0])
    assert flow.solve(network, "max-concurrent").objective == 0


def test_a_closed_arc_gets_a_price_that_keeps_the_bound_true():
    result = flow.solve(flow.Network([0, 0], [1, 1], [1, 5], [0, 9], [(0, 1, 2)]))
    assert result.objective == pytest.approx(10)
    assert 1 + result.arc_price[0] >= 5


def test_a_free_negative_cycle_is_unbounded_only_if_the_demand_fits():
    def solve(amount):
        arcs = [0, 2, 3], [1, 3, 2], [1, -2, 1], [1, inf, inf]
        return flow.solve(flow.Network(*arcs, [(0, 1, amount)]))

    assert (solve(1).status, sorted(solve(1).cycle)) == ("unbounded", [1, 2])
    assert solve(2).status == "infeasible"


@pytest.mark.parametrize("method", ["block", "lp"])
def test_minimum_flows(method):
    assert flow.solve(triangle(commodity_minimum=[0, 2.5, 0]), method=method).objective == (
        pytest.approx(5.5)
    )
    result = flow.solve(triangle(commodity_minimum=[0, 4, 0]), method=method)
    assert result.status == "infeasible"
    assert isnan(result.share)


@every_method
def test_quadratic_costs_equalise_marginal_costs(method):
    network = flow.Network([0, 0], [1, 1], [1, 2], None, [(0, 1, 4)], quadratic=[1, 2])
    result = flow.solve(network, method=method)
    assert (result.status, result.objective) == ("optimal", pytest.approx(10.5))
    assert result.arc_flow == pytest.approx([3, 1], abs=1e-5)


@every_method
@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_units_and_a_tiny_demand_beside_a_large_one(method, unit):
    demands = [("a", "c", 3 * unit), ("a", "b", 1e-7 * unit), ("b", "c", 1e-7 * unit)]
    network = flow.Network(list("aab"), list("cbc"), unit, unit * np.array([2, 5, 6]), demands)
    result = flow.solve(network, method=method)
    assert (result.status, result.objective / unit**2) == ("optimal", pytest.approx(4))
    assert result.routed / network.amount == pytest.approx(1)


@pytest.mark.parametrize("network", [triangle(0), flow.Network([], [], demands=[])])
def test_nothing_to_carry(network):
    assert (flow.solve(network).status, flow.solve(network).objective) == ("optimal", 0)
    assert flow.solve(network, "max-concurrent").status == "unbounded"


def interrupt(record):
    raise KeyboardInterrupt


@every_method
@pytest.mark.parametrize(
    ("option", "status"),
    [
        ({"max_iter": 1}, "iteration_limit"),
        ({"time_limit": 0}, "time_limit"),
        ({"callback": lambda record: True}, "interrupted"),
        ({"callback": interrupt}, "interrupted"),
    ],
)
def test_stopping_early_keeps_a_true_bound(method, option, status):
    result = flow.solve(flow.read(FREIGHT), method=method, **option)
    assert result.status == status
    assert result.iterations <= 1
    assert 0 < result.bound <= 9370


def test_a_stop_in_the_finer_run_keeps_the_answer_of_the_first(monkeypatch):
    monkeypatch.setattr(interior, "MARGINS", (1e3, 1e-5))  # the first run falls short
    network = flow.generate(30, 120, 6, terminals=3)
    whole = flow.solve(network, method="block")
    primal = [record["primal"] for record in whole.history]
    restart = next(k for k in range(1, len(primal)) if primal[k] > primal[0] / 2)
    stopped = flow.solve(network, method="block", max_iter=restart + 1)
    assert stopped.status == "iteration_limit"
    assert stopped.objective == pytest.approx(whole.objective, rel=1e-3)
    assert stopped.errors.within(1e-2)


def test_a_false_claim_is_caught_and_auto_tries_another_method(monkeypatch):
    def lie(method, task):
        return interior.solve_arc_node(task, True) if method == "block" else Outcome(claim)

    monkeypatch.setattr(dispatch, "_call", lie)
    for claim in (sparseqp.Status.OPTIMAL, sparseqp.Status.INFEASIBLE):  # noqa: B007
        assert flow.solve(triangle(), method="paths").status == "inaccurate"
        assert (flow.solve(triangle()).status, flow.solve(triangle()).method) == (
            "optimal",
            "block",
        )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"objective": "cheapest"}, "objective must be one of"),
        ({"method": "simplex"}, "method must be one of"),
        ({"demand_scale": -1}, "demand_scale must be"),
        ({"demand_scale": inf}, "demand infinite"),
        ({"eps_rel": 0}, "eps_rel must be"),
        ({"time_limit": "soon"}, "time_limit must be"),
        ({"network": "file.tntp"}, "flow.read"),
        ({"network": triangle(commodity_cost=2), "method": "paths"}, "cannot handle a commodity"),
        ({"network": triangle(commodity_minimum=1), "objective": "max-flow"}, "minimum flows"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        flow.solve(**{"network": triangle()} | options)


def published(folder):
    with (folder / "optima.csv").open() as file:
        return {row["name"]: row for row in csv.DictReader(file)}


@pytest.mark.parametrize("name", ["mnetgen", "pds", "planar", "grid"])
def test_mnetgen_optima(public_data, name):
    result = flow.solve(flow.read(public_data / "mnetgen" / name))
    expected = float(published(public_data / "mnetgen")[name]["optimum"])
    assert (result.status, result.objective) == ("optimal", pytest.approx(expected))


@pytest.mark.parametrize("name", ["SiouxFalls", "EMA", "Anaheim", "berlin-tiergarten"])
def test_tntp_optima(public_data, name):
    network, row = flow.read(public_data / "tntp" / name), published(public_data / "tntp")[name]
    share = flow.solve(network, "max-concurrent")
    cost = flow.solve(network, demand_scale=float(row["demand_scale"]))
    assert share.status == cost.status == "optimal"
    assert share.objective == pytest.approx(float(row["max_concurrent"]))
    assert cost.objective == pytest.approx(float(row["min_cost"]))
