import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from sparseqp.bench import generators, planted
from sparseqp.model.residuals import Point, measure

SIZED = [generators.control, generators.portfolio, generators.lasso, generators.svm]
FEASIBLE, INFEASIBLE = 0, 2


def feasibility(p):
    rows = [LinearConstraint(p.A, p.l, p.u)] if p.m else []
    return milp(np.zeros(p.n), constraints=rows, bounds=Bounds(p.lb, p.ub)).status


@pytest.mark.parametrize("generate", SIZED)
@pytest.mark.parametrize("nonzeros", [10_000, 100_000])
def test_size_is_near_the_target(generate, nonzeros):
    problem = generate(nonzeros)
    assert problem.A.nnz + problem.P.nnz == pytest.approx(nonzeros, rel=0.1)


@pytest.mark.parametrize("generate", SIZED)
@pytest.mark.parametrize("nonzeros", [1, 2000])
def test_feasible_at_any_size(generate, nonzeros):
    assert feasibility(generate(nonzeros)) == FEASIBLE


@pytest.mark.parametrize("generate", [*SIZED, lambda _, seed: generators.obstacle(4, seed)])
def test_the_seed_decides(generate):
    first, again, other = (
        np.r_[p.A.data, p.q, p.lb] for p in (generate(1000, seed) for seed in (1, 1, 2))
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_obstacle_has_the_laplacian_spectrum():
    smallest = np.linalg.eigvalsh(generators.obstacle(4).P.toarray())[0]
    assert smallest == pytest.approx(6 - 6 * np.cos(np.pi / 5))


@pytest.mark.parametrize(
    "shape",
    [{}, {"rank": 0}, {"rank": 5, "degenerate": 0.5}, {"dependent": 4}, {"decades": 3}],
)
@pytest.mark.parametrize(("n", "m"), [(1, 5), (30, 20), (20, 60)])
def test_planted_point_is_optimal(n, m, shape):
    problem, x, y, z, objective = planted.optimal(n, m, seed=n, **shape)
    residuals = measure(problem, Point(x, y, z))
    assert residuals.error(1e-12, 1e-12) <= 1
    assert residuals.objective == pytest.approx(objective)
    assert (problem.P.nnz == 0) == (shape.get("rank") == 0)


def test_planted_without_rows():
    problem, *point, _ = planted.optimal(5, 0)
    assert measure(problem, Point(*point)).error(1e-12, 1e-12) <= 1


@pytest.mark.parametrize("seed", range(5))
def test_infeasible(seed):
    assert feasibility(planted.infeasible(30, 20, seed)) == INFEASIBLE


@pytest.mark.parametrize("seed", range(5))
def test_unbounded_is_feasible_and_has_a_ray(seed):
    p = planted.unbounded(30, 20, seed, rank=10)
    assert feasibility(p) == FEASIBLE
    cone = Bounds(np.where(np.isinf(p.lb), -1, 0), np.where(np.isinf(p.ub), 1, 0))
    flat = [LinearConstraint(p.A, 0, 0), LinearConstraint(p.P, 0, 0)]
    assert milp(p.q, constraints=flat, bounds=cone).fun <= -1 + 1e-9
