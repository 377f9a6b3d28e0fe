"""The iterative forms against the matrix itself, and whole solves against the direct ones."""

import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp

import sparseqp
from sparseqp import Problem
from sparseqp.bench.generators import lasso, obstacle, svm
from sparseqp.driver.run import Run
from sparseqp.linalg import Accuracy
from sparseqp.linalg.iterative import multigrid
from sparseqp.linalg.iterative.incomplete import Incomplete
from sparseqp.linalg.planning.iteration import iterative_forms
from sparseqp.model.arrays import canonical, zeros
from sparseqp.model.clock import OutOfTime
from sparseqp.model.settings import METHODS
from tests.linalg.iterative.systems import (
    incidence,
    laplacian,
    random_problem,
    random_system,
    whole,
)

CONDENSED, NORMAL = "CG on the condensed system", "CG on the normal equations"
MINRES = "MINRES on the augmented system"
GENERAL = f"{MINRES}, incomplete LDL'"
SYSTEMS = {
    "bounds only": (
        lambda: (laplacian(7), zeros(0, 343)),
        [f"{CONDENSED}, algebraic multigrid", f"{CONDENSED}, incomplete Cholesky"],
    ),
    "network": (
        lambda: (zeros(882, 882), canonical(incidence(7)[:, :882])),
        [f"{NORMAL}, algebraic multigrid", f"{NORMAL}, incomplete Cholesky", GENERAL],
    ),
    "mesh with a volume": (
        lambda: (laplacian(7), canonical(sp.csc_array(np.ones((1, 343))))),
        [
            f"{MINRES}, algebraic multigrid and incomplete Cholesky by blocks",
            f"{CONDENSED}, constraint preconditioner",
            GENERAL,
        ],
    ),
    "dense columns": (lambda: (svm(3000).P, svm(3000).A), [GENERAL]),
}


@pytest.fixture(autouse=True)
def multigrid_on_small_grids(monkeypatch):
    monkeypatch.setattr(multigrid, "SMALLEST", 300)


@pytest.mark.parametrize("name", SYSTEMS)
def test_every_form_meets_its_tolerance_before_and_after_new_values(name):
    make, names = SYSTEMS[name]
    P, A = make()
    rng, n = np.random.default_rng(0), A.shape[1]
    forms = list(iterative_forms(P, A, np.inf))
    assert [form.name.removeprefix("iterative: ") for form in forms] == names
    for form in forms:
        for scale in (1.0, 3.0):
            diagonal, rhs = 10 ** rng.uniform(-1, 1, sum(A.shape)), rng.normal(size=sum(A.shape))
            form.load(scale * P, A / scale)
            form.factor(diagonal)
            solution = form.solve_within(rhs, Accuracy(1e-5, 1e-7))
            miss = np.abs(rhs - whole(scale * P, A / scale, diagonal) @ solution)
            assert not form.exhausted
            assert miss[:n].max() <= 1e-5
            assert miss[n:].max(initial=0) <= 1e-7


def test_blocks_take_over_where_the_constraints_alone_fill_in():
    P, A, _ = random_system(3000, 2000, coupled=True)
    form, diagonal = next(iterative_forms(P, A, 0)), np.repeat([1.0, 1e-3], [3000, 2000])
    form.factor(diagonal)
    assert form.name.endswith("incomplete Cholesky by blocks")
    assert np.abs(whole(P, A, diagonal) @ form.solve(np.ones(5000)) - 1).max() < 1e-8


def grid_form():
    form = next(iterative_forms(laplacian(10), zeros(0, 1000), np.inf))
    form.factor(np.full(1000, 0.01))
    return form


def test_a_looser_tolerance_takes_fewer_steps():
    loose, tight = grid_form(), grid_form()
    loose.solve_within(np.ones(1000), Accuracy(1e-3, 1e-3))
    tight.solve_within(np.ones(1000), Accuracy(1e-10, 1e-10))
    assert 0 < loose.steps < tight.steps / 2


def test_a_preconditioner_is_kept_until_it_stops_working():
    form, rhs = grid_form(), np.ones(1000)
    form.solve(rhs)
    for h in np.linspace(0.01, 0.02, 10):
        form.factor(np.full(1000, h))
        form.solve(rhs)
    assert form.builds == 1
    wild = 10 ** np.random.default_rng(0).uniform(-6, 6, 1000)
    form.factor(wild)
    solution = form.solve(rhs)
    assert form.builds == 2
    np.testing.assert_allclose(laplacian(10) @ solution + wild * solution, rhs, atol=1e-9)


def test_the_clock_stops_a_solve_at_its_first_step():
    form = grid_form()
    with Run(sparseqp.Settings(time_limit=0)), pytest.raises(OutOfTime):
        form.solve(np.ones(1000))


def test_a_time_limit_ends_the_solve_inside_its_start():
    result = sparseqp.solve(obstacle(8), linear_solver="iterative", time_limit=0)
    assert (result.status, result.iterations) == ("time_limit", 0)


PROBLEMS = {
    "obstacle": lambda: obstacle(9),
    "lp": lambda: random_problem(200, coupled=False),
    "qp": lambda: random_problem(200, coupled=True),
    "lasso": lambda: lasso(3000),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_solve_agrees_with_the_direct_one(name):
    problem = PROBLEMS[name]()
    result = sparseqp.solve(problem, linear_solver="iterative")
    assert result.status == "optimal"
    assert result.linear_solver.startswith("iterative")
    assert result.objective == pytest.approx(sparseqp.solve(problem).objective, rel=1e-7)


@pytest.mark.parametrize("method", METHODS[1:])
@pytest.mark.parametrize("options", [{"linear_solver": "iterative"}, {"memory_limit": 0}])
def test_every_method_can_iterate(method, options):
    problem = random_problem(16, coupled=True)
    result = sparseqp.solve(problem, method=method, eps_abs=1e-6, eps_rel=1e-6, **options)
    assert result.status == "optimal"
    assert result.linear_solver.startswith("iterative")
    assert result.objective == pytest.approx(sparseqp.solve(problem).objective, rel=1e-5)


def test_verdicts_are_reached_by_iteration():
    crossed = Problem(q=[1, 1], A=[[1, 1], [1, 2], [2, 1]], l=[3, -9, -9], u=[9, 4, 4])
    open_ended = Problem(q=[-1, -1], A=[[1, -1], [1, -2]], u=[1, 1], lb=0)
    options = {"linear_solver": "iterative", "presolve": False}
    assert sparseqp.solve(crossed, **options).status == "infeasible"
    assert sparseqp.solve(open_ended, **options).status == "unbounded"


@pytest.mark.parametrize("garbage", [np.zeros_like, np.negative, np.sin, lambda v: v * np.nan])
def test_failed_solves_give_no_verdict(monkeypatch, garbage):
    monkeypatch.setattr(Incomplete, "apply", lambda _, rhs: garbage(rhs + 1e3))
    monkeypatch.setattr(Incomplete, "most_steps", 2)
    monkeypatch.setattr(Incomplete, "can_strengthen", False)
    result = sparseqp.solve(random_problem(40, coupled=False), linear_solver="iterative")
    assert result.status == "numerical_error"


def test_memory_grows_with_the_matrix_and_not_with_the_factor():
    def bytes_per_entry(k):
        problem = obstacle(k)
        tracemalloc.start()
        assert sparseqp.solve(problem, linear_solver="iterative").status == "optimal"
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak / problem.P.nnz

    sparseqp.solve(obstacle(7), linear_solver="iterative")  # imports
    assert bytes_per_entry(20) < min(1.2 * bytes_per_entry(10), 200)
