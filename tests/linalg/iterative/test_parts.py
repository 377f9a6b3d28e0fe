"""The Krylov methods and the preconditioners, each on its own."""

from itertools import islice

import numpy as np
import pytest
import scipy.sparse as sp

from sparseqp.linalg import PINNED, FactorizationError
from sparseqp.linalg.iterative._incomplete import IncompleteLDL
from sparseqp.linalg.iterative.curvature import least_curvature
from sparseqp.linalg.iterative.incomplete import Incomplete
from sparseqp.linalg.iterative.krylov import conjugate_gradients, minres
from sparseqp.linalg.iterative.multigrid import Multigrid, suits_multigrid
from sparseqp.model.arrays import canonical
from tests.linalg.iterative.systems import laplacian, random_system, whole


def natural(size):
    return np.arange(size, dtype=np.int32)


def steps_to_converge(matrix, preconditioner):
    rhs = np.random.default_rng(0).normal(size=matrix.shape[0])
    iterates = conjugate_gradients(matrix.__matmul__, preconditioner.apply, rhs)
    return next(k for k, (_, left) in enumerate(iterates, 1) if np.abs(left).max() < 1e-8)


@pytest.mark.parametrize(("method", "negative"), [(conjugate_gradients, 0), (minres, 5)])
def test_iterates_carry_their_residual_and_end_at_the_solution(method, negative):
    rng = np.random.default_rng(0)
    basis = np.linalg.qr(rng.normal(size=(12, 12)))[0]
    matrix = basis * np.where(np.arange(12) < negative, -1, 1) * rng.uniform(1, 9, 12) @ basis.T
    rhs, weights = rng.normal(size=12), rng.uniform(0.5, 2, 12)
    for solution, residual in islice(method(matrix.__matmul__, weights.__mul__, rhs), 12):
        np.testing.assert_allclose(residual, rhs - matrix @ solution, atol=1e-12)
    np.testing.assert_allclose(solution, np.linalg.solve(matrix, rhs), atol=1e-8)


@pytest.mark.parametrize("method", [conjugate_gradients, minres])
@pytest.mark.parametrize("entry", [0.0, np.nan])
def test_a_method_ends_where_it_cannot_step(method, entry):
    assert not list(method(np.copy, np.copy, np.full(3, entry)))


def plain_incomplete(matrix, sign, drop, compensation):
    """L |D| L' and the entries of L, column by column."""
    size = len(matrix)
    lower, pivots = np.eye(size), matrix.diagonal().copy()
    for j in range(size):
        column = (matrix[:, j] - lower[:, :j] @ (pivots * lower[j])[:j]) * (np.arange(size) > j)
        means = np.sqrt(np.abs(pivots * pivots[j]))
        kept = np.abs(column) > drop * means
        shares = compensation * np.abs(column) / means * ~kept * (sign == sign[j])
        shares[j] = shares.sum()
        pivots *= 1 + shares
        lower[kept, j] = column[kept] / pivots[j]
        pivots[kept] -= column[kept] ** 2 / pivots[j]
    return lower * np.abs(pivots) @ lower.T, np.count_nonzero(lower) - size


@pytest.mark.parametrize(("drop", "compensation"), [(0, 0), (1e-3, 0), (0.02, 0.1), (0.2, 1)])
def test_the_kernel_matches_its_plain_statement(drop, compensation):
    rng = np.random.default_rng(1)
    P, A, _ = random_system(30, 15, coupled=True)
    matrix, order = whole(P, A, rng.uniform(1, 2, 45)), rng.permutation(45).astype(np.int32)
    sign, rhs = np.where(order < 30, 1.0, -1.0), rng.normal(size=45)
    ldl = IncompleteLDL(order, sign, 45**2)
    assert ldl.factor(matrix, drop, compensation, np.inf) == "done"
    product, entries = plain_incomplete(matrix.toarray()[order][:, order], sign, drop, compensation)
    assert ldl.entries == entries
    np.testing.assert_allclose(product @ ldl.solve(rhs)[order], rhs[order], atol=1e-10)


def test_the_kernel_keeps_to_its_room_and_its_effort():
    matrix, sign = laplacian(6), np.ones(216)
    assert IncompleteLDL(natural(216), sign, 1000).factor(matrix, 0, 0, np.inf) == "full"
    assert IncompleteLDL(natural(216), sign, 216**2).factor(matrix, 0, 0, 1000) == "full"


def test_strengthening_saves_steps_until_the_capacity_is_used():
    matrix = laplacian(10)
    preconditioner, steps = Incomplete(natural(1000), 1000, capacity=30_000), []
    preconditioner.build(matrix)
    while preconditioner.can_strengthen:
        steps.append(steps_to_converge(matrix, preconditioner))
        preconditioner.strengthen()
        preconditioner.build(matrix)
    assert steps[0] > steps_to_converge(matrix, preconditioner) > 2


def test_compensation_rescues_a_factor_that_dropping_makes_indefinite():
    near = np.sqrt(0.502)
    matrix = canonical(sp.csc_array([[1, 0.009, near], [0.009, 1, near], [near, near, 1]]))
    assert np.linalg.eigvalsh(matrix.toarray()).min() > 0
    assert IncompleteLDL(natural(3), np.ones(3), 3).factor(matrix, 0.01, 0, 99) == "indefinite"
    preconditioner = Incomplete(natural(3), 3, capacity=3)
    preconditioner.build(matrix)
    assert steps_to_converge(matrix, preconditioner) <= 4


def test_an_indefinite_matrix_has_no_incomplete_factor():
    with pytest.raises(FactorizationError):
        Incomplete(natural(2), 2, capacity=1).build(canonical(sp.csc_array([[1.0, 2], [2, 1]])))


@pytest.mark.parametrize("k", [8, 20])
@pytest.mark.parametrize("held", [0.0, 0.4, 1.0])
def test_multigrid_takes_few_steps_on_any_grid_and_active_set(k, held):
    matrix = canonical(laplacian(k) + sp.diags_array(PINNED * (np.arange(k**3) < held * k**3)))
    multigrid = Multigrid()
    multigrid.build(matrix)
    assert steps_to_converge(matrix, multigrid) <= 14
    left, right = np.random.default_rng(0).normal(size=(2, k**3))
    np.testing.assert_allclose(left @ multigrid.apply(right), right @ multigrid.apply(left))


def test_multigrid_is_for_large_laplacians_only():
    large = laplacian(22)
    assert suits_multigrid(large)
    assert not suits_multigrid(laplacian(5))
    assert not suits_multigrid(abs(large))
    assert not suits_multigrid(canonical(sp.eye_array(22**3)))


@pytest.mark.parametrize(("share", "negative"), [(0.99, False), (1.0, False), (1.01, True)])
def test_one_slightly_negative_eigenvalue_is_found(share, negative):
    least = 6 - 6 * np.cos(np.pi / 11)
    P = canonical(laplacian(10) - share * least * sp.eye_array(1000))
    assert (least_curvature(P, np.full(1000, 1e-4)) < -1) == negative
