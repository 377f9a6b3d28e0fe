"""Random problems whose answer is known by construction."""

import numpy as np
import pytest
import scipy.sparse as sp

import sparseqp
from sparseqp.bench import planted

KINDS = {
    "strictly convex": {},
    "lp": {"rank": 0},
    "singular": {"rank": 5},
    "degenerate lp": {"rank": 0, "degenerate": 0.4},
    "dependent rows": {"rank": 8, "dependent": 8},
    "badly scaled": {"rank": 10, "decades": 3},
    "everything": {"rank": 6, "degenerate": 0.3, "dependent": 5, "decades": 2},
}


def rescaled(problem, seed, decades=2):
    rng = np.random.default_rng(seed)
    r, c = (10 ** rng.uniform(-decades, decades, size) for size in (problem.m, problem.n))
    R, C, p = sp.diags_array(r), sp.diags_array(c), problem
    return sparseqp.Problem(C @ p.P @ C, c * p.q, R @ p.A @ C, r * p.l, r * p.u, p.lb / c, p.ub / c)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("presolve", [True, False])
def test_planted_optimum(kind, presolve):
    for seed in range(8):
        problem, *_, objective = planted.optimal(40, 30, seed, **KINDS[kind])
        result = sparseqp.solve(problem, presolve=presolve)
        assert result.status == "optimal", seed
        assert result.objective == pytest.approx(objective, rel=1e-6, abs=1e-6)
        assert sparseqp.verify(problem, result)


@pytest.mark.parametrize("n", [20, 200, 1200])
def test_weakly_active_limits_leave_x_exact(n):
    for seed in range(3):
        problem, x, *_ = planted.optimal(n, n // 4, seed, degenerate=0.5)
        assert sparseqp.solve(problem).x == pytest.approx(x, abs=1e-8)


@pytest.mark.parametrize("seed", range(5))
def test_a_small_problem_with_weakly_active_limits_is_polished_at_any_tolerance(seed):
    problem, x, *_ = planted.optimal(20, 5, seed, degenerate=0.5)
    assert sparseqp.solve(problem, eps_abs=1e-6, eps_rel=1e-6).x == pytest.approx(x, abs=1e-6)


def test_without_polish_weakly_active_limits_cost_digits():
    problem, x, *_ = planted.optimal(20, 5, 0, degenerate=0.5)
    assert 1e-8 < np.abs(sparseqp.solve(problem, polish=False).x - x).max() < 1e-2


@pytest.mark.parametrize("factor", [1e-14, 1e-8, 1e8, 1e14])
def test_the_size_of_the_objective_does_not_move_x(factor):
    p, x, *_ = planted.optimal(30, 12, 3)
    result = sparseqp.solve(sparseqp.Problem(factor * p.P, factor * p.q, p.A, p.l, p.u, p.lb, p.ub))
    assert result.status == "optimal"
    assert result.x == pytest.approx(x, abs=1e-8)


@pytest.mark.parametrize("rank", [0, 5, None])
@pytest.mark.parametrize("decades", [0, 2])
def test_planted_infeasibility(rank, decades):
    for seed in range(6):
        problem = rescaled(planted.infeasible(30, 20, seed, rank=rank), seed, decades)
        result = sparseqp.solve(problem)
        assert (result.status, result.objective) == ("infeasible", np.inf), seed
        multipliers = np.r_[result.y, result.z]
        limits = np.where(
            multipliers > 0, np.r_[problem.u, problem.ub], np.r_[problem.l, problem.lb]
        )
        support = limits[multipliers != 0] @ multipliers[multipliers != 0]
        assert np.abs(problem.A.T @ result.y + result.z).max() < -1e-6 * support
        assert sparseqp.verify(problem, result)


@pytest.mark.parametrize("rank", [0, 5, None])
@pytest.mark.parametrize("decades", [0, 2])
def test_planted_ray(rank, decades):
    for seed in range(6):
        problem = rescaled(planted.unbounded(30, 20, seed, rank=rank), seed, decades)
        result = sparseqp.solve(problem)
        assert (result.status, result.objective) == ("unbounded", -np.inf), seed
        assert np.abs(problem.P @ result.ray).max() < -1e-6 * (problem.q @ result.ray)
        assert sparseqp.verify(problem, result)
