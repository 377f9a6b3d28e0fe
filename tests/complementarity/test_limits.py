"""The limits and Ctrl-C cover the whole call, its checks and its model included."""

import numpy as np
import pytest

from sparseqp import InputError, Problem
from sparseqp.complementarity import solve_binary_qp, solve_goal_program, solve_lcp
from sparseqp.driver.resolving import Resolver
from sparseqp.linalg.threads import threads_allowed
from sparseqp.model.clock import check_clock
from tests.complementarity import instances

SQUARE = Problem(P=np.eye(2), q=[-0.5, -0.5], lb=0, ub=1)
STAGES = {
    "lcp.problem.check_convex": lambda: solve_lcp(np.eye(2), [-1, 1], time_limit=99),
    "applications.qpcc.check_convex": lambda: solve_binary_qp(SQUARE),
    "branch.relaxation.spare_diagonal": lambda: solve_binary_qp(SQUARE, method="branch"),
    "applications.multiobjective._range_of": lambda: solve_goal_program(SQUARE, np.eye(2), [1, 1]),
}


def ctrl_c(*args, **options):
    raise KeyboardInterrupt


def an_hour_of_work(*args, **options):
    check_clock(3600)


@pytest.mark.parametrize("stage", STAGES)
@pytest.mark.parametrize(
    ("event", "status"), [(ctrl_c, "interrupted"), (an_hour_of_work, "time_limit")]
)
def test_every_stage_is_within_the_run(monkeypatch, stage, event, status):
    monkeypatch.setattr(f"sparseqp.complementarity.{stage}", event)
    assert STAGES[stage]().status == status


@pytest.mark.parametrize("option", [{"memory_limit": 1}, {"linear_solver": "iterative"}])
def test_the_penalty_method_makes_no_factor_that_is_ruled_out(option):
    result = solve_binary_qp(instances.section_7(), method="penalty", **option)
    assert (result.status, result.history) == ("local_optimum", [])
    assert next(iter(option)) in result.message
    with pytest.raises(InputError, match="inertia"):
        solve_binary_qp(instances.section_7(), method="penalty", steps="paper", **option)


def test_the_convex_solves_keep_to_the_threads_that_are_allowed(monkeypatch):
    allowed, solve = set(), Resolver.solve
    monkeypatch.setattr(
        Resolver, "solve", lambda *given: allowed.add(threads_allowed()) or solve(*given)
    )
    assert solve_binary_qp(SQUARE, threads=1).status == "optimal"
    assert allowed == {1}
