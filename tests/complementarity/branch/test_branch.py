from dataclasses import replace
from itertools import product

import numpy as np
import pytest
import scipy.sparse as sp

import sparseqp
from sparseqp import Problem, Status
from sparseqp.complementarity import solve_binary_qp, solve_qpcc
from sparseqp.complementarity.branch.curvature import spare_diagonal
from sparseqp.complementarity.search.state import Search
from sparseqp.driver.resolving import Resolver
from sparseqp.io.formats import read_model
from tests.complementarity import instances


@pytest.mark.parametrize(
    ("n", "seed", "rows"),
    [(10, 0, "knapsack"), (16, 1, "mixed"), (10, 0, "narrow"), (12, 1, "narrow")],
)
def test_binary_qps_match_enumeration(n, seed, rows):
    problem = instances.binary_qp(n, seed, rows)
    result, best = solve_binary_qp(problem), instances.best_binary(problem)
    assert result.status == ("optimal" if best < np.inf else "infeasible")
    assert result.objective == pytest.approx(best, abs=1e-9)
    assert result.x is None or set(result.x) <= {0, 1}


@pytest.mark.parametrize("form", ["binary", "pairs"])
def test_small_portfolio_matches_enumeration(form):
    covariance, cost = instances.market(10, seed=0, appetite=0.05)
    problem, pairs, binary = instances.portfolio(covariance, cost, 3, form)
    result = solve_qpcc(problem, pairs, binary=binary)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(instances.best_portfolio(covariance, cost, 3))


def test_eight_of_forty_assets_are_proved_in_few_nodes():
    results = []
    for form in ("binary", "pairs"):
        problem, pairs, binary = instances.portfolio(*instances.market(40, seed=0), 8, form)
        results.append(solve_qpcc(problem, pairs, binary=binary, node_limit=150, time_limit=None))
        assert results[-1].status == "optimal"
        assert np.count_nonzero(results[-1].x[:40]) == 8
    assert results[0].objective == pytest.approx(results[1].objective)


def test_infeasible_only_because_of_the_pairs():
    problem = Problem(q=[0, 0, 0], A=[[2, 2, 2]], l=3, u=3)
    result = solve_binary_qp(problem)
    assert (result.status, result.x, result.bound) == ("infeasible", None, np.inf)


def general_qpcc(seed):
    """Chained pairs, some bounds missing, a singular P and a 0-1 variable; with its optimum."""
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(rng.integers(0, 9), 7))
    P = root.T @ root + np.diag(rng.integers(0, 2, 7))
    A, ub = rng.integers(-3, 4, (3, 7)), np.append(rng.choice([2, 3, np.inf], 6), 1)
    data = {"P": P, "q": 3 * rng.normal(size=7) - 2, "A": A, "u": rng.integers(-3, 5, 3)}
    pairs, best = [(0, 1), (1, 2), (3, 4), (5, 6)], np.inf
    for zeros, last in product(product((0, 1), (3, 4), (5, 6)), (0, 1)):
        lower, upper = np.append(np.zeros(6), last), np.append(ub[:6], last)
        upper[[*zeros, 2 - zeros[0]]] = 0
        best = min(best, sparseqp.solve(Problem(**data, lb=lower, ub=upper)).objective)
    return Problem(**data, lb=0, ub=ub), pairs, best


@pytest.mark.parametrize("seed", range(8))
def test_general_pairs_match_enumeration(seed):
    problem, pairs, best = general_qpcc(seed)
    result = solve_qpcc(problem, pairs, "branch", binary=[6])
    assert result.status == {np.inf: "infeasible", -np.inf: "unbounded"}.get(best, "optimal")
    assert result.objective == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize("method", ["auto", "branch"])
def test_an_unbounded_relaxation_proves_nothing(method):
    tied = Problem(q=[-1, -1], A=[[1, -1]], l=-1, u=2, lb=0)
    result = solve_qpcc(tied, [(0, 1)], method)
    assert (result.status, result.objective) == ("optimal", pytest.approx(-2))
    result = solve_qpcc(Problem(q=[-1, -1], A=[[1, -1]], u=2, lb=0), [(0, 1)], method)
    assert (result.status, result.objective, result.x[0]) == ("unbounded", -np.inf, 0)
    assert result.ray[0] == 0 < result.ray[1]


def test_a_limit_gives_the_best_point_and_a_valid_bound():
    problem = instances.binary_qp(16, 1, "mixed")
    result, best = solve_binary_qp(problem, node_limit=2), instances.best_binary(problem)
    assert (result.status, result.nodes) == ("iteration_limit", 2)
    assert -np.inf < result.bound < best <= result.objective + 1e-9 < np.inf
    assert result.gap == result.objective - result.bound
    assert solve_binary_qp(problem, time_limit=0).status == "time_limit"
    assert solve_binary_qp(problem, callback=lambda record: True).status == "interrupted"


def fail_solves(monkeypatch, fails):
    real = Search.solve

    def solve(search, problem, family, start=None):
        result = real(search, problem, family, start)
        return replace(result, status=Status.NUMERICAL_ERROR) if fails(problem, family) else result

    monkeypatch.setattr(Search, "solve", solve)


def test_a_node_that_fails_is_split_and_not_pruned(monkeypatch):
    problem = instances.binary_qp(5, 3)
    fail_solves(monkeypatch, lambda _, family: family == "relaxation")
    result = solve_binary_qp(problem, method="branch")
    assert result.status == "optimal"
    assert result.objective == pytest.approx(instances.best_binary(problem))


def test_a_convex_solve_that_fails_is_tried_again_with_presolve(monkeypatch):
    real = Search._solve

    def solve(search, problem, settings, *rest):
        result = real(search, problem, settings, *rest)
        return result if settings.presolve else replace(result, status=Status.NUMERICAL_ERROR)

    monkeypatch.setattr(Search, "_solve", solve)
    assert solve_binary_qp(instances.binary_qp(5, 3), method="branch").status == "optimal"


def test_a_leaf_that_fails_keeps_the_gap_open(monkeypatch):
    problem = instances.binary_qp(5, 3)
    best = solve_binary_qp(problem, method="branch")
    fail_solves(monkeypatch, lambda node, _: ((node.lb <= best.x) & (best.x <= node.ub)).all())
    result = solve_binary_qp(problem, method="branch")
    assert result.status == "inaccurate"
    assert result.bound <= best.objective < result.objective


def test_maximisation_reports_an_upper_bound(capsys):
    knapsack = Problem(q=[-6, -5, -4], A=[[4, 3, 2]], u=[6.5], offset=-1, objective_sign=-1)
    result = solve_binary_qp(knapsack, verbose=True)
    assert (result.objective, result.bound) == pytest.approx((11, 11))
    assert "bound" in capsys.readouterr().out and "optimal" in str(result)
    assert solve_binary_qp(knapsack, method="penalty").bound > 11


def test_spare_diagonal_finds_specific_variances_and_stays_convex():
    rng = np.random.default_rng(0)
    loadings, specific = rng.normal(size=(30, 3)), rng.uniform(0.1, 1, 30)
    singular = np.ones((2, 2))
    P = sp.csc_array(sp.block_diag([loadings @ loadings.T + np.diag(specific), singular, [[2]]]))
    spare = spare_diagonal(P, np.ones(33, bool))
    assert spare == pytest.approx([*specific, 0, 0, 2], rel=0.01)
    assert np.linalg.eigvalsh(P.toarray() - np.diag(spare))[0] > -1e-12


@pytest.mark.parametrize("name", ["exmip1", "exmip1.5", "nw460", "pack1", "small_mip", "tp3"])
def test_public_files_match_highs(public_data, name):
    highspy = pytest.importorskip("highspy")
    path = public_data / "mps_dialects" / f"{name}.mps"
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    highs.run()
    result = solve_binary_qp(*read_model(path))
    assert result.status == highs.modelStatusToString(highs.getModelStatus()).lower()
    assert result.x is None or result.objective == pytest.approx(highs.getObjectiveValue())


def test_child_nodes_modify_the_factor_of_their_parents(monkeypatch):
    results, solve_node = [], Resolver.solve

    def recording(*arguments):
        results.append(solve_node(*arguments))
        return results[-1]

    monkeypatch.setattr(Resolver, "solve", recording)
    result = solve_qpcc(instances.binary_qp(22, 1, "mixed"), [], "branch", binary=range(22))
    assert result.status == "optimal"
    modified = [r for r in results if r.updates + r.downdates and not r.factorizations]
    assert len(modified) > result.nodes / 4
