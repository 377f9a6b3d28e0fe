from fractions import Fraction
from functools import cache

import numpy as np
import pytest
import scipy.sparse as sp

import sparseqp
from sparseqp import InputError, Problem
from sparseqp.exact import as_fraction
from sparseqp.finish.exact import arithmetic, solution
from sparseqp.finish.exact.conditions import Conditions
from sparseqp.finish.exact.convexity import is_convex


@pytest.fixture(params=["flint", "fractions"])
def either_arithmetic(request, monkeypatch):
    if request.param == "flint":
        pytest.importorskip("flint")
    else:
        monkeypatch.setattr(arithmetic, "flint", None)


def assert_kkt(problem, exact):
    """The conditions, stated without any of the code that found the answer."""
    read = np.vectorize(cache(lambda v: as_fraction(v) if np.isfinite(v) else v), otypes=[object])
    P, A = read(problem.P.toarray()), read(problem.A.toarray())
    x, y, z = (np.array(part, dtype=object) for part in (exact.x, exact.y, exact.z))
    assert all(type(entry) is Fraction for entry in [*x, *y, *z, exact.objective])
    assert not (P @ x + read(problem.q) + A.T @ y + z).any()
    for at, price, low, high in ((x, z, problem.lb, problem.ub), (A @ x, y, problem.l, problem.u)):
        assert ((read(low) <= at) & (at <= read(high))).all()
        assert (at == read(low))[price < 0].all() and (at == read(high))[price > 0].all()
    value = x @ (P @ x / 2 + read(problem.q)) + as_fraction(problem.offset)
    assert exact.objective == problem.objective_sign * value


def degenerate_problem(seed, rank, n=14, m=12):
    """Whole numbers, with dependent rows, too many active limits and many zero multipliers."""
    rng = np.random.default_rng(seed)
    root, A = rng.integers(-3, 4, (rank, n)), rng.integers(-3, 4, (m, n))
    A[-2:] = A[:2] + A[2:4]
    x = rng.integers(0, 3, n)
    y, z = rng.integers(0, 2, m), -rng.integers(0, 2, n) * (x == 0)
    u = A @ x + (y == 0) * rng.integers(0, 2, m)
    l = np.where((rng.random(m) < 0.4) & (u == A @ x), u, -np.inf)
    P = 7 * root.T @ root
    q = -(P @ x) - 7 * (A.T @ y + z)
    # In the variable x / 7, so that the answer is not whole.
    problem = Problem(P=7 * P, q=q, A=7 * A, l=l, u=u, lb=0)
    return problem, Fraction(int(x @ P @ x + 2 * q @ x), 14)


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (0.1, "1/10"),
        (1 / 3, "1/3"),
        (-22 / 7, "-22/7"),
        (0.333333333333, "0.333333333333"),
        (1.5e-30, "15e-31"),
        (1e19, "1e19"),
        (123456789.123456, "123456789.123456"),
        (0.1 + 0.2, "0.30000000000000004"),
        (np.float64(-0.0), "0"),
    ],
)
def test_how_floats_are_read(value, expected):
    assert as_fraction(value) == Fraction(expected)


def test_simple_fractions_come_back_and_any_float_survives():
    rng = np.random.default_rng(0)
    for p, q in rng.integers(1, 1000, (1000, 2)).tolist():
        assert as_fraction(p / q) == Fraction(p, q)
    for value in rng.normal(size=500) * 10.0 ** rng.integers(-30, 19, 500):
        assert float(as_fraction(value)) == value
    with pytest.raises(InputError, match="finite"):
        as_fraction(np.inf)


def test_known_answer(either_arithmetic):
    problem = Problem(P=[[2, 0], [0, 4]], q=[-1, -1], A=[[1, 1]], u=[1 / 3], lb=0, offset=0.1)
    result = sparseqp.solve(problem, exact=True)
    assert result.exact.x == [Fraction(2, 9), Fraction(1, 9)]
    assert (result.exact.y, result.exact.z) == ([Fraction(5, 9)], [0, 0])
    assert result.exact.objective == Fraction(-43, 270)
    assert "-43/270" in repr(result)


def test_maximisation_and_only_on_request():
    problem = Problem(q=[-1], A=[[3]], u=[1], objective_sign=-1)
    assert sparseqp.solve(problem, exact=True).exact.objective == Fraction(1, 3)
    assert sparseqp.solve(problem).exact is None


@pytest.mark.parametrize("rank", [0, 3, 14])
@pytest.mark.parametrize("options", [{}, {"polish": False, "eps_abs": 0.1, "eps_rel": 0.1}])
def test_degenerate_problems_even_from_rough_answers(either_arithmetic, rank, options):
    for seed in range(3):
        problem, objective = degenerate_problem(seed, rank)
        exact = sparseqp.solve(problem, exact=True, **options).exact
        assert exact.objective == objective
        assert_kkt(problem, exact)


def test_a_difference_that_floats_cannot_see_decides_the_vertex(either_arithmetic):
    problem = Problem(q=[1, 1 + 1e-15], A=[[1, 1]], l=1, u=1, lb=0)
    assert sparseqp.solve(problem, exact=True, presolve=False).exact.x == [1, 0]


def test_a_singular_first_basis_is_replaced(either_arithmetic, monkeypatch):
    monkeypatch.setattr(solution, "likely_basis", lambda *_: [0, 1])
    problem = Problem(P=[[1009, 1009], [1009, 1009]], q=[-1, -1])
    assert sum(sparseqp.solve(problem, exact=True).exact.x) == Fraction(1, 1009)


def test_infeasible_by_less_than_the_tolerance(either_arithmetic):
    problem = Problem(q=[1, 1], A=[[1, 1]], l=0.1 + 0.2, lb=0, ub=[0.1, 0.2])
    result = sparseqp.solve(problem, exact=True)
    assert (result.status, result.exact) == ("optimal", None)
    assert "have no optimum" in result.message


def test_refusals_say_why(monkeypatch):
    def refusal(problem):
        result = sparseqp.solve(problem, exact=True)
        assert result.exact is None
        return result.message

    assert "status is infeasible" in refusal(Problem(q=[1], lb=1, ub=0))
    assert "at most 600 variables" in refusal(Problem(P=sp.eye(601), q=np.ones(601)))
    slow = Problem(P=[[1009]], q=[1])
    with monkeypatch.context() as patch:
        patch.setattr(solution, "SECONDS", 0.0)
        late = sparseqp.solve(slow, exact=True)
    assert late.exact is None and "time ran out" in late.message
    monkeypatch.setattr(arithmetic, "flint", None)
    assert "python-flint" in refusal(Problem(P=sp.eye(200), q=np.ones(200)))


@pytest.mark.parametrize(
    ("x", "z", "holds"), [(1, 1, True), (2, 0, False), (0, 2, False), (1, 2, False)]
)
def test_the_check_refuses_each_kind_of_flaw(x, z, holds):
    conditions = Conditions(Problem(P=[[1]], q=[-2], ub=1))
    assert conditions.hold_at([arithmetic.rational(x), arithmetic.rational(z)]) == holds


def test_a_huge_answer_still_prints():
    exact = solution.ExactSolution([], [], [], Fraction(10**5000 + 1, 3))
    assert "about 5,000 digits" in repr(exact)


@pytest.mark.parametrize(("name", "optimum"), [("afiro", "-406659/875"), ("sc50a", "-146650/2271")])
def test_netlib(public_data, either_arithmetic, name, optimum):
    problem = sparseqp.read(public_data / "netlib" / f"{name}.mps.gz")
    exact = sparseqp.solve(problem, exact=True).exact
    assert_kkt(problem, exact)
    assert exact.objective == Fraction(optimum)


@pytest.mark.filterwarnings("ignore:P is not positive")
@pytest.mark.parametrize("P", [[[1, 1.00001], [1.00001, 1]], [[1, 1], [1, 1 - 1e-16]]])
def test_an_indefinite_matrix_has_no_exact_answer(either_arithmetic, P):
    result = sparseqp.solve(Problem(P=P, q=[0, 0], lb=-1, ub=1), exact=True)
    assert result.exact is None
    assert "no exact answer: read as fractions, P is not positive semidefinite" in result.message


@pytest.mark.parametrize("seed", range(12))
def test_convexity_is_decided_in_the_last_digit(either_arithmetic, seed):
    rng = np.random.default_rng(seed)
    root = rng.integers(-9, 10, (1 + seed % 5, 8)).astype(float)
    for direction, convex in ((None, True), (np.inf, True), (-np.inf, False)):
        P = root.T @ root
        if direction:
            P[7, 7] = np.nextafter(P[7, 7], direction)
        assert is_convex(Conditions(Problem(P=P, q=np.zeros(8)))) == convex
