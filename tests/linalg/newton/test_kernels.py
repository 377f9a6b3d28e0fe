"""Each compiled kernel against a plain statement of it."""

import numpy as np
import pytest

from sparseqp.linalg.newton._operator import Operator
from sparseqp.linalg.newton.refinement import refine
from tests.linalg.matrices import random_system


def test_the_operator():
    P, A, diagonal, K = random_system(30, 20, 0.1)
    operator, v = Operator(P, A), np.arange(50.0)
    assert operator.times(diagonal, v) == pytest.approx(K @ v)
    assert operator.residual(diagonal, -v, v) == pytest.approx(-v - K @ v)
    assert operator.block_norms(-v) == (29, 49)
    assert operator.block_norms(np.where(v == 40, np.nan, v)) == (29, np.inf)
    assert np.array_equal(operator.shifted(v, 1, 2), v + np.repeat([1, 2], [30, 20]))
    with pytest.raises(ValueError, match="50 entries"):
        operator.times(diagonal, v[::2])


def test_refinement_mends_a_factor_on_which_plain_refinement_diverges():
    K = random_system(30, 20, 0.1)[3]
    wrong = K.copy()
    wrong[[0, 1, 2], [0, 1, 2]] *= -1
    inverse, rhs = np.linalg.inv(wrong), np.ones(50)
    assert np.abs(np.linalg.eigvals(np.eye(50) - inverse @ K)).max() > 1
    solution, error = refine(K.dot, inverse.dot, np.zeros(50), rhs, np.full(50, 1e10))
    assert error <= 1
    assert K @ solution == pytest.approx(rhs, abs=1e-9)
