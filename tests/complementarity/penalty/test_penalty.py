from functools import partial
from itertools import pairwise

import numpy as np
import pytest
import scipy.sparse as sp

from sparseqp import Problem, Settings
from sparseqp.complementarity import solve_binary_qp, solve_qpcc
from sparseqp.complementarity.penalty.barrier import Barrier
from sparseqp.complementarity.penalty.cqpec import Translation, augmented, interior_start
from sparseqp.complementarity.penalty.rounding import descend, exchange, repaired
from sparseqp.complementarity.penalty.steps import safeguarded_steps
from sparseqp.complementarity.search.pairs import Box, binary_pairs, complementary_pairs
from sparseqp.complementarity.search.state import Search
from sparseqp.driver.run import Run
from tests.complementarity import instances, rates

PRINTED = {"method": "penalty", "steps": "paper", "start": [0.875, 0.875], "mu0": 0.5}


def translation(problem):
    problem, pairs = binary_pairs(problem, range(problem.n))
    return Translation(problem, pairs, Box(problem.lb, problem.ub))


def section_6(problem):
    form = translation(problem).form
    return augmented(form, interior_start(form, 1.0, Settings()))


@pytest.mark.parametrize("linear_solver", ["auto", "embedded"])
def test_section_7_from_the_printed_start(linear_solver):
    result = solve_binary_qp(
        instances.section_7(), sigma=1.1, linear_solver=linear_solver, **PRINTED
    )
    assert (result.status, list(result.x), result.objective) == ("local_optimum", [1, 0], -2)
    assert result.bound == pytest.approx(-2.125)
    assert sum(record["merit"] > 1e-6 for record in result.history) + 1 == 43
    assert result.history[1]["mu"] == pytest.approx(0.5 * (1 - 1.1 / np.sqrt(12)))


def test_the_form_of_section_7_has_the_printed_points():
    forward = translation(instances.section_7()).forward
    slacks = [0.1875, 0.125, 0.09375, 0.078125, 0.171875, 0.28125, 0.65625, 0.453125]
    assert list(forward(np.array([0.875, 0.875]))) == [0.875, 0.875, *slacks, 0.125, 0.125]


def test_printed_steps_that_leave_the_orthant_claim_nothing():
    result = solve_binary_qp(instances.section_7(), sigma=1.5, **PRINTED)
    assert (result.status, result.x) == ("iteration_limit", None)
    assert "does not prove" in result.message


def test_printed_steps_from_section_6():
    result = solve_binary_qp(instances.section_7(), method="penalty", steps="paper")
    assert list(result.x) == [1, 0]
    assert result.history[0]["beta"] <= 0.05 / (0.4 + np.sqrt(14)) + 1e-12  # Lemma 7's (13)


def test_section_6_start_is_feasible_and_meets_equation_6():
    form, x0 = section_6(instances.binary_qp(10, 0))
    assert x0.min() > 0 and form.A @ x0 == pytest.approx(form.b)
    scaled = (form.A * x0).toarray().T
    assert scaled @ np.linalg.lstsq(scaled, np.ones(len(x0)), rcond=None)[0] == pytest.approx(1)


def test_safeguarded_steps_stay_feasible_and_descend():
    form, x0 = section_6(instances.binary_qp(10, 0))
    barrier = Barrier(form, x0, np.ones(11), 1 / x0, Settings())
    steps = list(safeguarded_steps(barrier, x0, 1.0, 1.0))

    def f(x, mu):
        penalty = (x @ barrier.Q @ x) ** 2 / (4 * mu)
        return x @ (form.G @ x / 2 + form.d) + penalty + mu * (x / x0 - np.log(x)).sum()

    for (before, _), (x, record) in pairwise(steps):
        assert x.min() > 0 and form.A @ x == pytest.approx(form.b)
        assert f(x, record["mu"]) <= f(before, record["mu"]) + 1e-12
    assert steps[-1][1]["violation"] < 1e-4


@pytest.mark.parametrize(("seed", "rows"), [(0, "knapsack"), (1, "mixed")])
def test_a_local_optimum_and_its_bound_enclose_the_global_one(seed, rows):
    problem = instances.binary_qp(10, seed, rows)
    result = solve_binary_qp(problem, method="penalty")
    assert result.status == "local_optimum" and set(result.x) <= {0, 1}
    assert (problem.A @ result.x <= problem.u).all()
    assert result.bound < instances.best_binary(problem) <= result.objective + 1e-9


def test_optimal_only_where_the_bound_is_met():
    easy = solve_qpcc(Problem(P=np.eye(2), q=[-1, 1], lb=0), [(0, 1)], "penalty")
    assert (easy.status, easy.objective) == ("optimal", pytest.approx(-0.5))
    symmetric = solve_qpcc(Problem(P=np.eye(2), q=[-1, -1], lb=0), [(0, 1)], "penalty")
    assert (symmetric.status, symmetric.objective) == ("local_optimum", pytest.approx(-0.5))
    assert symmetric.history[-1]["violation"] < 1e-4


def test_infeasible_only_with_proof():
    odd = Problem(q=[0, 0, 0], A=[[2, 2, 2]], l=3, u=3)
    assert solve_binary_qp(odd, method="penalty").status == "iteration_limit"
    too_much = Problem(q=[0, 0, 0], A=[[2, 2, 2]], l=7)
    assert solve_binary_qp(too_much, method="penalty").status == "infeasible"


def test_many_sparse_pairs():
    problem, pairs = instances.sparse_pairs(1100)
    C = sp.coo_array((np.ones(1100), pairs.T), shape=(2200, 2200))
    result = solve_qpcc(problem, C + C.T, "penalty", time_limit=None)
    assert result.status == "local_optimum"
    assert result.x @ C @ result.x == 0 <= result.x.min()
    assert problem.A @ result.x == pytest.approx(problem.u, abs=1e-7)


def test_sides_are_swapped_where_both_hold():
    problem = Problem(P=np.eye(2), q=[-1, 1], lb=0)
    search = Search(problem, complementary_pairs(problem, [(0, 1)]), Run(Settings()))
    assert descend(search, Box(problem.lb, problem.ub), np.array([0]))
    assert search.x == pytest.approx([1, 0])


def test_sides_that_cannot_hold_are_repaired():
    problem, pairs = binary_pairs(Problem(q=[-3, -2, -1], A=[[2, 2, 2]], u=3), range(3))
    search, box = Search(problem, pairs, Run(Settings())), Box(problem.lb, problem.ub)
    assert not descend(search, box, np.ones(3, int))
    assert list(repaired(search, box, np.ones(3, int), np.ones(3), np.inf)) == [1, 0, 0]


def test_a_better_neighbour_is_found_by_an_exchange():
    problem = Problem(P=np.eye(2), q=[-2, -1], lb=0)
    search = Search(problem, complementary_pairs(problem, [(0, 1)]), Run(Settings()))
    box = Box(problem.lb, problem.ub)
    descend(search, box, np.array([0]))
    assert search.x == pytest.approx([0, 1])
    exchange(search, box, np.inf)
    assert search.x == pytest.approx([2, 0])


def test_a_huge_weight_is_the_last_resort(monkeypatch):
    monkeypatch.setattr("sparseqp.complementarity.penalty.method.WEIGHTS", (0.0,))
    rounds_badly = Problem(q=[-3, -2, -1], A=[[2, 2, 2]], u=3.6)
    assert rates.run(partial(solve_binary_qp, rounds_badly), "steps").x is not None


def test_the_tilt_finds_points_in_narrow_rows():
    problems = [instances.binary_qp(12, seed, "narrow") for seed in (13, 14, 19)]
    assert any(solve_binary_qp(each, method="penalty").x is not None for each in problems)
