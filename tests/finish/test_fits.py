"""Fitting problems whose data are shifted, tiny or unscaled: a small gap says little about x."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import isotonic_regression

from sparseqp import Problem, solve, verify


def differences(n, order):
    return sp.csr_array(np.diff(np.eye(n), order, axis=0))


@pytest.mark.parametrize("n", [10, 100, 700])
@pytest.mark.parametrize(("level", "scale"), [(0, 1e-4), (0, 1e-8), (300, 1), (1e4, 1), (1e6, 1)])
def test_isotonic_regression(n, level, scale):
    t = np.arange(n)
    y = level + scale * (t / n + 0.3 * np.sin(t * t))
    result = solve(Problem(sp.eye_array(n), -y, differences(n, 1), l=0))
    right = isotonic_regression(y).x
    assert result.status == "optimal"
    assert result.polished
    assert abs(result.x - right).max() <= 1e-7 * np.ptp(right)


def trend(n, level, seed):
    y = level + 0.01 * np.cumsum(np.random.default_rng(seed).normal(size=n))
    D, eye = differences(n, 2), sp.eye_array(n - 2)
    P, q = sp.diags_array(np.r_[np.ones(n), np.zeros(n - 2)]), np.r_[-y, np.ones(n - 2)]
    result = solve(Problem(P, q, sp.block_array([[D, -eye], [-D, -eye]]), u=0))
    assert result.status == "optimal"
    return result.x[:n]


@pytest.mark.parametrize("n", [200, 500])
@pytest.mark.parametrize("seed", range(3))
def test_a_trend_moves_with_its_level(n, seed):
    right = trend(n, 0, seed)
    for level in (7, 300, 1e4):
        assert abs(trend(n, level, seed) - level - right).max() <= 1e-6 * np.ptp(right)


@pytest.mark.parametrize("n", [30, 60, 200])
@pytest.mark.parametrize("seed", range(3))
def test_quantile_regression_on_unix_times_is_that_on_hours(n, seed):
    rng = np.random.default_rng(seed)
    noise, y = rng.normal(size=n), 1 + np.arange(n) / n + rng.standard_t(2, n)

    def fit(times):
        X = np.c_[np.ones(n), times, noise]
        q = np.r_[np.zeros(6), [0.8] * n, [0.2] * n]
        problem = Problem(q=q, A=np.c_[X, -X, np.eye(n), -np.eye(n)], l=y, u=y, lb=0)
        result = solve(problem)
        assert result.status == "optimal"
        assert verify(problem, result)
        return result.objective

    assert fit(1.7e9 + 3600 * np.arange(n)) == pytest.approx(fit(np.arange(n)), rel=1e-7)


@pytest.mark.parametrize(("n", "seed"), [(100, 3), (200, 0), (300, 0)])
def test_the_dual_of_an_svm_on_unscaled_features_has_the_value_of_its_primal(n, seed):
    y, C = np.where(np.arange(n) % 2, 1.0, -1.0), 1e3
    X = (np.random.default_rng(seed).normal(size=(n, 3)) + y[:, None] / 2 + 2) * [1, 10, 100]
    dual = solve(Problem(X @ X.T * np.outer(y, y), -np.ones(n), y[None], 0, 0, 0, C))
    P, q = np.diag(np.r_[np.ones(3), np.zeros(n + 1)]), np.r_[np.zeros(4), [C] * n]
    A, lb = np.c_[X * y[:, None], y, np.eye(n)], np.r_[[-np.inf] * 4, np.zeros(n)]
    assert dual.status == "optimal"
    assert dual.objective == pytest.approx(-solve(Problem(P, q, A, l=1, lb=lb)).objective, rel=1e-6)
