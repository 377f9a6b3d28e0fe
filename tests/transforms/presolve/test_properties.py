import copy

import numpy as np
import pytest

from sparseqp.model.arrays import canonical, largest
from sparseqp.model.residuals import Point, measure
from sparseqp.transforms.presolve import presolve
from tests.transforms.presolve import oracle

SEEDS = range(100)
both_kinds = pytest.mark.parametrize("quadratic", [False, True], ids=["LP", "QP"])


def presolved_problems(**options):
    for seed in SEEDS:
        problem, optimum = oracle.tangled(seed, **options)
        if presolved := presolve(problem):
            yield seed, problem, optimum, presolved


@both_kinds
@pytest.mark.parametrize("decades", [0, 2])
def test_an_optimum_is_undone_to_an_optimum(quadratic, decades):
    checked = 0
    for seed, problem, optimum, presolved in presolved_problems(
        quadratic=quadratic, decades=decades
    ):
        point = oracle.solution(presolved.problem)
        reduced = measure(presolved.problem, point)
        if reduced.error(1e-9, 0) <= 1:
            original = measure(problem, presolved.undo(point))
            expected = pytest.approx(measure(problem, optimum).objective, abs=1e-7)
            assert original.error(1e-8, 0) <= 1, seed
            assert original.objective == expected, seed
            assert reduced.objective == expected, seed
            checked += 1
    assert checked > 0.9 * len(SEEDS)


@both_kinds
def test_limits_of_1e15_cost_no_accuracy(quadratic):
    for seed in SEEDS:
        open_ended, _ = oracle.tangled(seed, quadratic=quadratic, decades=2)
        problem = oracle.with_limits(open_ended, lambda limits: limits.clip(-1e15, 1e15))
        if presolved := presolve(problem):
            near = oracle.with_limits(presolved.problem, oracle.without_huge)
            point = oracle.solution(near)
            before = measure(presolved.problem, point)
            after = measure(problem, presolved.undo(point))
            assert after.primal <= 100 * before.primal + 1e-9, seed
            assert after.dual <= 100 * before.dual + 1e-9, seed


@both_kinds
def test_undo_does_not_magnify_the_errors_of_an_interior_point(quadratic):
    for seed, problem, _, presolved in presolved_problems(quadratic=quadratic):
        point = oracle.solution(presolved.problem, tolerance=1e-4)
        before, after = measure(presolved.problem, point), measure(problem, presolved.undo(point))
        assert max(after[:3]) <= 30 * max(before[:3]) + 1e-11, seed


@both_kinds
def test_no_multiplier_lands_on_an_infinite_limit(quadratic):
    rng = np.random.default_rng(0)
    for seed, problem, _, presolved in presolved_problems(quadratic=quadratic):
        m, n = presolved.problem.A.shape
        _, y, z = presolved.undo(Point(*(rng.normal(size=size) for size in (n, m, n))))
        assert np.isfinite(oracle.support(problem, y, z)), seed


@both_kinds
def test_infeasibility_survives_and_its_proof_is_undone(quadratic):
    proved = 0
    for seed in SEEDS:
        feasible, _ = oracle.tangled(seed, quadratic=quadratic)
        shift = np.random.default_rng(seed).choice([0, 0, 0, 0, -2, 1], feasible.m)
        problem = oracle.changed(feasible, l=feasible.l + shift, u=feasible.u + shift)
        presolved = presolve(problem)
        if presolved and oracle.support(problem, *oracle.best_farkas(problem)) < -1e-3:
            y, z = presolved.undo_farkas(*oracle.best_farkas(presolved.problem))
            assert oracle.support(problem, y, z) < -1e-5, seed
            assert largest(problem.A.T @ y + z) < 1e-8, seed
            proved += 1
    assert proved > 0.4 * len(SEEDS)


@both_kinds
def test_unboundedness_survives_and_its_ray_is_undone(quadratic):
    proved = 0
    for seed in SEEDS:
        bounded, _ = oracle.tangled(seed, quadratic=quadratic)
        shift = np.random.default_rng(seed).choice([0, -20, 10], bounded.n)
        ub = np.where(shift < 0, np.inf, bounded.ub)
        problem = oracle.changed(bounded, q=bounded.q + shift, ub=ub)
        presolved = presolve(problem)
        if presolved and problem.q @ oracle.best_ray(problem) < -1e-3:
            d = presolved.undo_ray(oracle.best_ray(presolved.problem))
            moves = np.r_[problem.A @ d, d]
            assert problem.q @ d < -1e-5, seed
            assert largest(problem.P @ d) < 1e-8, seed
            assert all(moves >= oracle.homogeneous(np.r_[problem.l, problem.lb]) - 1e-8), seed
            assert all(moves <= oracle.homogeneous(np.r_[problem.u, problem.ub]) + 1e-8), seed
            proved += 1
    assert proved > 0.3 * len(SEEDS)


@both_kinds
def test_reduce_recovers_the_point_that_was_undone(quadratic):
    for seed, _, _, presolved in presolved_problems(quadratic=quadratic):
        point = oracle.solution(presolved.problem)
        again = presolved.reduce(presolved.undo(point))
        assert np.allclose(again.x, point.x, atol=1e-8), seed
        assert np.allclose(again.y, point.y, atol=1e-7), seed
        assert np.allclose(again.z, point.z, atol=1e-7), seed


def test_the_input_is_unchanged_and_the_output_canonical():
    for seed in SEEDS:
        problem, _ = oracle.tangled(seed, quadratic=True)
        before = copy.deepcopy(problem)
        reduced = getattr(presolve(problem), "problem", problem)
        for name in ("q", "l", "u", "lb", "ub"):
            assert np.array_equal(getattr(problem, name), getattr(before, name))
        assert (problem.A != before.A).nnz == (problem.P != before.P).nnz == 0
        assert (reduced.P != reduced.P.T).nnz == 0
        for matrix in (reduced.A, reduced.P):
            assert matrix.indices.dtype == matrix.indptr.dtype == np.int32
            assert np.array_equal(matrix.indices, canonical(matrix).indices)
