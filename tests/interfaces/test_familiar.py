import numpy as np
import pytest
import scipy.optimize
import scipy.sparse as sp

import sparseqp
from sparseqp import InputError, linprog, solve_ls, solve_qp
from sparseqp.interfaces import quadratic

P, q = 2 * np.eye(2), np.array([-2.0, -6.0])  # the point nearest to (1, 3)


@pytest.mark.parametrize(
    ("constraints", "x"),
    [
        ({}, [1, 3]),
        ({"G": [1, 1], "h": 3}, [0.5, 2.5]),
        ({"G": sp.csr_matrix([[1, 1], [1, 0]]), "h": [[3], [np.inf]]}, [0.5, 2.5]),
        ({"A": [[1, -1]], "b": [0]}, [2, 2]),
        ({"A": [[1, -1]], "b": [0], "G": [[1, 1]], "h": [3]}, [1.5, 1.5]),
        ({"lb": [2, 0], "ub": [9, 1]}, [2, 1]),
        ({"G": np.zeros((0, 2)), "h": [], "A": [], "b": []}, [1, 3]),
        ({"G": [1, 1], "h": 3, "solver": "osqp", "initvals": [1e3, -1e3]}, [0.5, 2.5]),
    ],
)
def test_solve_qp(constraints, x):
    assert solve_qp(P, q, **constraints) == pytest.approx(x, abs=1e-6)


def test_solve_qp_gives_none_without_a_solution():
    assert solve_qp(P, q, [[1, 1]], [-1], lb=0) is None
    assert solve_qp(0 * P, q) is None
    assert solve_qp(P, q, [[1, 1]], [3], max_iter=0, polish=False) is None


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: solve_qp(P, q, G=[[1, 1]]), "G is given without h"),
        (lambda: solve_qp(P, q, b=[1]), "b is given without A"),
        (lambda: solve_qp(P, q, [[1, 1]], [1, 2]), "h has 2 entries.*row of G"),
        (lambda: solve_qp(P, q, [[1, 1, 1]], [1]), "G has shape"),
        (lambda: solve_qp(P, q, eps=1), "an option must be one of"),
        (lambda: solve_ls(P, [1, 2, 3]), "s has 3 entries"),
        (lambda: solve_ls(P, q, W=np.eye(3)), "W has shape"),
        (lambda: linprog(q, A_eq=[[1, 1]], b_eq=[np.nan]), r"b_eq\[0\] is nan"),
        (lambda: linprog(q, bounds=[(0, 1)] * 3), "bounds has shape"),
        (lambda: linprog(q, integrality=[0, 1]), "no integer variables"),
        (lambda: linprog(q, method="fastest"), "method must be one of"),
    ],
)
def test_errors_use_the_callers_names(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize("shape", [np.asarray, np.diag, sp.diags_array])
def test_weighted_least_squares(shape):
    rng = np.random.default_rng(0)
    R, s, root = rng.normal(size=(30, 8)), rng.normal(size=30), rng.uniform(0.5, 2, 30)
    expected = scipy.optimize.lsq_linear(root[:, None] * R, root * s, (0, 0.2), "bvls").x
    x = solve_ls(R, s, lb=0, ub=0.2, W=shape(root**2), initvals=np.zeros(8))
    assert x == pytest.approx(expected, abs=1e-6)


def test_least_squares_with_rows():
    x = solve_ls(np.eye(3), [1, 3, 5], G=[[0, 0, 1]], h=[4], A=[[1, -1, 0]], b=[0])
    assert x == pytest.approx([2, 2, 4], abs=1e-6)


def test_a_dense_row_does_not_fill_the_problem(monkeypatch):
    def solve(problem, **options):
        assert problem.P.nnz + problem.A.nnz < 5 * n
        return sparseqp.solve(problem, **options)

    n = 2000
    monkeypatch.setattr(quadratic, "solve", solve)
    x = solve_ls(sp.vstack([sp.eye_array(n), np.ones((1, n))]), np.r_[np.zeros(n), n + 1])
    assert x == pytest.approx(np.ones(n), abs=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_linprog_gives_scipys_result(seed):
    rng = np.random.default_rng(seed)
    A_ub, A_eq, inside = rng.normal(size=(12, 8)), rng.normal(size=(2, 8)), rng.random(8)
    bounds = [(0, 1)] * 5 + [(None, 2), (-1, None), (None, None)]
    arguments = (
        rng.normal(size=8),
        A_ub,
        A_ub @ inside + rng.random(12),
        A_eq,
        A_eq @ inside,
        bounds,
    )
    ours, theirs = linprog(*arguments), scipy.optimize.linprog(*arguments)
    assert isinstance(ours, scipy.optimize.OptimizeResult)
    for name in ("status", "success", "x", "fun", "slack", "con"):
        assert ours[name] == pytest.approx(theirs[name], abs=1e-6), name
    for name in ("ineqlin", "eqlin", "lower", "upper"):
        assert ours[name].marginals == pytest.approx(theirs[name].marginals, abs=1e-6), name
        assert ours[name].residual == pytest.approx(theirs[name].residual, abs=1e-6), name


@pytest.mark.parametrize(
    ("bounds", "x"),
    [
        (None, [0, 0]),
        ([], [0, 0]),
        ((1, None), [1, 1]),
        ([(1, 2)], [1, 1]),
        (np.array([[1, 2], [3, 4]]), [1, 3]),
        (scipy.optimize.Bounds([1, 3], 5), [1, 3]),
        (scipy.optimize.Bounds(1), [1, 1]),
    ],
)
def test_linprog_bounds(bounds, x):
    assert linprog([1, 1], bounds=bounds, method="highs").x == pytest.approx(x, abs=1e-6)


@pytest.mark.parametrize(
    ("arguments", "status"),
    [({"A_ub": [[1, 1]], "b_ub": [-1]}, 2), ({"bounds": (2, 1)}, 2), ({"bounds": (None, 0)}, 3)],
)
def test_linprog_without_a_solution(arguments, status):
    result = linprog([1, 1], **arguments)
    assert (result.status, result.success, result.x, result.fun) == (status, False, None, None)
    assert result.eqlin.marginals is None


def test_linprog_options_and_callback():
    rng, seen = np.random.default_rng(0), []
    lp = -rng.random(20), rng.random((15, 20)), np.ones(15)
    with pytest.warns(scipy.optimize.OptimizeWarning, match="simplex_dual_edge"):
        options = {"maxiter": 2, "simplex_dual_edge_weight_strategy": "devex", "polish": False}
        stopped = linprog(*lp, options=options, callback=seen.append)
    assert (stopped.status, stopped.nit, seen[-1].nit) == (1, 2, 2)
    assert linprog(*lp, options={"tol": 0.1}).nit < linprog(*lp).nit
    assert linprog(*lp, x0=np.ones(20)).fun == pytest.approx(linprog(*lp).fun)


@pytest.mark.parametrize("bound", [(np.inf, np.inf), (-np.inf, -np.inf), (np.inf, None)])
def test_linprog_finds_an_infinite_value_infeasible(bound):
    result = sparseqp.linprog([1, 1], bounds=[(0, 1), bound])
    assert (result.status, result.success, result.x) == (2, False, None)
