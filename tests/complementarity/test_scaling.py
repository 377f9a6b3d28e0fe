"""One large number must not set the tolerance of the other rows, pairs and costs."""

from itertools import product

import numpy as np
import pytest

from sparseqp import Problem
from sparseqp.complementarity import (
    solve_binary_qp,
    solve_goal_program,
    solve_horizontal_lcp,
    solve_lcp,
    solve_over_efficient_set,
    solve_qpcc,
)

KINDS = "row", "cancelling row", "cost", "offset", "big-M"


def in_horizontal_form(M, q):
    return solve_horizontal_lcp(2 * np.array(M), -2 * np.eye(len(q)), -2 * np.array(q))


@pytest.mark.parametrize("solve", [solve_lcp, in_horizontal_form])
@pytest.mark.parametrize("huge", [1e9, -1e9, 1e12])
def test_each_row_of_an_lcp_holds(solve, huge):
    result = solve(np.eye(2), [huge, -1])
    assert result.status == "optimal"
    assert result.x == pytest.approx([max(-huge, 0), 1])


@pytest.mark.parametrize("solve", [solve_lcp, in_horizontal_form])
@pytest.mark.parametrize("q", [[1e9, -1e9 - 1, 0], [1, -2, 1e9], [1, -2, -1e9]])
def test_huge_terms_hide_no_contradiction_in_an_lcp(solve, q):
    result = solve([[1, -1, 0], [-1, 1, 0], [0, 0, 1]], q)
    assert result.status == "infeasible"
    assert result.certificate / result.certificate[0] == pytest.approx([1, 1, 0])


def test_a_matrix_that_is_monotone_only_as_rounded_data_gets_a_warning():
    with pytest.warns(UserWarning, match="M is not monotone.*rounded data"):
        assert solve_lcp([[1, 1 + 1e-6], [1 + 1e-6, 1]], [1, 1]).status == "optimal"


def badly_scaled_binary_qp(seed):
    """A 0-1 QP in whole numbers, and its optimum without the offset, by exact enumeration."""
    rng, kind, n = np.random.default_rng(seed), KINDS[seed % len(KINDS)], 6
    root, huge = rng.integers(-2, 3, (seed % 3, n)), 10 ** int(rng.integers(7, 12))
    P, q = 2 * root.T @ root, rng.integers(-9, 10, n)
    A, u = rng.integers(-4, 6, (3, n)), rng.integers(-2, 7, 3)
    if kind == "row":
        A[0], u[0] = A[0] * huge, u[0] * huge
    elif kind == "cancelling row":
        A[0, 0], u[0], q[0] = huge, u[0] + huge, -50
    elif kind == "cost":
        q[0] = rng.choice([-huge, huge])
    elif kind == "big-M":
        A[0, 0] = -huge
    points = np.array(list(product((0, 1), repeat=n)))
    points = points[(points @ A.T <= u).all(axis=1)]
    values = ((points @ P // 2 + q) * points).sum(axis=1).astype(float)
    return Problem(P=P, q=q, A=A, u=u, offset=huge * (kind == "offset")), values.min(initial=np.inf)


def badly_scaled_qpcc(seed):
    """Separable pairs, with one huge cost, limit or offset: each pair takes its better side."""
    rng, huge = np.random.default_rng(seed), 10.0 ** (7 + seed % 5)
    q, u = rng.integers(-9, 4, 7).astype(float), rng.integers(1, 7, 7).astype(float)
    q[6] = [-huge, huge, -1][seed % 3]
    u[rng.integers(6)] = huge
    x = np.clip(-q, 0, u)
    values = x * (x / 2 + q)
    problem = Problem(P=np.eye(7), q=q, A=np.eye(7), u=u, lb=0, offset=huge * (seed % 2))
    return problem, values[:6].reshape(3, 2).min(axis=1).sum() + values[6]


@pytest.mark.parametrize("seed", range(15))
@pytest.mark.parametrize("method", ["auto", "branch"])
def test_badly_scaled_binary_qps_match_enumeration(seed, method):
    problem, best = badly_scaled_binary_qp(seed)
    result = solve_binary_qp(problem, method=method)
    assert result.status == ("optimal" if best < np.inf else "infeasible")
    assert result.objective - problem.offset == pytest.approx(best, abs=1e-3, rel=0)


@pytest.mark.parametrize("seed", range(6))
def test_badly_scaled_pairs_take_their_better_sides(seed):
    problem, best = badly_scaled_qpcc(seed)
    result = solve_qpcc(problem, [(0, 1), (2, 3), (4, 5)])
    assert result.status == "optimal"
    assert result.objective - problem.offset == pytest.approx(best, abs=1e-3, rel=0)


def test_a_big_m_switch_that_is_off_lets_nothing_through():
    problem = Problem(q=[-1, 10], A=[[1, -1e9]], u=[0], lb=0, ub=[5, 1])
    result = solve_binary_qp(problem, [1])
    assert result.status == "optimal"
    assert result.x == pytest.approx([0, 0], abs=1e-7)


def test_applications_beside_a_huge_row():
    limits = {"A": [[1, 2], [1, 0]], "u": [5, 1e9], "lb": 0, "offset": 1e9}
    goal = solve_goal_program(Problem(q=[0, 0], **limits), np.eye(2), [1, 1], over=[-2, -5])
    assert (goal.status, list(goal.x.round(6))) == ("optimal", [5, 0])
    nearest = solve_over_efficient_set(Problem(P=np.eye(2), q=[0, 0], **limits), -np.eye(2))
    assert (nearest.status, list(nearest.x.round(6))) == ("optimal", [1, 2])
