"""Each compiled kernel against a plain statement of it."""

import numpy as np
import pytest

from sparseqp import Settings
from sparseqp.linalg import NewtonSystem
from sparseqp.linalg.newton.refinement import refine
from sparseqp.linalg.planning.selection import forms_for
from tests.linalg.matrices import random_system


def test_the_product_leaves_out_the_diagonal():
    P, A, diagonal, K = random_system(30, 20, 0.1)
    system, v = NewtonSystem(P, A, forms_for(P, A, Settings())), np.arange(50.0)
    assert system.times(v) == pytest.approx(K @ v - np.repeat([1, -1], [30, 20]) * diagonal * v)
    with pytest.raises(ValueError, match="50 entries"):
        system.times(v[::2])


def test_refinement_mends_a_factor_on_which_plain_refinement_diverges():
    K = random_system(30, 20, 0.1)[3]
    wrong = K.copy()
    wrong[[0, 1, 2], [0, 1, 2]] *= -1
    inverse, rhs = np.linalg.inv(wrong), np.ones(50)
    assert np.abs(np.linalg.eigvals(np.eye(50) - inverse @ K)).max() > 1
    solution, error = refine(K.dot, inverse.dot, np.zeros(50), rhs, np.full(50, 1e10))
    assert error <= 1
    assert K @ solution == pytest.approx(rhs, abs=1e-9)
