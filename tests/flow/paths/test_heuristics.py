"""Each heuristic of the method, by what it saves or by what goes wrong without it."""

from collections import Counter
from math import inf
from types import SimpleNamespace

import numpy as np
import pytest

from sparseqp import Settings, flow
from sparseqp.driver.run import Run
from sparseqp.flow.model.network import scaled
from sparseqp.flow.model.objectives import MAX_CONCURRENT, MAX_FLOW
from sparseqp.flow.paths import rough
from sparseqp.flow.paths.assessment import Assessment, Choice
from sparseqp.flow.paths.exact import Exact, ExactPhase
from sparseqp.flow.paths.goals import MinCost
from sparseqp.flow.paths.interior import MasterSolver, Steps
from sparseqp.flow.paths.pool import Pool
from sparseqp.flow.paths.pricing import Pricer
from sparseqp.flow.paths.rough import Rough, RoughPhase
from sparseqp.flow.task import Task
from sparseqp.methods.step_rules import step_lengths
from tests.flow.paths.cases import run, town


@pytest.fixture(scope="module")
def overloaded():
    """Two towns with three times the trips that fit."""
    towns = town(0, 12, 40), town(1, 12, 40)
    return [scaled(t, 3 * flow.solve(t, MAX_CONCURRENT, cheapest=False).objective) for t in towns]


def work(networks, *changes):
    """What max-flow takes in all, with some values changed."""
    counts, iterate, equilibrate = Counter(), MasterSolver.iterate, rough.equilibrate

    def counted_iterate(solver, gap):
        counts.update(factors=1, columns=len(solver.point.x))
        return iterate(solver, gap)

    def counted_sweep(columns, first, demands, *rest):
        counts.update(visits=len(demands))
        equilibrate(columns, first, demands, *rest)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(MasterSolver, "iterate", counted_iterate)
        patch.setattr(rough, "equilibrate", counted_sweep)
        for change in changes:
            patch.setattr(*change)
        for network in networks:
            history = []
            assert run(network, MAX_FLOW, history=history).status == "optimal"
            counts.update(rounds=len(history))
    return counts


@pytest.fixture(scope="module")
def usual(overloaded):
    return work(overloaded)


WITHOUT = {
    "a floor under prices": ("columns", (Rough, "floor_share", 0)),
    "a rate that adapts": ("factors", (Rough, "max_rate", Rough.first_rate)),
    "sweeps over the wasteful only": ("visits", (Rough, "full_every", 1)),
    "spare paths": ("rounds", (Rough, "spares", 0), (Exact, "spares", 0)),
    "only the offers that matter": ("columns", (Choice, "saving", 1)),
}


@pytest.mark.parametrize("heuristic", WITHOUT)
def test_there_is_more_work_without(heuristic, overloaded, usual):
    kind, *changes = WITHOUT[heuristic]
    assert work(overloaded, *changes)[kind] > 1.2 * usual[kind]


def test_correctors_lengthen_the_steps(monkeypatch, overloaded):
    lengths, direction = [], MasterSolver._direction

    def both_ways(solver, *arguments):
        with monkeypatch.context() as patch:
            patch.setattr(Steps, "correctors", 0)
            plain = direction(solver, *arguments)
        corrected = direction(solver, *arguments)
        lengths.append([sum(step_lengths(solver.point, s, 0.99)) for s in (plain, corrected)])
        return corrected

    monkeypatch.setattr(MasterSolver, "_direction", both_ways)
    run(scaled(overloaded[1], 0.32))
    plain, corrected = np.sum(lengths, axis=0)
    assert corrected > 1.05 * plain


def test_a_costly_exact_master_waits_while_the_gap_is_wide_or_keeps_falling():
    def is_over(rows, last_gap, gap=1e-4):
        phase = RoughPhase()
        phase.rounds, phase.rows, phase.gap = 10, rows, last_gap
        return phase.is_over(SimpleNamespace(missing=1e-5, gap=gap))

    assert [is_over(5000, 2e-4), is_over(5000, 1e-4), is_over(50, 2e-4)] == [False, True, True]
    assert not is_over(5000, 0.1, gap=0.1)


def two_ways(capacity, amounts, cost=(1, 3)):
    return flow.Network([0, 0], [1, 1], cost, capacity, [(0, 1, amount) for amount in amounts])


def test_the_polish_leaves_no_trace_on_a_path_that_is_slightly_dearer():
    """The large demand gains more by the short cut, so the small one gets none of it."""
    arcs = [0, 1, 2, 0, 1], [2, 2, 3, 3, 3], [0, 0, 1, 3, 2.999], [inf, inf, 2, inf, inf]
    flows = run(flow.Network(*arcs, [(0, 3, 3), (1, 3, 1)])).flows.toarray()
    assert flows[1].tolist() == [0, 0, 0, 0, 1]


def test_a_limit_that_is_nearly_full_has_no_price():
    outcome = run(flow.Network([0, 0, 1], [1, 1, 2], [1, 3, 1], [2, inf, 3.1], [(0, 2, 3)]))
    assert outcome.price == pytest.approx([2, 0], rel=1e-4, abs=0)


def test_a_price_rises_by_steps_while_there_is_no_way_round():
    network = two_ways([1e-6, inf], [1])
    pool, price = RoughPhase().step(Assessment(*on_first_arc(network), np.zeros(1)))
    assert pool.arc_flow.tolist() == [1, 0]
    assert 1 < price[0] < 10


def test_exact_masters_do_not_watch_a_row_for_its_floor_alone():
    network, floor = two_ways([9, 9], [1]), np.array([0.5, 0.5])
    phase = ExactPhase(Task(network, "min-cost", 1e-6, Run(Settings())))
    phase.take_over(Assessment(*on_first_arc(network), floor + np.array([1, 0])), floor)
    assert phase.watched.tolist() == [True, False]


def on_first_arc(network):
    known = np.full(network.n_commodities, inf)
    offer = Pricer(network).offer(network.cost, known, 0, inf)
    return MinCost(network, 0), Pool.first_of(offer, network.amount, network.n_arcs)


@pytest.mark.parametrize(("capacity", "keeps"), [(100, [True, False]), (2, [True, True])])
def test_a_small_demand_keeps_a_spare_path_only_if_it_could_fill_an_arc(capacity, keeps):
    network = two_ways([200, capacity], [99, 1], cost=[1, 1.1])
    goal, pool = on_first_arc(network)
    second = Pricer(network).offer(np.array([1.0, 0]), np.ones(2), 0, inf)
    pool = pool.renewed(np.ones(2, bool), second)
    state = Assessment(goal, pool, np.array([0.09, 0]))
    assert state.paths_in_play(spares=1)[pool.flow == 0].tolist() == keeps
