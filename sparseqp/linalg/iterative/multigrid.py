"""Algebraic multigrid by smoothed aggregation (Vaněk, Mandel and Brezina, 1996).

Aggregation and relaxation are pyamg's. The levels are stacked here, so that a product that would
fill in can be refused, and no time goes into estimating eigenvalues.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from sparseqp.linalg.errors import FactorizationError
from sparseqp.linalg.iterative.preconditioner import Preconditioner
from sparseqp.model.arrays import Matrix, Vector, entry_columns
from sparseqp.model.clock import check_clock

SMALLEST = 10_000  # rows; below, an incomplete factor is quicker
WRONG_SIGN = 0.1  # the share of the coupling that may be positive
COARSEST = 40
STRONG = 0.08  # on the finest level; halved on each of the next
DAMPING = 4 / 3
GROWTH = 30  # terms of a coarse product, for each entry of the finest matrix
BUILT_ENTRY, APPLIED_ENTRY, LEVEL = 120.0, 6.0, 4e4


def suits_multigrid(matrix: Matrix) -> bool:
    """Whether a semidefinite matrix is a large Laplacian, or has nearly the signs of one."""
    size, coupling = matrix.shape[0], matrix.data[matrix.indices != entry_columns(matrix)]
    if size < SMALLEST or len(coupling) < 2 * size:
        return False
    return bool(coupling[coupling > 0].sum() < WRONG_SIGN * np.abs(coupling).sum())


class Level(NamedTuple):
    matrix: Any
    prolongation: Any
    restriction: Any


class Multigrid(Preconditioner):
    """One symmetric V-cycle, with a Gauss-Seidel sweep on the way down and one on the way up."""

    name = "algebraic multigrid"
    most_steps = 30  # more say that the weights are too wild for it

    def build(self, matrix: Matrix) -> None:
        self._levels: list[Level] = []
        matrix, most_terms = matrix.T.tocsr(), GROWTH * matrix.nnz
        smooth = np.ones(matrix.shape[0])
        while matrix.shape[0] > COARSEST:
            check_clock()
            strong = _strong_part(matrix, STRONG / 2 ** len(self._levels))
            prolongation, smooth = _prolongation(matrix, strong, smooth, most_terms)
            if prolongation is None:
                break
            level = Level(matrix, prolongation, prolongation.T.tocsr())
            self._levels.append(level)
            matrix = level.restriction @ (matrix @ prolongation)
        self._coarsest = matrix
        self._inverse = _inverse(matrix.toarray()) if matrix.shape[0] <= COARSEST else None
        entries = matrix.nnz + sum(level.matrix.nnz for level in self._levels)
        self.apply_cost = APPLIED_ENTRY * entries + LEVEL * len(self._levels)
        self.build_cost = BUILT_ENTRY * entries + 30 * LEVEL * len(self._levels)

    def apply(self, rhs: Vector, depth: int = 0) -> Vector:
        solution = np.zeros(len(rhs))
        if depth == len(self._levels):
            if self._inverse is not None:
                return self._inverse @ rhs
            _relax(self._coarsest, solution, rhs, "symmetric")
            return solution
        matrix, prolongation, restriction = self._levels[depth]
        _relax(matrix, solution, rhs, "forward")
        solution += prolongation @ self.apply(restriction @ (rhs - matrix @ solution), depth + 1)
        _relax(matrix, solution, rhs, "backward")
        return solution


def _prolongation(
    matrix: Any, strong: Any, smooth: Vector, most_terms: float
) -> tuple[Any, Vector]:
    """The map from the next level, or None, and that level's version of a nearly null vector."""
    from pyamg.aggregation.aggregate import standard_aggregation

    # Relaxed, the vector follows the scaling of the variables, and vanishes where they are held.
    _relax(matrix, smooth, np.zeros(len(smooth)), "symmetric")
    members, roots = standard_aggregation(strong)
    if not len(roots):
        return None, smooth
    smooth = np.abs(smooth) + 1e-30
    members = sp.csr_array(members)
    norms = np.sqrt((smooth * smooth) @ members)
    values = np.repeat(smooth, np.diff(members.indptr)) / norms[members.indices]
    tentative = _with_values(members, values)
    change = strong @ tentative
    change.data *= np.repeat(-DAMPING * smooth / (abs(strong) @ smooth), np.diff(change.indptr))
    for prolongation in (tentative + change, tentative):
        lengths = np.diff(prolongation.indptr).astype(float)
        terms = lengths @ (_with_values(matrix, np.ones(matrix.nnz)) @ lengths)
        if terms <= most_terms:
            break
    return prolongation, norms


def _strong_part(matrix: Any, share: float) -> Any:
    """The entries that are not small beside their two diagonal entries."""
    root = np.sqrt(share * matrix.diagonal())
    least = np.repeat(root, np.diff(matrix.indptr)) * root[matrix.indices]
    strong = matrix.copy()
    strong.data[np.abs(strong.data) < least] = 0.0
    strong.eliminate_zeros()
    return strong


def _relax(matrix: Any, solution: Vector, rhs: Vector, sweep: str) -> None:
    from pyamg.relaxation.relaxation import gauss_seidel

    gauss_seidel(matrix, solution, rhs, sweep=sweep)


def _with_values(pattern: Any, values: Vector) -> Any:
    return sp.csr_array((values, pattern.indices, pattern.indptr), shape=pattern.shape)


def _inverse(dense: Vector) -> Vector:
    """The pseudo-inverse, taken at unit diagonal because the diagonal spans many decades."""
    if not (np.isfinite(dense).all() and (dense.diagonal() > 0).all()):
        raise FactorizationError("the coarsest matrix is not positive definite")
    scale = np.outer(dense.diagonal(), dense.diagonal()) ** -0.5
    return scale * np.linalg.pinv(scale * dense, rcond=1e-13, hermitian=True)
