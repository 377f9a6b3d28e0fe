"""Residuals, certificates and `verify`."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from sparseqp import InputError, Problem, solve, verify
from sparseqp.bench import planted
from sparseqp.model.arrays import largest
from sparseqp.model.residuals import Point, measure

INF = np.inf


def random_point(problem, seed):
    rng = np.random.default_rng(seed)
    return Point(*(rng.normal(size=size) for size in (problem.n, problem.m, problem.n)))


@pytest.mark.parametrize("seed", range(5))
def test_residuals_agree_with_numpy(seed):
    p = planted.optimal(20, 15, seed).problem
    x, y, z = point = random_point(p, seed)
    activity, multiplier = np.r_[p.A @ x, x], np.r_[y, z]
    lower, upper = np.r_[p.l, p.lb], np.r_[p.u, p.ub]
    limit = np.where(multiplier > 0, upper, lower)
    finite = np.isfinite(limit)
    terms = np.array([x @ p.P @ x, p.q @ x, limit[finite] @ multiplier[finite]])
    vectors = [
        activity - activity.clip(lower, upper),
        np.r_[p.P @ x + p.q + p.A.T @ y + z, multiplier[~finite]],
        [terms.sum()],
        activity,
        np.r_[p.P @ x, p.q, p.A.T @ y, z],
        terms,
    ]
    expected = [*(np.abs(vector).max() for vector in vectors), terms[0] / 2 + terms[1]]
    assert measure(p, point) == pytest.approx(expected)


@pytest.mark.parametrize("part", range(3))
@pytest.mark.parametrize("value", [np.nan, INF])
def test_a_point_that_is_not_finite_is_infinitely_wrong(part, value):
    problem, *point, _ = planted.optimal(8, 5)
    point[part][2] = value
    assert measure(problem, Point(*point)).error(1, 1) == INF


def test_largest():
    assert (largest(np.array([1, -3, 2])), largest(np.empty(0))) == (3, 0)
    assert np.isnan(largest(np.array([1, np.nan, 2])))


@pytest.mark.parametrize("field", ["x", "y", "z", "objective"])
def test_a_tampered_answer_is_caught(field):
    problem = planted.optimal(20, 10).problem
    result = solve(problem)
    assert verify(problem, result)
    assert not verify(problem, replace(result, **{field: getattr(result, field) + 1e-4}))


def claim(status, x=(0, 0), y=(0, 0), z=(0, 0), ray=None):
    return SimpleNamespace(status=status, x=x, y=y, z=z, ray=ray)


@pytest.mark.parametrize(
    ("upper", "y", "words"),
    [
        (1, [-1, 1], "contradict each other"),
        (3, [-1, 1], "do not contradict"),
        (1, [0, 0], "do not contradict"),
        (1, [-1, 1 - 1e-7], "not zero"),
        (1, [1, -1], "infinite limit"),
    ],
)
def test_farkas_vectors(upper, y, words):
    problem = Problem(q=[0, 0], A=[[1, 1], [1, 1]], l=[2, -INF], u=[INF, upper])
    found = verify(problem, claim("infeasible", y=y))
    assert words in found.message
    assert found.ok == (words == "contradict each other")


@pytest.mark.parametrize(
    ("x", "ray", "words"),
    [
        ([1, 0], [1, 1], "no end"),
        ([1, 0], None, "no ray"),
        ([1, 0], [0, 0], "does not fall"),
        ([1, 0], [-1, -1], "leaves the bounds"),
        ([1, 0], [1, 2], "leaves a row"),
        ([1, 0], [2, 1], "P times the ray"),
        ([0, 0], [1, 1], "outside the limits"),
        ([1e12, 1e12], [1, 1], "outside the limits"),
    ],
)
def test_rays(x, ray, words):
    problem = Problem(P=[[1, -1], [-1, 1]], q=[-1, 0], A=[[1, -1], [0, 0]], l=[1, 0], lb=0)
    found = verify(problem, claim("unbounded", x=x, ray=ray))
    assert words in found.message
    assert found.ok == (words == "no end")


def test_swapped_arguments_are_refused():
    problem = Problem(q=[0, 0])
    for arguments in (claim("optimal"), problem), (problem, problem):
        with pytest.raises(InputError):
            verify(*arguments)


def test_an_answer_to_another_problem_is_refused():
    with pytest.raises(InputError, match="x has 2 entries, but needs 3"):
        verify(Problem(q=[0, 0, 0]), claim("optimal"))
