"""One large number hides no conflict, and costs no small row its accuracy."""

import numpy as np
import pytest
from numpy import inf

from sparseqp.model.problem import Problem
from sparseqp.model.residuals import Point
from sparseqp.transforms.presolve import presolve
from tests.transforms.presolve.test_rules import COUPLED, coupled_and

large = pytest.mark.parametrize("M", [1e6, 1e8, 1e10, 1e12])


def conflicts(M, gap):
    yield Problem(COUPLED, [1, 2, 3], [[1, 0, 0]], l=M + gap, ub=M)
    yield Problem(COUPLED, [1, 2, 3], [[1, 1, 0]], l=M + 1 + gap, lb=0, ub=[M, 1, 1])
    yield Problem(COUPLED, [1, 2, 3], [[1, 1, 1], [2, 2, 2]], [M + gap, -inf], [inf, 2 * M])
    yield Problem(COUPLED, [1, 2, 3], [[1, M, 0]], u=M - gap, lb=[0, 1, 0], ub=1)
    yield Problem(q=[1, 1], A=[[1, 1], [1, 1]], l=[M, M + gap], u=[M, M + gap], lb=0)


def rows_left(problem):
    return getattr(presolve(problem), "problem", problem).m


@pytest.mark.parametrize("M, gap", [(1e6, 1), (1e10, 1), (1e12, 1), (1, 7e-8), (1, 1e-14)])
def test_a_conflict_stays(M, gap):
    assert all(rows_left(problem) for problem in conflicts(M, gap))


def test_a_conflict_of_a_few_ulps_stays_if_a_tolerance_could_see_it():
    assert all(rows_left(problem) for problem in conflicts(4e6, 4e-9))


@large
def test_a_big_m_row_that_can_be_violated_stays(M):
    assert rows_left(Problem(COUPLED, [1, 2, 3], [[1, M, 0]], u=M + 2, lb=0, ub=[3, 1, 1])) == 1


@pytest.mark.parametrize("M", [1e9, 1e10, 1e12])
def test_a_budget_is_not_substituted_into_small_rows(M):
    A = [[0, 0, 1, 3], [1, 1, 0, 1]]
    assert presolve(Problem(coupled_and(0), [1, 2, 3, 1], A, [M, 0], [M, 1])) is None


@large
def test_a_variable_computed_from_large_terms_keeps_its_small_bound(M):
    doubleton = Problem(coupled_and(0), [1, 2, 3, 1], [[0, 0, 0.7, 3]], M, M, 0.1, [1, 1, inf, 0.3])
    merged = Problem(
        coupled_and(0, 0), [1, 2, 3, 1, 1], [[1, 1, 1, 1, 1]], 0, 0, 0.1, [1, 1, 1, 0.3, M]
    )
    for problem in (doubleton, merged):
        presolved = presolve(problem)
        reduced = presolved.problem
        for corner in (reduced.lb, reduced.ub):
            x = presolved.undo(Point(corner, np.zeros(reduced.m), np.zeros(reduced.n))).x
            assert 0.1 <= x[3] <= 0.3
