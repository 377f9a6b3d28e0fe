"""The predictor-corrector's kernel, against the Newton equations written out."""

import numpy as np
import pytest
import scipy.sparse as sp

from sparseqp.bench import planted
from sparseqp.methods.predictor_corrector.iterate import Direction, Iterate
from sparseqp.model.problem import stacked_limits

N, M = 25, 18


@pytest.fixture(params=range(3))
def state(request):
    problem, rng = planted.optimal(N, M, request.param).problem, np.random.default_rng(0)
    iterate = Iterate(problem)
    activity = np.r_[rng.normal(size=N).clip(problem.lb, problem.ub), np.zeros(M)]
    iterate.place(activity, rng.normal(size=N + M), *rng.uniform(0.2, 3, (2, iterate.sides)))
    return problem, iterate


def solved(problem, iterate, direction):
    K = sp.block_array([[problem.P, problem.A.T], [problem.A, None]]).toarray()
    signs = np.repeat([1, -1], [N, M])
    iterate.solve_by(
        direction, lambda d, rhs: np.linalg.solve(K + np.diag(signs * (d + 1e-13)), rhs)
    )
    return direction


def predictor(problem, iterate):
    direction = Direction(iterate)
    iterate.aim_at_zero(direction)
    return solved(problem, iterate, direction)


def changes(iterate, direction):
    """Those of the sides' slacks and multipliers in a full step, which is taken back."""
    before = np.array(iterate.state()[2:])
    iterate.move(direction, 1, 1)
    found = np.array(iterate.state()[2:]) - before
    iterate.move(direction, -1, -1)
    iterate.evaluate()
    return found


def test_evaluate(state):
    problem, iterate = state
    activity, multiplier, slack, side_multiplier = iterate.state()
    x, (z, y) = activity[:N], np.split(multiplier, [N])
    owner, sign, limit = iterate.side_table()
    lower, upper = stacked_limits(problem)
    activity = np.r_[x, problem.A @ x]
    sides = sign * (activity[owner] - limit) - slack
    equations = (activity - lower)[lower == upper]
    assert iterate.sides == np.isfinite([lower, upper])[:, lower < upper].sum()
    assert iterate.mu == pytest.approx(np.mean(slack * side_multiplier))
    assert iterate.primal_residual == pytest.approx(np.abs(np.r_[sides, equations]).max())
    gradient = problem.P @ x + problem.q + problem.A.T @ y + z
    assert iterate.dual_residual == pytest.approx(np.abs(gradient).max())


def test_a_step_shrinks_the_residuals_in_proportion(state):
    problem, iterate = state
    before = np.array([iterate.primal_residual, iterate.dual_residual])
    direction = predictor(problem, iterate)
    step = min(direction.primal_step, direction.dual_step) / 2
    foreseen = iterate.mu_after(direction, step, step)
    iterate.move(direction, step, step)
    iterate.evaluate()
    assert [iterate.primal_residual, iterate.dual_residual] == pytest.approx((1 - step) * before)
    assert iterate.mu == pytest.approx(foreseen)


def test_each_direction_aims_where_it_says(state):
    problem, iterate = state
    s, p = iterate.state()[2:]
    first, second, third = predictor(problem, iterate), *(Direction(iterate) for _ in "ab")
    ds, dp = changes(iterate, first)
    assert p * ds + s * dp == pytest.approx(-s * p)
    assert first.primal_step == pytest.approx(min(1, 1 / (-ds / s).max()))
    assert first.dual_step == pytest.approx(min(1, 1 / (-dp / p).max()))

    iterate.aim_at_centre(second, first, 0.3, 0.5)
    aim = 0.3 - s * p - 0.5 * ds * dp
    ds, dp = changes(iterate, solved(problem, iterate, second))
    assert p * ds + s * dp == pytest.approx(aim, abs=1e-7)

    iterate.aim_at_outliers(third, second, 0.4, 0.6, 0.1, 1.0)
    products = (s + 0.4 * ds) * (p + 0.6 * dp)
    aim += np.maximum(products.clip(0.1, 1) - products, -1)
    ds, dp = changes(iterate, solved(problem, iterate, third))
    assert p * ds + s * dp == pytest.approx(aim, abs=1e-7)


def test_damped_steps_stay_inside(state):
    direction = predictor(*state)
    primal, dual = state[1].damped_steps(direction)
    assert 0.9 - 1e-12 <= primal / direction.primal_step <= 1 - 1e-6 + 1e-12
    assert 0.9 - 1e-12 <= dual / direction.dual_step <= 1 - 1e-6 + 1e-12
