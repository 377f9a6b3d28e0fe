"""Dense input and dense runs give what the sparse paths give."""

import numpy as np
import pytest
import scipy.sparse as sp

from sparseqp import InputError, Problem, Settings
from sparseqp.linalg import SystemPool
from sparseqp.model.inputs import as_matrix
from sparseqp.model.residuals import Point, measure
from sparseqp.transforms.scaling import Scaling

LAYOUTS = {
    "C": np.ascontiguousarray,
    "Fortran": np.asfortranarray,
    "reversed view": lambda array: array[::-1, ::-1],
    "strided view": lambda array: array[::2, 1::3],
    "repeated row": lambda array: np.broadcast_to(array[0], array.shape),
    "other byte order": lambda array: array.astype(array.dtype.newbyteorder()),
    "float32": lambda array: array.astype(np.float32),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("density", [0, 0.4, 1])
def test_an_array_becomes_the_canonical_matrix(layout, density):
    rng = np.random.default_rng(0)
    array = LAYOUTS[layout](rng.normal(size=(23, 53)) * (rng.random((23, 53)) < density))
    found, expected = as_matrix("A", array), sp.csc_array(array.astype(float))
    assert found.shape == expected.shape and not np.shares_memory(found.data, array)
    for part in ("data", "indices", "indptr"):
        assert np.array_equal(getattr(found, part), getattr(expected, part))


@pytest.mark.parametrize("place", [(1, 0), (16, 15), (3, 36), (36, 35)])
def test_every_part_of_a_full_hessian_is_checked(place):
    P = np.ones((37, 37)) + np.eye(37)
    P[place] += 1e-12
    assert np.array_equal(Problem(P, np.zeros(37)).P.toarray(), (P + P.T) / 2)
    P[place] += 1e-6
    with pytest.raises(InputError, match="not symmetric"):
        Problem(P, np.zeros(37))
    P[place] = np.nan
    with pytest.raises(InputError, match=rf"P\[{place[0]}, {place[1]}\] is nan"):
        Problem(P, np.zeros(37))


def patchwork(rng):
    """Blocks on and off the diagonal, a lone run, a run with a gap, and scattered entries."""
    P, A = np.zeros((90, 90)), np.zeros((40, 90))
    P[2:21, 2:21], P[60:75, 30:47], P[85, 22:29] = 1, 1, 1
    A[3:30, 5:20], A[4:31, 20:25], A[:, 40], A[:, 50], A[7, 50], A[9, 60:] = 1, 1, 1, 1, 0, 1
    P, A = P * rng.normal(size=P.shape), A * rng.normal(size=A.shape)
    return P + P.T, A


def test_products_and_measures_of_runs():
    rng = np.random.default_rng(1)
    P, A = patchwork(rng)
    x, y, q = rng.normal(size=90), rng.normal(size=40), rng.normal(size=90)
    problem = Problem(P, q, A, l=0, u=0)
    system = SystemPool().system(problem.P, problem.A, Settings())
    assert system.times(np.r_[x, y]) == pytest.approx(np.r_[P @ x + y @ A, A @ x], abs=1e-12)
    found = measure(problem, Point(x, y, np.zeros(90)))
    assert found.primal == pytest.approx(abs(A @ x).max())
    assert found.dual == pytest.approx(abs(P @ x + q + y @ A).max())
    assert found.quadratic_terms == pytest.approx(abs(x) @ abs(P) @ abs(x))


def test_scaling_does_not_depend_on_runs():
    rng = np.random.default_rng(2)
    P, A = patchwork(rng)
    A *= 10 ** rng.uniform(-4, 4, (40, 1))
    columns, rows = rng.permutation(90), rng.permutation(40)
    runs = Scaling(Problem(P, np.ones(90), A)).problem
    shuffled = Scaling(Problem(P[columns][:, columns], np.ones(90), A[rows][:, columns])).problem
    assert np.array_equal(runs.P.toarray()[columns][:, columns], shuffled.P.toarray())
    assert np.array_equal(runs.A.toarray()[rows][:, columns], shuffled.A.toarray())
