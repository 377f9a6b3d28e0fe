"""Each compiled kernel against a plain statement of it."""

import numpy as np
import pytest
import scipy.sparse as sp

from sparseqp.linalg._operator import Operator
from sparseqp.linalg.backends import _symbolic, cholmod
from sparseqp.linalg.backends._ldl import SupernodalLDL
from sparseqp.linalg.backends.ordering import analyse
from sparseqp.linalg.forms import _assembly
from sparseqp.linalg.refinement import refine
from sparseqp.model.arrays import canonical, zeros


def random_system(n, m, density, seed=0):
    rng = np.random.default_rng(seed)
    root = sp.random_array((n // 3, n), density=density, rng=rng)
    P, A = canonical(root.T @ root), canonical(sp.random_array((m, n), density=density, rng=rng))
    diagonal = rng.uniform(0.5, 2, n + m)
    K = sp.block_array([[P, A.T], [A, None]]).toarray()
    return P, A, diagonal, K + np.diag(np.repeat([1, -1], [n, m]) * diagonal)


def triangle(P, A, diagonal):
    start, index, values = _assembly.augmented_triangle(P, A)
    _assembly.write_diagonal(start, values, values[start[:-1]], diagonal, A.shape[1])
    return start, index, values


def test_the_augmented_triangle():
    P, A, diagonal, K = random_system(30, 20, 0.1)
    start, index, values = triangle(P, A, diagonal)
    assert np.array_equal(sp.csc_array((values, index, start)).toarray(), np.tril(K))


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
    order, parent, counts = _symbolic.eliminate(*triangle(P, A, diagonal)[:2], given)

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
    assert ldl.factor(values) == 0
    rhs = np.arange(n + m, dtype=float)
    assert ldl.solve(rhs) == pytest.approx(np.linalg.solve(K, rhs), abs=1e-8)


def test_ldl_repairs_a_pivot_that_cancels():
    start, index, values = triangle(
        canonical(sp.csc_array(np.ones((2, 2)))), zeros(0, 2), np.zeros(2)
    )
    found = analyse(start, index)
    ldl = SupernodalLDL(start, index, found.order, found.parent, found.counts, 2)
    assert (ldl.factor(values), ldl.deficit) == (1, 0)
    assert ldl.solve(np.ones(2)).sum() == pytest.approx(1)


def test_the_product():
    C, B, diagonal, _ = random_system(30, 45, 0.1)
    B = canonical(B.T)
    d, weights, v, s = diagonal[:30], diagonal[30:], np.arange(45.0), np.arange(30.0)
    product = _assembly.Product(B, C)
    product.load(B.data, C.data)
    values = np.empty(len(product.index))
    product.fill(d, weights, values)
    expected = C + sp.diags_array(d) + B @ sp.diags_array(weights) @ B.T
    found = sp.csc_array((values, product.index, product.start))
    assert found.toarray() == pytest.approx(np.tril(expected.toarray()))
    assert product.push(v) == pytest.approx(B @ (weights * v))
    assert product.pull(v, s) == pytest.approx(weights * (v - B.T @ s))


def test_diagonal_and_sums():
    P, _, weights, _ = random_system(30, 0, 0.1)
    diagonal, sums = _assembly.diagonal_and_sums(canonical(-P), weights)
    assert (diagonal, sums) == (pytest.approx(-P.diagonal()), pytest.approx(P @ weights))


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
