from dataclasses import replace
from pathlib import Path

import pytest

from sparseqp import Problem, Result, Settings, Status, verify
from sparseqp.bench import planted
from sparseqp.bench.sets.cases import Case
from sparseqp.bench.trials.peers import PEERS
from sparseqp.bench.trials.trial import Trial, judge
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
        ("piqp", {}, {"z": PLANTED.z + 3e-7}, "pass"),
        ("piqp", {}, {"z": PLANTED.z + 1e-3}, "unconfirmed"),
    ],
)
def test_judge(solver, known, answer, outcome):
    trial = Trial(Case(name="a", **known), solver, Path(), {})
    assert judge(trial, PLANTED.problem, replace(RIGHT, **answer))[0] == outcome


@pytest.mark.parametrize(("gap", "outcome"), [(1e-4, "pass"), (5e-3, "wrong")])
def test_a_constant_that_cancels_the_objective_widens_the_tolerance(gap, outcome):
    trial = Trial(Case(name="a", objective=0), "piqp", Path(), {})
    answer = Result(status=Status.OPTIMAL, objective=gap, x=[1e4 + gap], y=[], z=[-1])
    assert judge(trial, Problem(q=[1], lb=1e4, offset=-1e4), answer)[0] == outcome


@pytest.mark.parametrize("name", PEERS)
def test_peers_are_given_the_same_problem_and_read_with_our_signs(name):
    pytest.importorskip(PEERS[name].package)

    def solve(problem):
        return PEERS[name].prepare(problem, Settings(time_limit=60))()

    for rank in (0,) if name == "highs-ipm" else (0, None):
        problem, *_, objective = planted.optimal(30, 20, rank=rank)
        problem = derived(problem, offset=5.0, objective_sign=-1)
        result = solve(problem)
        assert result.objective == pytest.approx(-(objective + 5))
        assert verify(problem, result, eps_abs=1e-5, eps_rel=1e-5)
    assert solve(planted.infeasible(6, 4, seed=1, rank=0)).status == "infeasible"
