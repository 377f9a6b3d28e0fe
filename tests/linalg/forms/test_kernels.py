"""Each compiled kernel against a plain statement of it."""

import numpy as np
import pytest
import scipy.sparse as sp

from sparseqp.linalg.forms import _assembly
from sparseqp.linalg.forms._reduced import Product
from sparseqp.model.arrays import canonical
from tests.linalg.matrices import random_system, triangle


def test_the_augmented_triangle():
    P, A, diagonal, K = random_system(30, 20, 0.1)
    start, index, values = triangle(P, A, diagonal)
    assert np.array_equal(sp.csc_array((values, index, start)).toarray(), np.tril(K))


def test_the_product():
    C, B, diagonal, _ = random_system(30, 45, 0.1)
    B = canonical(B.T)
    d, weights = diagonal[:30], diagonal[30:]
    product = Product(B, C)
    product.load(B.data, C.data)
    values = product.values(d, weights)
    expected = C + sp.diags_array(d) + B @ sp.diags_array(weights) @ B.T
    found = sp.csc_array((values, product.index, product.start))
    assert found.toarray() == pytest.approx(np.tril(expected.toarray()))


def test_diagonal_and_sums():
    P, _, weights, _ = random_system(30, 0, 0.1)
    diagonal, sums = _assembly.diagonal_and_sums(canonical(-P), weights)
    assert (diagonal, sums) == (pytest.approx(-P.diagonal()), pytest.approx(P @ weights))
