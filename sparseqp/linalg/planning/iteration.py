"""Which Krylov methods and preconditioners suit a system."""

from collections.abc import Iterator

import numpy as np

from sparseqp.linalg.iterative.augmented import AugmentedMinres, BlockDiagonal, HessianCG
from sparseqp.linalg.iterative.constraint import ConstraintCG, ConstraintFactor
from sparseqp.linalg.iterative.form import KrylovForm
from sparseqp.linalg.iterative.incomplete import EFFORT, Incomplete
from sparseqp.linalg.iterative.multigrid import Multigrid, suits_multigrid
from sparseqp.linalg.iterative.normal import NormalCG, normal_matrix
from sparseqp.linalg.planning.plans import augmented_plan
from sparseqp.model.arrays import Matrix, canonical, entry_columns, zeros

# A factor or a product may have this many entries for each one in a triangle of K.
LEAST_FILL, MOST_FILL = 3, 8
ENTRY_BYTES = 12


def iterative_forms(P: Matrix, A: Matrix, limit: float) -> Iterator[KrylovForm]:
    """The forms to try, from the most special to the one that suits any system.

    ``limit`` is the memory limit in bytes.
    """
    m, n = A.shape
    entries = P.nnz // 2 + A.nnz + m + n
    capacity = int(np.clip(limit / ENTRY_BYTES, LEAST_FILL * entries, MOST_FILL * entries))
    if not m:
        if suits_multigrid(P):
            yield HessianCG(P, A, Multigrid())
    elif np.array_equal(P.indices, entry_columns(P)):
        yield from _for_diagonal_hessian(P, A, capacity)
    else:
        yield from _for_coupled_hessian(P, A, capacity)
    yield (AugmentedMinres if m else HessianCG)(P, A, _incomplete(P, A, capacity))


def _for_diagonal_hessian(P: Matrix, A: Matrix, capacity: int) -> Iterator[KrylovForm]:
    if _has_sparse_product(A, capacity):
        if suits_multigrid(normal_matrix(A, np.ones(A.shape[1]), np.ones(A.shape[0]))):
            yield NormalCG(P, A, Multigrid())
        yield NormalCG(P, A, _incomplete_normal(A, capacity))


def _for_coupled_hessian(P: Matrix, A: Matrix, capacity: int) -> Iterator[KrylovForm]:
    n = A.shape[1]
    if suits_multigrid(P) and _has_sparse_product(A, capacity):
        yield AugmentedMinres(P, A, BlockDiagonal(n, Multigrid(), _incomplete_normal(A, capacity)))
    plan = augmented_plan(zeros(n, n), A)
    if plan.analysis.nonzeros <= capacity:
        factor = ConstraintFactor(plan.form("auto"), n, plan.factor_cost, plan.solve_cost)
        yield ConstraintCG(P, A, factor)
    elif _has_sparse_product(A, capacity):
        hessian = _incomplete(P, zeros(0, n), capacity // 2)
        yield AugmentedMinres(P, A, BlockDiagonal(n, hessian, _incomplete_normal(A, capacity // 2)))


def _has_sparse_product(A: Matrix, capacity: int) -> bool:
    """Whether a triangle of AA' is sure to fit, and quick to form."""
    terms = float(np.square(np.diff(A.indptr), dtype=float).sum()) / 2
    return min(terms, A.shape[0] ** 2 / 2) <= capacity and terms <= EFFORT * capacity


def _incomplete_normal(A: Matrix, capacity: int) -> Incomplete:
    return _incomplete(canonical(abs(A) @ abs(A).T), zeros(0, A.shape[0]), capacity)


def _incomplete(P: Matrix, A: Matrix, capacity: int) -> Incomplete:
    """An incomplete factor of K in AMD order."""
    return Incomplete(augmented_plan(P, A).analysis.order, A.shape[1], capacity)
