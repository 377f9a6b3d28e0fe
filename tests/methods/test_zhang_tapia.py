from functools import cache
from itertools import pairwise

import numpy as np
import pytest

import sparseqp
from sparseqp.bench import planted
from sparseqp.complementarity import solve_lcp
from sparseqp.methods.zhang_tapia.steps import GAMMA, SIGMA, PrimalDual, StepRule, iterates

BOTH_RULES = pytest.mark.parametrize("steps", ["adaptive", "paper"])
N = 25


def solve(problem, **options):
    return sparseqp.solve(problem, method="zhang-tapia", **options)


def dense_directions(M, x, y):
    """Algorithm 1's two steps for y = Mx + q, from their definition."""
    jacobian = np.diag(y) + x[:, None] * M
    moves = [
        np.linalg.solve(jacobian, change) for change in (-x * y, np.full(len(x), x @ y / len(x)))
    ]
    return [PrimalDual(dx, M @ dx) for dx in moves]


def unsymmetric(seed):
    root, other = np.random.default_rng(seed).normal(size=(2, N, N))
    return root.T @ root / N + other - other.T


@cache
def dense_run(steps):
    """M, and the states and records from an uncentred start down to a gap of 1e-12."""
    M = unsymmetric(0)

    def directions(state):
        return [np.concatenate(step) for step in dense_directions(M, state[:N], state[N:])]

    run = []
    for state, record in iterates(
        np.random.default_rng(1).uniform(1, 9, 2 * N), N, directions, steps
    ):
        run.append((PrimalDual(state[:N], state[N:]), record))
        if N * record["mu"] < 1e-12:
            return M, run
    raise AssertionError("the steps gave out")


def assert_invariants(history, n):
    """Those that can be read from the records of one run with n pairs."""
    for before, after in pairwise(history):
        step, mu = after["step"], before["mu"]
        assert 0 < step <= 1
        expected = (1 - step * (1 - after["sigma"])) * mu + step**2 * after["cross"]  # (2.2)
        assert after["mu"] == pytest.approx(expected, rel=1e-6)
        assert after["cross"] >= -1e-3 * mu  # Lemma 3.3 (i), but for inexact solves
        assert after["omega"] <= n / GAMMA**2  # Lemma 3.3 (ii)
        assert GAMMA * (1 - 1e-4) <= after["least"] <= after["greatest"] <= n


@BOTH_RULES
def test_invariants_on_the_iterates_themselves(steps):
    M, run = dense_run(steps)
    assert_invariants([record for _, record in run], N)
    for (point, _), (after, record) in pairwise(run):
        assert min(after.x.min(), after.y.min()) > 0
        dx, dy = after.x - point.x, after.y - point.y
        assert dx @ dy >= -1e-12 * (point.x @ point.y)
        assert record["mu"] == pytest.approx(after.x @ after.y / N)
        directions = dense_directions(M, *point)
        terms = [a.x / point.x * b.y / point.y for a in directions for b in directions]
        assert record["omega"] == pytest.approx(np.abs(terms).max())  # (3.20)


def test_procedure_2_and_its_restriction():
    M, run = dense_run("paper")
    for (point, _), (_, record) in pairwise(run):
        sigma, omega = record["sigma"], record["omega"]
        least, most = GAMMA**2 * SIGMA / (2 * N), min(24 * N, SIGMA / omega)
        assert (least + most) / 2 <= sigma / omega <= most * (1 + 1e-12)  # (5.4)
        newton, centering = dense_directions(M, *point)
        distance = np.abs(np.divide(newton, centering) + sigma).min()
        assert distance >= (most - least) * omega / (8 * N + 4) * (1 - 1e-9)  # (5.3)


def test_the_restriction_steps_below_a_cluster():
    ones, clearance = PrimalDual(np.ones(2), np.ones(2)), SIGMA / 20
    newton = PrimalDual(np.array([-0.101, -0.094]), np.array([-0.08, 1.0]))
    sigma = StepRule(ones, "paper").centering_parameter(newton, ones, omega=1.0)
    assert sigma == pytest.approx(0.094 - clearance)


def step_along(point, dx, sigma=0.1):
    """Procedure 1's step for a direction that solves the linearised products, and its outcome."""
    mu = np.mean(point.x * point.y)
    dy = (sigma * mu - point.y * (point.x + dx)) / point.x
    zero = PrimalDual(0 * dx, 0 * dx)
    length = StepRule(point, "paper").longest_step(point, PrimalDual(dx, dy), zero, sigma).length
    products = (point.x + length * dx) * (point.y + length * dy)
    return length, products / products.mean()


def test_procedure_1_stops_at_gamma():
    length, shares = step_along(
        PrimalDual(np.ones(4), np.ones(4)), np.array([-3, -0.4, -0.5, -0.6])
    )
    assert length < 1
    assert shares.min() == pytest.approx(GAMMA)


def test_procedure_1_stops_at_the_ceiling():
    point = PrimalDual(np.r_[1500.0, np.ones(1999)], np.ones(2000))
    length, shares = step_along(point, np.r_[-750.0, np.zeros(1999)])
    assert length < 1
    assert shares.max() == pytest.approx(1 / GAMMA)


def test_procedure_1_takes_a_full_step_if_it_can():
    assert step_along(PrimalDual(np.ones(4), np.ones(4)), np.full(4, -0.45))[0] == 1


@BOTH_RULES
@pytest.mark.parametrize("kind", ["dense", "qp", "lcp"])
def test_the_tail_is_superlinear(kind, steps):
    tight = {"eps_abs": 1e-13, "eps_rel": 0, "polish": False, "steps": steps}
    if kind == "dense":
        history = [record for _, record in dense_run(steps)[1]]
    elif kind == "qp":
        problem = planted.optimal(15, 6, seed=2).problem
        history = solve(problem, presolve=False, **tight).history
    else:
        history = solve_lcp(unsymmetric(3), np.cos(np.arange(N)), **tight).history
    last = next(k for k, record in enumerate(history) if record["mu"] < 1e-13)
    assert history[last]["mu"] < 1e-3 * history[last - 1]["mu"]
    assert history[last]["step"] > 0.999
    assert_invariants(history[: last + 1], 2 * N)


@BOTH_RULES
@pytest.mark.parametrize("kind", [{}, {"rank": 0}, {"rank": 4, "degenerate": 0.3, "dependent": 2}])
def test_planted_optima(kind, steps):
    known = planted.optimal(30, 18, seed=4, **kind)
    result = solve(known.problem, steps=steps, polish=False)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(known.objective, rel=1e-6)
    assert result.iterations < 40


def test_verdicts():
    for problem, status in (
        (planted.infeasible(12, 8), "infeasible"),
        (planted.unbounded(12, 8), "unbounded"),
    ):
        result = solve(problem)
        assert result.status == status
        assert sparseqp.verify(problem, result)
