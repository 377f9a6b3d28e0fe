"""Equilibria and system optima: known answers, Wardrop's principles, proofs and limits."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp
from pytest import approx

from sparseqp import InputError, flow
from sparseqp.flow.equilibrium import assignment, forks
from sparseqp.flow.task import Outcome
from sparseqp.model import Status, clock
from tests.flow.equilibrium.roads import braess, relative_gap, town

either = pytest.mark.parametrize("objective", ["equilibrium", "system-optimum"])


def solve(network, objective="equilibrium", **options):
    return flow.solve(network, objective, **{"eps_rel": 1e-10} | options)


def test_braess_paradox():
    result = solve(braess())
    assert (result.status, result.objective) == ("optimal", approx(386))
    assert result.arc_flow == approx([4, 2, 2, 2, 4])
    assert result.arc_time == approx([40, 52, 52, 12, 40])
    amounts = {"".join(path.nodes): path.amount for path in result.paths()}
    assert amounts == approx({"sat": 2, "sbt": 2, "sabt": 2})
    closed = solve(braess(bridge=0))
    assert closed.arc_time @ closed.arc_flow == approx(6 * 83)


def test_the_tolls_of_the_system_optimum_make_it_an_equilibrium():
    network = braess()
    best = solve(network, "system-optimum")
    assert (best.objective, best.arc_time @ best.arc_flow) == approx((6 * 83, 6 * 83))
    toll = network.cost + best.arc_price - best.arc_time
    assert solve(braess(cost=network.cost + toll)).arc_flow == approx([3, 3, 3, 0, 3], abs=1e-8)


@pytest.mark.parametrize("power", [0.1, 0.5, 1, 4, 50])
def test_pigou_example(power):
    """One road always takes 1, and the other ``load**power``."""
    network = flow.Network([0, 0], [1, 1], [1, 0], 1, [(0, 1, 2)], delay=[0, 1], power=power)
    assert solve(network).arc_flow == approx([1, 1])
    assert solve(network, "system-optimum").arc_flow[1] == approx((1 + power) ** (-1 / power))


@pytest.mark.parametrize("power", [0.2, 60])
def test_a_curve_that_is_far_steeper_ahead(power):
    """Newton's step alone overshoots, and then cycles or creeps back."""
    network = flow.Network([0, 0], [1, 1], 1, [1e4, 1], [(0, 1, 10_001)], delay=1, power=power)
    result = solve(network, max_iter=4)
    assert (result.status, result.arc_flow[1]) == ("optimal", approx(1, rel=1e-4))


def test_no_trip_passes_through_a_zone():
    result = solve(braess(zones=["s", "a", "t"]))
    assert result.arc_flow.tolist() == [0, 6, 0, 0, 6]


@either
@pytest.mark.parametrize("seed", range(20))
def test_wardrops_principles(objective, seed):
    network = town(seed)
    result = solve(network, objective)
    assert result.status == "optimal"
    gap = relative_gap(network, result.arc_flow, objective == "system-optimum")
    assert result.errors.gap == approx(gap, abs=1e-13)
    assert result.routed == approx(network.amount, rel=1e-13)
    assert not result.arc_flow[network.capacity == 0].any()


@either
@pytest.mark.parametrize("rounds", range(4))
def test_an_early_stop_carries_the_demand_and_brackets_the_optimum(objective, rounds):
    network = town(1, 30)
    early, optimum = solve(network, objective, max_iter=rounds), solve(network, objective).objective
    assert (early.status, early.iterations) == ("iteration_limit", rounds)
    assert 0 <= early.bound < optimum
    if rounds:
        assert early.objective > optimum
        assert early.errors.imbalance < 1e-14
        assert early.errors.gap == approx(early.history[-1]["gap"])
        assert early.bound == approx(early.history[-1]["bound"])


@pytest.mark.parametrize(
    ("load", "error"),
    [([3, 3, 3, 0, 3], "gap"), ([4, 2, 2, 2, 3.9], "imbalance"), ([0, 0, 0, 0, 0], "imbalance")],
)
def test_a_false_claim_is_caught(monkeypatch, load, error):
    claim = Outcome(Status.OPTIMAL, sp.csr_array(np.array([load], float)))
    monkeypatch.setattr(assignment, "assign_traffic", lambda _: claim)
    result = solve(braess())
    assert result.status == "inaccurate"
    assert getattr(result.errors, error) > 0.01
    assert result.bound <= 386


def test_ctrl_c_between_shifts_keeps_the_flows(monkeypatch):
    def press():
        raise KeyboardInterrupt

    monkeypatch.setattr(forks, "check_clock", press)
    result = solve(braess())
    assert (result.status, result.routed.tolist()) == ("interrupted", [6])
    assert result.bound < 386 < result.objective


def test_time_limit_callback_and_log(monkeypatch, capsys):
    now = [0.0]
    monkeypatch.setattr(clock, "perf_counter", lambda: now[0])
    late = solve(town(1), time_limit=10, callback=lambda _: now.insert(0, now[0] + 5.1))
    assert (late.status, late.iterations, late.share) == ("time_limit", 2, approx(1))
    stopped = solve(town(1), callback=lambda record: record["iteration"] == 2, verbose=True)
    assert (stopped.status, stopped.objective) == ("interrupted", late.objective)
    assert len(capsys.readouterr().out.splitlines()) == 1 + 2


def test_threads_and_executors_give_the_same_flows():
    network = town(3, 30)
    with ThreadPoolExecutor(2) as executor:
        shared = solve(network, executor=executor)
    for other in (shared, solve(network, threads=3)):
        assert other.arc_flow == approx(solve(network, threads=1).arc_flow)


def test_a_run_that_makes_no_progress_ends(monkeypatch):
    monkeypatch.setattr(assignment, "equalised", lambda pool, *_: pool)
    result = solve(braess())
    assert (result.status, result.iterations) == ("inaccurate", 1 + assignment.PATIENCE)


def test_keeping_unused_paths_saves_searches(monkeypatch):
    def rounds():
        return sum(solve(town(seed, 60, [4])).iterations for seed in range(4))

    kept = rounds()
    monkeypatch.setattr(assignment, "KEPT_WITHIN", -1)
    assert kept < rounds()


@pytest.mark.parametrize(
    ("network", "scale"),
    [(town(2, 30), 1), (town(12, 30, [4]), 1), (town(19, 60, [0, 1, 4, 10]), 3)],
)
def test_forks_that_share_steep_arcs(network, scale):
    """Shifts at one fork at a time take thousands of rounds here; the last needs Woodbury too."""
    assert solve(network, demand_scale=scale, max_iter=40).status == "optimal"


def test_a_round_that_leaves_no_time_for_the_proof_is_not_begun(monkeypatch):
    now, offer = [0.0], assignment.Pricer.offer

    def slow(*arguments):
        now[0] += 10
        return offer(*arguments)

    monkeypatch.setattr(clock, "perf_counter", lambda: now[0])
    monkeypatch.setattr(assignment.Pricer, "offer", slow)
    result = solve(town(1), time_limit=55)
    assert (result.status, result.seconds) == ("time_limit", 30)
    assert result.errors.gap == approx(result.history[-1]["gap"])


def test_a_time_that_overflows():
    result = solve(flow.Network([0], [1], 1, 1, [(0, 1, 1e9)], delay=1, power=40))
    assert (result.status, result.bound) == ("numerical_error", 1e9)
    assert "overflows" in result.message


@either
def test_no_demand_no_time_and_no_route(objective):
    assert solve(braess(), objective, demand_scale=0).arc_time.tolist() == [0, 50, 50, 10, 0]
    free = solve(braess(cost=0, delay=0), objective)
    assert (free.status, free.objective) == ("optimal", 0)
    stranded = solve(braess(zones=["a", "b"]), objective)
    assert (stranded.status, stranded.unreachable) == ("infeasible", [0])


@pytest.mark.parametrize(
    ("network", "options", "message"),
    [
        (flow.Network([0], [1], 1, 1, [(0, 1, 1)]), {}, "needs delay curves"),
        (braess(quadratic=1), {}, "quadratic costs"),
        (braess(cost=-1), {}, "negative costs"),
        (braess(commodity_minimum={(0, 0): 1}), {}, "own costs or limits"),
        (braess(bundle=[0, 0, 1, 2, 3]), {}, "share a capacity"),
        (braess(), {"method": "block"}, 'only the method "paths"'),
        (braess(), {"linear_solver": "embedded"}, "factors no matrix"),
    ],
)
def test_what_would_be_left_out_is_refused(network, options, message):
    with pytest.raises(InputError, match=message):
        solve(network, **options)


def test_there_is_no_lp():
    with pytest.raises(InputError, match="no LP or QP"):
        flow.build_lp(braess(), "equilibrium")


def test_roads_that_overflow_point_to_the_equilibrium():
    assert "--objective equilibrium" in str(flow.solve(braess()))
    assert "equilibrium" not in str(flow.solve(flow.Network([0], [1], 1, 1, [(0, 1, 2)])))
