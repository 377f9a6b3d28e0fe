"""Each compiled kernel against a plain statement of it."""

import numpy as np
import pytest
import scipy.sparse as sp

from sparseqp.linalg.backends import _symbolic, cholmod
from sparseqp.linalg.backends.embedded._ldl import SupernodalLDL
from sparseqp.linalg.backends.ordering import analyse
from sparseqp.model.arrays import canonical, zeros
from tests.linalg.matrices import random_system, triangle


def test_transpose():
    A = random_system(30, 20, 0.1)[1]
    start, index, source = _symbolic.transpose(A.indptr, A.indices, 20)
    assert np.array_equal(
        sp.csr_array((A.data[source], index, start), A.shape).toarray(), A.toarray()
    )


@pytest.mark.parametrize("seed", range(4))
def test_tree_and_counts_are_those_of_dense_elimination(seed):
    P, A, diagonal, K = random_system(40, 25, 0.04, seed)
    given = np.random.default_rng(seed).permutation(65).astype(np.int32)
    order, parent, counts, *_ = _symbolic.eliminate(*triangle(P, A, diagonal)[:2], given)

    def filled(order):
        pattern = K[np.ix_(order, order)] != 0
        for j in range(65):
            pattern[j:, j:] |= np.outer(pattern[j:, j], pattern[j:, j])
        return np.tril(pattern)

    below = np.tril(filled(order), -1)
    assert np.array_equal(counts, filled(order).sum(axis=0))
    assert np.array_equal(parent, np.where(below.any(axis=0), below.argmax(axis=0), -1))
    assert counts.sum() == filled(given).sum()


@pytest.mark.parametrize(
    ("n", "m", "density"), [(3, 0, 1), (60, 40, 0.02), (200, 150, 0.015), (300, 200, 0.1)]
)
@pytest.mark.parametrize("with_cholmod", [True, False])
def test_ldl_solves(n, m, density, with_cholmod, monkeypatch):
    if not with_cholmod:
        monkeypatch.setattr(cholmod, "available", lambda: False)
    P, A, diagonal, K = random_system(n, m, density)
    start, index, values = triangle(P, A, diagonal)
    found = analyse(start, index)
    ldl = SupernodalLDL(start, index, found.order, found.parent, found.counts, n)
    ldl.factor(values)
    assert ldl.repairs == 0
    rhs = np.arange(n + m, dtype=float)
    assert ldl.solve(rhs) == pytest.approx(np.linalg.solve(K, rhs), abs=1e-8)


def test_ldl_repairs_a_pivot_that_cancels():
    start, index, values = triangle(
        canonical(sp.csc_array(np.ones((2, 2)))), zeros(0, 2), np.zeros(2)
    )
    found = analyse(start, index)
    ldl = SupernodalLDL(start, index, found.order, found.parent, found.counts, 2)
    ldl.factor(values)
    assert (ldl.repairs, ldl.deficit) == (1, 0)
    assert ldl.solve(np.ones(2)).sum() == pytest.approx(1)
