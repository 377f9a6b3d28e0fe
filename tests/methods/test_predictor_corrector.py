"""Problems that need one of the method's safeguards."""

import numpy as np
import pytest
import scipy.sparse as sp

from sparseqp import Problem, solve, verify
from sparseqp.bench import planted


def test_multipliers_far_beyond_the_start_are_reached():
    """The nearest convex sequence to a concave one is a line, held by multipliers of size n^2."""
    n = 2000
    t = np.linspace(0, 1, n)
    target = np.sin(np.pi * t)
    A = sp.diags_array([1.0, -2.0, 1.0], offsets=[0, 1, 2], shape=(n - 2, n))
    result = solve(Problem(P=sp.eye_array(n), q=-target, A=A, l=0), eps_abs=1e-8, eps_rel=1e-12)
    assert result.status == "optimal"
    assert result.iterations < 45
    assert result.x == pytest.approx(target.mean(), abs=1e-6)


@pytest.mark.parametrize("huge", [1e9, 1e15, 1e19])
def test_limits_that_stand_for_infinity_cost_little(huge):
    p, *_, objective = planted.optimal(50, 30, 5)
    limits = (np.clip(side, -huge, huge) for side in (p.l, p.u, p.lb, p.ub))
    result = solve(Problem(p.P, p.q, p.A, *limits))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(objective)
    assert result.iterations <= solve(p).iterations + 4


def test_a_long_row_of_large_terms_does_not_hide_the_gap():
    rng = np.random.default_rng(0)
    n = 20_000
    A = rng.uniform(0, 1e9, (2, n))
    b = A @ rng.uniform(0, 1, n)
    problem = Problem(P=sp.eye_array(n), q=-rng.normal(size=n), A=A, l=b, u=b, lb=0)
    result = solve(problem, eps_abs=1e-9, eps_rel=1e-13)
    assert verify(problem, result, eps_abs=1e-9, eps_rel=1e-13)


@pytest.mark.parametrize("iterations", [1, 2, 3])
def test_the_record_of_a_poor_iterate_agrees_with_its_full_measure(iterations):
    problem = planted.optimal(40, 30, 0).problem
    result = solve(problem, max_iter=iterations, presolve=False, polish=False)
    names = "primal", "dual", "gap", "objective"
    recorded = [result.history[-1][name] for name in names]
    measured = [getattr(result.residuals, name) for name in names]
    assert recorded == pytest.approx(measured, rel=1e-9, abs=1e-10)
