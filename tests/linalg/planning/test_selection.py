"""When auto iterates, and when it goes back."""

import numpy as np
import pytest
import scipy.sparse as sp

import sparseqp
from sparseqp import InputError, Problem, Settings
from sparseqp.bench.generators import obstacle
from sparseqp.driver.run import Run
from sparseqp.linalg.backends import cholmod
from sparseqp.linalg.iterative import form as krylov_form
from sparseqp.linalg.limits.timing import Begun
from sparseqp.linalg.planning import selection
from sparseqp.linalg.planning.plans import Plan, Planner
from sparseqp.model.arrays import canonical, zeros
from tests.linalg.iterative.systems import laplacian


def first_form(P, A, **options):
    return next(selection.forms_for(P, A, Settings(**options)))


@pytest.fixture
def no_factors(monkeypatch):
    monkeypatch.setattr(Plan, "form", lambda *_: pytest.fail("a factor was allocated"))


@pytest.fixture
def any_factor_is_slow(monkeypatch):
    monkeypatch.setattr(selection, "SLOW", 0)
    monkeypatch.setattr(selection, "SLOW_ENTRY", 0)


def test_iteration_has_to_beat_a_factorization_on_all_threads(any_factor_is_slow):
    allowances = []
    for threads in (1, 2):
        with Run(Settings(threads=threads)):
            allowances.append(first_form(laplacian(18), zeros(0, 18**3)).allowance)
    assert allowances[0] > 1.3 * allowances[1]


def test_forms_that_are_ordered_side_by_side_are_those_of_one_thread(monkeypatch):
    A, begun, plans = canonical(sp.random_array((1200, 1500), density=0.006, rng=0)), [], []
    monkeypatch.setattr(
        "sparseqp.linalg.planning.plans.Begun", lambda work: begun.append(1) or Begun(work)
    )
    for threads in (1, 2):
        with Run(Settings(threads=threads)):
            plans.append(Planner(zeros(1500, 1500), A, np.inf).forecast())
        assert len(begun) == threads - 1
    assert np.array_equal(*(plan.analysis.order for plan in plans))


def test_so_is_the_condensed_system_of_a_coupled_hessian(monkeypatch):
    P, begun, plans = canonical(laplacian(16)), [], []
    A = canonical(sp.diags_array([1.0] * 3, offsets=[0, 1, 16], shape=(4000, 16**3)))
    monkeypatch.setattr(
        "sparseqp.linalg.planning.plans.Begun", lambda work: begun.append(1) or Begun(work)
    )
    for threads in (1, 2):
        with Run(Settings(threads=threads)):
            plans.append(next(Planner(P, A, np.inf).ranked_plans()))
        assert len(begun) == threads - 1
    assert plans[1].form("embedded").name.startswith("condensed")
    assert np.array_equal(*(plan.analysis.order for plan in plans))


def test_a_small_problem_is_factored_without_comment():
    result = sparseqp.solve(obstacle(8))
    assert "iterative" not in result.linear_solver
    assert not result.message


@pytest.mark.parametrize(("limit", "shown"), [(2e4, "20.0 kB"), (2e5, "200.0 kB")])
def test_a_factor_beyond_the_memory_limit_is_never_made(no_factors, capsys, limit, shown):
    result = sparseqp.solve(obstacle(10), memory_limit=limit, verbose=True)
    assert result.status == "optimal"
    assert result.linear_solver.startswith("iterative: CG")
    assert result.message.endswith(f"would exceed the memory limit of {shown}")
    assert f"{result.message}\nlinear solver: {result.linear_solver}" in capsys.readouterr().out


@pytest.mark.parametrize("method", ["auto", "monteiro-adler"])
@pytest.mark.parametrize("back_end", ["embedded", "cholmod"])
def test_a_named_back_end_keeps_to_a_limit_that_is_given(no_factors, back_end, method):
    result = sparseqp.solve(obstacle(5), linear_solver=back_end, method=method, memory_limit=1e3)
    assert result.status == "optimal"
    assert result.linear_solver.startswith("iterative")


def test_a_named_back_end_has_no_default_limit(monkeypatch):
    monkeypatch.setattr("sparseqp.linalg.limits.memory._machine_bytes", lambda: 1e3)
    assert "iterative" in sparseqp.solve(obstacle(7)).linear_solver
    assert "embedded" in sparseqp.solve(obstacle(7), linear_solver="embedded").linear_solver


def test_a_large_cube_iterates_after_one_ordering_at_most(no_factors, monkeypatch):
    orderings, find_order = [], cholmod.find_order

    def counted(start, index, ordering):
        orderings.append(ordering)
        return find_order(start, index, ordering)

    monkeypatch.setattr(cholmod, "find_order", counted)
    form = first_form(laplacian(44), zeros(0, 44**3))
    assert "multigrid" in form.name
    assert form.reason.endswith("would be slower")
    assert orderings in ([], ["AMD"])


@pytest.mark.parametrize("name", ["CONT-300", "CVXQP3_L"])
def test_large_problems_with_cheap_factors_keep_them(public_data, name):
    pytest.importorskip("sksparse")
    problem = sparseqp.read(public_data / "maros_meszaros" / f"{name}.mat")
    assert "supernodal CHOLMOD" in first_form(problem.P, problem.A).name


def test_iteration_that_is_quicker_stays(any_factor_is_slow, monkeypatch):
    monkeypatch.setattr(selection, "LESS_TIME", 1e-3)
    result = sparseqp.solve(obstacle(8))
    assert result.status == "optimal"
    assert result.message.endswith("would be slower")


def test_iteration_that_proves_slower_gives_way(any_factor_is_slow, monkeypatch):
    monkeypatch.setattr(krylov_form, "STEP", 1e9)
    result = sparseqp.solve(obstacle(8))
    assert result.status == "optimal"
    assert "iterative" not in result.linear_solver
    assert result.message.endswith("proved slower")


def test_convexity_is_judged_without_a_factor_that_does_not_fit(no_factors):
    plate, q = laplacian(8) @ laplacian(8), np.ones(512)
    assert sparseqp.solve(Problem(P=plate, q=q, lb=-1), memory_limit=1e4).status == "optimal"
    with pytest.raises(InputError, match="negative eigenvalue"):
        sparseqp.solve(Problem(P=plate - 0.2 * sp.eye_array(512), q=q, lb=-1), memory_limit=1e4)


def test_a_small_full_problem_is_dense_unplanned_and_can_fall_back(monkeypatch):
    monkeypatch.setattr(selection, "allowed_bytes", lambda *_: pytest.fail("planning"))
    problem = Problem(np.eye(12) + 1, np.ones(12), np.ones((2, 12)))
    dense, sparse = (form.name for form in selection.forms_for(problem.P, problem.A, Settings()))
    assert "dense LAPACK" in dense
    assert "augmented system, embedded" in sparse
