"""Each safeguard of the Newton system, on a case that needs it."""

import numpy as np
import pytest
import scipy.sparse as sp

from sparseqp.linalg import Accuracy, FactorizationError, Form, NewtonSystem
from sparseqp.linalg.backends import cholmod
from sparseqp.linalg.newton.refinement import refine
from sparseqp.linalg.planning.plans import augmented_plan, normal_plan
from sparseqp.model.arrays import canonical, zeros

N = 50
ONES, TOLERANCE = np.ones(N), Accuracy(1e-8, 1e-8)


class Diagonal(Form):
    """The form of a system without P and A. It refuses small pivots, and an update ruins it."""

    name, direct = "diagonal", True

    def __init__(self, least_pivot=0.0):
        self.least_pivot = least_pivot

    def factor(self, diagonal):
        if diagonal.min() < self.least_pivot:
            raise FactorizationError
        self.inverse = 1 / diagonal

    def modify(self, changed, diagonal):
        self.inverse[changed] = 0.0
        return len(changed), 0

    def solve(self, rhs):
        return self.inverse * rhs


def factored(form, diagonal):
    system = NewtonSystem(zeros(N, N), zeros(0, N), iter([form]))
    system.factor(diagonal)
    return system


def test_a_failed_factorization_is_tried_with_more_regularisation():
    assert factored(Diagonal(least_pivot=1e-6), 0 * ONES).factorizations == 3


def test_regularisation_that_swamps_the_diagonal_is_lowered():
    diagonal = np.logspace(-16, -9, N)
    solution = factored(Diagonal(), diagonal).solve(ONES, TOLERANCE)
    assert diagonal * solution == pytest.approx(ONES, abs=1e-6)


def test_regularisation_rises_where_rounding_does_more_harm():
    """An error in the rows' block that the regularisation does not explain raises that of h."""

    def next_shift(error):
        form = Diagonal()
        form.solve = lambda rhs: np.array([1.0, -1.0 + error])
        system = NewtonSystem(zeros(1, 1), zeros(1, 1), iter([form]))
        system.factor(np.ones(2))
        system.solve(np.ones(2), TOLERANCE, insist=False)
        system.factor(np.zeros(2))
        return 1 / form.inverse[0]

    assert next_shift(0.0) < 1e-9 < 1e-7 < next_shift(1e-4)


def test_a_factor_that_updates_have_worn_is_made_afresh():
    system = factored(Diagonal(), ONES)
    assert system.update_diagonal(np.arange(N), 2 * ONES)
    assert system.solve(ONES, Accuracy(1e-7, 1e-7)) == pytest.approx(ONES / 2)


def test_a_failed_recovery_is_not_repeated_for_the_same_diagonal():
    form = Diagonal()
    form.solve = np.zeros_like
    system = factored(form, ONES)
    system.solve(ONES, TOLERANCE)
    before = system.factorizations
    form.solve = np.ones_like
    system.solve(np.arange(N, dtype=float), Accuracy(1e-14, 1e-14))
    assert system.factorizations == before


def test_after_an_accurate_solve_the_next_goes_unchecked():
    system, tolerance = factored(Diagonal(), ONES), Accuracy(1e-6, 1e-6)
    system.solve(ONES, tolerance)
    system.form.solve = np.zeros_like
    assert not system.solve(2 * ONES, tolerance).any()
    assert (system.solves, system.factorizations) == (2, 1)


def test_refinement_goes_on_longer_while_the_solution_is_useless():
    matrix = np.diag(np.linspace(1, 2, 12))
    given = matrix.dot, np.copy, np.zeros(12), np.ones(12), np.full(12, 1e8)
    assert refine(*given)[1] <= 1 < refine(*given, must_reach=np.inf)[1]


def test_a_pivot_that_cancels_is_repaired():
    form = augmented_plan(zeros(1, 1), canonical(sp.csc_array(np.ones((2, 1))))).form("embedded")
    form.factor(np.array([1.0, 1e-30, 1e-30]))
    assert form.solve(np.array([0.0, 1, 1]))[0] == pytest.approx(1)


@pytest.mark.skipif(not cholmod.available(), reason="scikit-sparse is not installed")
def test_cholmod_gets_a_raised_diagonal_where_a_pivot_cancels():
    form = normal_plan(zeros(1, 1), canonical(sp.csc_array(np.ones((2, 1)))), np.inf).form(
        "cholmod"
    )
    form.factor(np.array([1.0, 1e-30, 1e-30]))
    assert form.solve(np.array([0.0, 1, 1]))[0] == pytest.approx(1)
