"""The method ``block`` on working sets, mostly made to run where they are too small to pay."""

from dataclasses import replace

import numpy as np
import pytest

from sparseqp import flow, solver
from sparseqp.driver import sifting
from sparseqp.flow.block import method, working_sets
from sparseqp.linalg import FactorizationError
from sparseqp.linalg.backends import cholmod
from sparseqp.transforms import working_set
from tests.flow.oracle import assert_right, random_case
from tests.flow.test_agreement import FEATURES, OBJECTIVES

NETWORK = flow.generate(30, 150, 8, terminals=2)
ALWAYS = {"least_cost": 0, "least_steps": 0, "first_share": np.inf, "last_share": np.inf}


@pytest.fixture
def rules(monkeypatch):
    """Sift from a rough guess, whatever it costs. The fixture changes further rules."""

    def change(**changes):
        monkeypatch.setattr(sifting, "SIFTING", replace(sifting.SIFTING, **changes))

    change(**ALWAYS, stake=50, restricted_digit=0)
    monkeypatch.setattr(working_set, "LEAST_RESERVE", 3)
    return change


@pytest.fixture(scope="module")
def optimum():
    return pytest.approx(flow.solve(NETWORK, method="lp").objective, rel=2e-6)


def test_most_arcs_nodes_and_limits_are_left_out(monkeypatch):
    class Noted(working_sets.BlockPlan):
        def __init__(self, networks, restriction, memory):
            super().__init__(networks, restriction, memory)
            is_limit = networks.label[restriction.rows] < 0
            sizes.append((len(restriction.columns), (~is_limit).sum(), is_limit.sum()))

    sizes = []
    monkeypatch.setattr(working_sets, "BlockPlan", Noted)
    result = flow.solve(flow.generate(100, 800, 24, terminals=3), method="block")
    assert result.status == "optimal"
    assert result.message.endswith("a dense Schur complement, on a working set")
    assert (np.max(sizes, axis=0) < [24 * 800 / 8, 24 * 100 * 2 / 3, 800 / 2]).all()


@pytest.mark.parametrize("seed", range(200, 216))
def test_every_kind_of_network(rules, seed):
    case = random_case(seed, FEATURES[seed % 8])
    objective = OBJECTIVES[0 if case.lower.any() or seed < 208 else 1 + seed % 2]
    assert_right(case, objective, flow.solve(case.network(), objective, "block"))


@pytest.mark.parametrize(
    ("linear_solver", "named"), [("iterative", "by CG"), ("cholmod", "CHOLMOD")]
)
def test_the_linear_solver_is_the_one_asked_for(rules, optimum, linear_solver, named):
    if linear_solver == "cholmod" and not cholmod.available():
        pytest.skip("scikit-sparse is not installed")
    result = flow.solve(NETWORK, method="block", linear_solver=linear_solver)
    assert (result.status, result.objective) == ("optimal", optimum)
    assert named in result.message
    assert ("embedded" in result.message) == (linear_solver == "iterative")
    assert "working set" in result.message


def test_a_guess_that_is_good_enough_still_gets_a_factor(rules):
    rules(restricted_digit=1e6, most_saving=1e6)
    result = flow.solve(NETWORK, method="block", eps_rel=0.1)
    assert result.iterations
    assert result.message.startswith("Laplacians")


def test_new_working_sets_do_not_count_as_going_nowhere(rules, optimum, monkeypatch):
    monkeypatch.setattr(method, "PATIENCE", -1)
    result = flow.solve(NETWORK, method="block")
    assert (result.status, result.objective) == ("optimal", optimum)


def test_the_whole_takes_over_from_the_guess_and_then_without_it(rules, optimum, monkeypatch):
    def fail(*_):
        raise FactorizationError

    def solve_only_cold(problem, settings, form_factory):
        warm.append(settings.start is not None)
        result = solve(problem, settings, form_factory)
        return replace(result, status="numerical_error", x=0 * result.x) if warm[-1] else result

    warm, solve = [], solver.solve_structured
    monkeypatch.setattr(working_sets.BlockPlan, "system", fail)
    monkeypatch.setattr(solver, "solve_structured", solve_only_cold)
    result = flow.solve(NETWORK, method="block")
    assert (result.status, result.objective, warm) == ("optimal", optimum, [True, False])


def test_working_sets_prove_that_a_little_too_much_does_not_fit(rules, monkeypatch):
    share = flow.solve(NETWORK, "max-concurrent", "lp", cheapest=False).share
    monkeypatch.setattr(solver, "solve_structured", lambda *_, **__: pytest.fail("the whole"))
    rules(usable=np.inf)
    result = flow.solve(NETWORK, method="block", demand_scale=1.001 * share, cheapest=False)
    assert result.status == "infeasible"
    assert result.share == pytest.approx(1 / 1.001, rel=1e-5)


def test_the_iteration_limit_leaves_flows_on_the_whole_network(rules):
    result = flow.solve(NETWORK, method="block", max_iter=1)
    assert (result.status, result.iterations) == ("iteration_limit", 1)
    assert result.routed == pytest.approx(NETWORK.amount, rel=0.05)
