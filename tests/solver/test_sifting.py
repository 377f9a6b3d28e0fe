"""Sifting, mostly made to run on problems that are far too small for it to pay."""

import re
from dataclasses import replace
from itertools import count

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog

import sparseqp
import sparseqp.flow
from sparseqp.bench import planted
from sparseqp.driver import sifting
from sparseqp.linalg.planning import plans
from sparseqp.methods.predictor_corrector import restricted
from sparseqp.transforms import working_set

TIGHT = {"eps_abs": 1e-9, "eps_rel": 1e-9}


@pytest.fixture
def rules(monkeypatch):
    """Sift whatever it costs. The fixture is a function that changes further rules."""

    def change(**changes):
        monkeypatch.setattr(sifting, "SIFTING", replace(sifting.SIFTING, **changes))

    change(least_cost=0, least_steps=0, stake=200, restricted_digit=0)
    change(first_share=np.inf, last_share=np.inf)
    monkeypatch.setattr(working_set, "LEAST_RESERVE", 5)
    return change


@pytest.fixture
def solve(capsys):
    def with_log(problem, **options):
        return sparseqp.solve(problem, verbose=True, **TIGHT | options), capsys.readouterr().out

    return with_log


def cover(m, n, seed=0):
    """Each column covers six rows, and few columns are needed."""
    rng = np.random.default_rng(seed)
    places = rng.integers(m, size=6 * n), np.repeat(np.arange(n), 6)
    A = sp.csc_array((np.ones(6 * n), places), shape=(m, n))
    return sparseqp.Problem(q=rng.integers(1, 100, n), A=A, l=1, lb=0)


def optimum_of_cover(problem):
    return linprog(problem.q, -problem.A, -problem.l).fun


def first_order_steps(log):
    return int(re.search(r"after (\d+) first-order", log)[1])


@pytest.mark.parametrize("stake", [200, 1])
def test_the_guess_does_not_depend_on_how_long_the_planner_takes(rules, solve, monkeypatch, stake):
    """On a second thread the planner is done at once, after three batches, or last of all."""
    rules(stake=stake)
    monkeypatch.setattr(sifting, "repays_a_thread", lambda A: False)
    problem = cover(100, 600)
    alone, log = solve(problem)
    monkeypatch.setattr(sifting, "repays_a_thread", lambda A: True)
    for batches in (0, 3, 10**9):
        asked = count()
        monkeypatch.setattr(
            sifting.Begun, "is_done", lambda _, k=batches, asked=asked: next(asked) >= k
        )
        beside, other_log = solve(problem)
        assert first_order_steps(other_log) == first_order_steps(log)
        assert np.array_equal(beside.x, alone.x)


def test_a_dear_factor_is_never_made(solve):
    problem = cover(2000, 16000)
    result, log = solve(problem)
    assert result.status == "optimal"
    assert "working on" in log
    assert "whole problem" not in log
    assert result.iterations == len(result.history) <= result.factorizations <= 15
    assert (problem.A @ result.x).min() > 1 - 1e-8
    assert (problem.q + problem.A.T @ result.y).min() > -1e-7
    assert result.objective == pytest.approx(-result.y.sum(), rel=1e-8)


def test_a_cheap_factor_is_not_sifted_and_is_analysed_once(solve, monkeypatch):
    n, analyses, analyse = 3000, [], plans.analyse
    monkeypatch.setattr(plans, "analyse", lambda *pattern: analyses.append(1) or analyse(*pattern))
    band = sp.diags_array([1.0, 2.0, 3.0], offsets=[0, 1, 2], shape=(n, n + 2))
    problem = sparseqp.Problem(q=np.ones(n + 2), A=band, l=1, lb=0)
    assert sifting.may_sift(problem, sparseqp.Settings(), [])
    result, log = solve(problem)
    assert result.status == "optimal"
    assert "guess" not in log
    assert len(analyses) == 1


@pytest.mark.parametrize("degenerate", [0, 0.5])
@pytest.mark.parametrize("shape", [(150, 60), (60, 150), (100, 100)])
@pytest.mark.parametrize("seed", range(4))
def test_every_kind_of_row_and_bound(rules, solve, shape, degenerate, seed):
    case = planted.optimal(*shape, seed, rank=0, degenerate=degenerate, decades=2)
    result, log = solve(case.problem)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(case.objective, rel=1e-7, abs=1e-7)
    assert "a guess after" in log
    assert "starting again" not in log


def test_a_poor_guess_is_mended_by_taking_lines_in(rules, solve, monkeypatch):
    rules(good=4e-3, usable=4e-3, rounds=100)
    monkeypatch.setattr(working_set, "reserve", lambda columns, rows: 5)
    result, log = solve(problem := cover(150, 3000))
    assert log.count("working on") > 1
    assert "whole problem" not in log
    assert result.objective == pytest.approx(optimum_of_cover(problem), rel=1e-8)


def test_damping_keeps_the_path_off_the_rows_that_are_left_out(rules, solve, monkeypatch):
    """Every feasible point is optimal, and the centre for a few of the rows breaks many others."""
    rng = np.random.default_rng(0)
    A = sp.csc_array(rng.normal(size=(1500, 200)) * (rng.random((1500, 200)) < 0.05))
    inside = rng.uniform(0.1, 0.3, 200)
    problem = sparseqp.Problem(q=np.zeros(200), A=A, u=A @ inside + 0.5, lb=0, ub=10)
    rules(good=1e-2, usable=1e-2)
    damped = solve(problem)[1].count("working on")
    monkeypatch.setattr(restricted, "DAMPING", 0.0)
    assert 0 < damped < solve(problem)[1].count("working on")


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"first_share": 0}, "whole problem"),
        ({"last_share": 0}, "whole problem"),
        ({"rounds": 0}, "whole problem"),
        ({"stake": 1e-9}, "no guess"),
    ],
)
def test_the_whole_problem_takes_over(rules, solve, changes, said):
    rules(**changes)
    result, log = solve(problem := cover(100, 1000))
    assert said in log
    assert result.objective == pytest.approx(optimum_of_cover(problem), rel=1e-8)


def test_a_guess_is_improved_while_that_costs_less_than_it_saves(rules, solve):
    problem = cover(100, 1000)
    rough = first_order_steps(solve(problem)[1])
    rules(restricted_digit=1e3, most_saving=1e3)
    assert first_order_steps(solve(problem)[1]) > rough


def test_the_stake_does_not_grow_with_a_factor_that_iterative_solves_would_avoid(rules, solve):
    problem = planted.infeasible(80, 60, rank=0)
    steps = first_order_steps(solve(problem)[1])
    rules(most_steps=0.1)
    assert first_order_steps(solve(problem)[1]) < steps / 2


def test_nor_with_one_that_the_block_form_would_avoid(rules, solve, monkeypatch):
    monkeypatch.setattr(sifting, "try_working_sets", lambda *given: costs.append(given[3]))
    costs, problem = [], sparseqp.flow.build_lp(sparseqp.flow.generate(60, 600, 30, terminals=3))
    solve(problem, max_iter=1)
    solve(problem, max_iter=1, linear_solver="embedded")
    assert costs[0] < costs[1] / 2


def test_a_working_set_fits_where_the_whole_factor_would_not(solve):
    result, log = solve(cover(2000, 16000), memory_limit=8e6)
    assert result.status == "optimal"
    assert "working on" in log
    assert "iterative" not in log


def test_a_guess_that_leads_nowhere_is_given_up(rules, solve, monkeypatch):
    def run_only_cold(problem, settings, *rest):
        if settings.start is not None:
            raise sparseqp.linalg.FactorizationError
        run(problem, settings, *rest)

    rules(rounds=0)
    run = sifting.predictor_corrector.run
    monkeypatch.setattr(sifting.predictor_corrector, "run", run_only_cold)
    result, log = solve(problem := cover(100, 1000))
    assert "without the guess" in log
    assert result.objective == pytest.approx(optimum_of_cover(problem), rel=1e-8)


@pytest.mark.parametrize("verdict", ["infeasible", "unbounded"])
@pytest.mark.parametrize("seed", range(4))
def test_verdicts(rules, solve, verdict, seed):
    assert solve(getattr(planted, verdict)(80, 60, seed, rank=0))[0].status == verdict


@pytest.mark.parametrize("most", [0, 2])
def test_the_iteration_limit(rules, solve, most):
    result, _ = solve(cover(100, 1000), max_iter=most)
    assert (result.status, result.iterations) == ("iteration_limit", most)


def test_the_callback_sees_the_whole_problem_and_can_stop(rules, solve):
    seen, problem = [], cover(100, 1000)
    result, _ = solve(problem, callback=lambda record: seen.append(record) or len(seen) == 2)
    assert (result.status, result.history) == ("interrupted", seen)
    assert seen[-1]["objective"] == pytest.approx(optimum_of_cover(problem), rel=0.05)


@pytest.mark.parametrize(
    "option",
    [{"presolve": False}, {"method": "predictor-corrector"}, {"linear_solver": "iterative"}],
)
def test_options_that_turn_it_off(rules, solve, option):
    assert "guess" not in solve(cover(100, 1000), **option)[1]


def test_a_qp_is_not_sifted(rules, solve):
    assert "guess" not in solve(planted.optimal(80, 60).problem)[1]


def test_solving_again(rules):
    solver = sparseqp.Solver(cover(100, 1000), polish=False, **TIGHT)
    solver.solve()
    solver.update(q=solver.problem.q + np.arange(1000) % 3)
    assert solver.solve().objective == pytest.approx(optimum_of_cover(solver.problem), rel=1e-8)


def test_solving_again_makes_no_factor_of_the_whole_either(rules, capsys):
    solver = sparseqp.Solver(cover(100, 1000), **TIGHT)
    solver.solve()
    solver.update(q=solver.problem.q + np.arange(1000) % 3)
    result = solver.solve(verbose=True)
    assert result.objective == pytest.approx(optimum_of_cover(solver.problem), rel=1e-8)
    assert "active set" not in capsys.readouterr().out


def test_solving_again_uses_an_analysis_of_the_whole(rules, capsys):
    rules(rounds=0)
    solver = sparseqp.Solver(cover(100, 1000), polish=False, **TIGHT)
    solver.solve()
    solver.update(q=solver.problem.q * 2)
    assert solver.solve(verbose=True).status == "optimal"
    assert "guess" not in capsys.readouterr().out
