from dataclasses import replace
from pathlib import Path

import pytest

from sparseqp import Problem, Result, Settings, Status, solve, verify
from sparseqp.bench import planted
from sparseqp.bench.sets.cases import Case
from sparseqp.bench.sets.workloads import control_loop, scrambled
from sparseqp.bench.trials.peers import PEERS
from sparseqp.bench.trials.rules import RULES, BenchRule
from sparseqp.bench.trials.trial import Trial, _record, judge
from sparseqp.model.problem import derived

PLANTED = planted.optimal(12, 8)
RIGHT = Result(status=Status.OPTIMAL, **{k: getattr(PLANTED, k) for k in (*"xyz", "objective")})


@pytest.mark.parametrize(
    ("solver", "known", "answer", "outcome"),
    [
        ("sparseqp", {}, {}, "pass"),
        ("sparseqp", {"objective": PLANTED.objective * (1 + 1e-7)}, {}, "pass"),
        ("sparseqp", {"objective": PLANTED.objective * (1 + 1e-5)}, {}, "wrong"),
        ("sparseqp", {"status": "infeasible"}, {}, "wrong"),
        ("sparseqp", {}, {"status": Status.INACCURATE}, "unsolved"),
        ("sparseqp", {}, {"status": Status.INFEASIBLE}, "unconfirmed"),
        ("sparseqp", {}, {"z": PLANTED.z + 3e-7}, "unconfirmed"),
        ("piqp", {}, {"z": PLANTED.z + 3e-7}, "unconfirmed"),
        ("piqp", {}, {}, "pass"),
        ("piqp", {}, {"status": Status.INFEASIBLE}, "unconfirmed"),
    ],
)
def test_judge(solver, known, answer, outcome):
    trial = Trial(Case(name="a", **known), solver, Path(), {})
    assert judge(trial, PLANTED.problem, replace(RIGHT, **answer))[0] == outcome


@pytest.mark.parametrize(("gap", "outcome"), [(1e-4, "pass"), (5e-3, "wrong")])
def test_a_constant_that_cancels_the_objective_widens_the_tolerance(gap, outcome):
    trial = Trial(Case(name="a", objective=gap), "piqp", Path(), {})
    answer = Result(status=Status.OPTIMAL, objective=0, x=[1e4], y=[], z=[-1])
    assert judge(trial, Problem(q=[1], lb=1e4, offset=-1e4), answer)[0] == outcome


@pytest.mark.parametrize(
    "name", [name for name in PEERS if not name.startswith(("hipo", "sparseqp"))]
)
def test_peers_are_given_the_same_problem_and_read_with_our_signs(name):
    pytest.importorskip(PEERS[name].package)

    def peer(problem):
        return PEERS[name].create(Settings(time_limit=60))(problem)().result(problem)

    for rank in (0,) if name.startswith("highs-") else (0, None):
        problem, *_, objective = planted.optimal(30, 20, rank=rank)
        problem = derived(problem, offset=5.0, objective_sign=-1)
        result = peer(problem)
        assert result.objective == pytest.approx(-(objective + 5))
        assert verify(problem, result, eps_abs=1e-5, eps_rel=1e-5)
    assert peer(planted.infeasible(6, 4, seed=1, rank=0)).status == "infeasible"


@pytest.mark.parametrize("solver", ["sparseqp", "piqp"])
@pytest.mark.parametrize(
    ("violation", "passes"),
    [
        (5e-7, {"absolute", "absolute-rounding", "relative", "row-wise"}),
        (5e-4, {"absolute-rounding", "relative"}),
        (0.5, {"relative"}),
        (5e3, set()),
        (float("nan"), set()),
    ],
)
def test_rules_on_a_small_bound_beside_a_large_one(solver, violation, passes):
    problem = Problem(q=[0, 0], lb=[0, 1e9])
    answer = Result(status=Status.OPTIMAL, objective=0, x=[-violation, 1e9], y=[], z=[0, 0])
    rules = {name: BenchRule(name, 1e-6, False) for name in RULES}
    rules["row-wise"] = BenchRule("relative", 1e-6, True)
    trials = {k: Trial(Case(name="a"), solver, Path(), {}, rule=rule) for k, rule in rules.items()}
    assert {k for k in trials if judge(trials[k], problem, answer)[0] == "pass"} == passes


def test_one_bad_answer_fails_a_sequence():
    trial = Trial(Case(name="a"), "piqp", Path(), {"time_limit": 9})
    answers = [RIGHT, replace(RIGHT, z=PLANTED.z + 1), RIGHT]
    assert _record(trial, [PLANTED.problem] * 3, answers, 1.0).outcome == "unconfirmed"


def test_scrambling_changes_the_data_and_keeps_the_optimum():
    problem = scrambled(PLANTED.problem, 0)
    assert sorted(problem.q) != pytest.approx(sorted(PLANTED.problem.q))
    assert solve(problem).objective == pytest.approx(PLANTED.objective)


@pytest.mark.parametrize("name", ["piqp", "piqp-dense", "osqp"])
def test_a_peer_that_updates_solves_the_new_problem(name):
    pytest.importorskip(PEERS[name].package)
    prepare = PEERS[name].create(Settings(time_limit=60))
    for problem in control_loop(300, 2):
        result = prepare(problem)().result(problem)
        assert result.objective == pytest.approx(solve(problem).objective, rel=1e-5)
