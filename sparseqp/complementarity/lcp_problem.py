"""The monotone linear complementarity problem: its data, their checks and their scaling."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.linalg import eigvalsh_tridiagonal

from sparseqp.linalg.convexity import FORGIVEN, check_convex
from sparseqp.linalg.planning.selection import calls_for_iteration
from sparseqp.model.arrays import (
    Matrix,
    Vector,
    as_finite_vector,
    as_matrix,
    canonical,
    largest,
    zeros,
)
from sparseqp.model.errors import InputError
from sparseqp.model.problem import Problem
from sparseqp.model.settings import Settings

PASSES = 8
ALWAYS_FACTORED, LANCZOS_STEPS = 3000, 300
NOISE = 1e-13  # of a row's absolute sum: the symmetric part that rounding gives a skew matrix
CURE = "sparseqp solves monotone complementarity problems only"


class Lcp(NamedTuple):
    """Find ``x, w >= 0`` with ``Mx + Nw = h`` and ``x'w = 0``. It is standard if N is -I."""

    M: Matrix
    N: Matrix
    h: Vector
    standard: bool

    def residual(self, x: Vector, w: Vector) -> Vector:
        return self.h - self.M @ x - self.N @ w

    def constraints(self) -> Problem:
        """The LP without an objective that is left when x'w = 0 is dropped."""
        if self.standard:
            return Problem(q=np.zeros(len(self.h)), A=self.M, l=self.h, lb=0)
        A = sp.hstack([self.M, self.N])
        return Problem(q=np.zeros(A.shape[1]), A=A, l=self.h, u=self.h, lb=0)


def standard_lcp(M: Any, q: Any) -> Lcp:
    M = _square("M", M)
    n = M.shape[0]
    q = as_finite_vector("q", q, n, ", one for each row of M")
    _check_monotone(M, "M is not monotone", "M")
    return Lcp(M, canonical(-sp.eye_array(n)), -q, standard=True)


def horizontal_lcp(M: Any, N: Any, h: Any) -> Lcp:
    M, N = _square("M", M), _square("N", N)
    if N.shape != M.shape:
        raise InputError(f"N has shape {N.shape}, but needs {M.shape} to match M")
    h = as_finite_vector("h", h, M.shape[0], ", one for each row of M")
    # Mu + Nv = 0 implies u'v >= 0 just when -MN' is monotone and M - N is regular. The first
    # factorization tests the latter.
    _check_monotone(-M @ N.T, "M and N are not a monotone pair", "-MN'", abs(M) @ abs(N).T)
    return Lcp(M, N, h, standard=(N + sp.eye_array(len(h))).count_nonzero() == 0)


def _square(name: str, values: Any) -> Matrix:
    matrix = as_matrix(name, values)
    if matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"{name} must be square, but has shape {matrix.shape}")
    return matrix


def _check_monotone(matrix: Matrix, fault: str, name: str, terms: Matrix | None = None) -> None:
    """Refuse a matrix whose symmetric part is indefinite beyond the rounding of its ``terms``."""
    terms = abs(matrix) if terms is None else terms
    symmetric = matrix + matrix.T + sp.diags_array(NOISE * (terms + terms.T).sum(axis=0))
    if (negative := np.flatnonzero(symmetric.diagonal() < 0)).size:
        j = negative[0]
        raise InputError(f"{fault}: entry [{j}, {j}] of {name} is {matrix[j, j]:g}; {CURE}")
    if not _is_semidefinite(canonical(symmetric)):
        raise InputError(f"{fault}: the symmetric part of {name} has a negative eigenvalue; {CURE}")


def _is_semidefinite(symmetric: Matrix) -> bool:
    """Decided by a factorization or, where that would fill in, looked into by Lanczos's method."""
    n = symmetric.shape[0]
    if n > ALWAYS_FACTORED and calls_for_iteration(symmetric, zeros(0, n), Settings()):
        unit = sp.diags_array(1 / np.sqrt(_or_one(symmetric.diagonal())))
        least, greatest = _ritz_range(unit @ symmetric @ unit)
        return least >= -FORGIVEN * greatest
    try:
        check_convex(Problem(P=symmetric, q=np.zeros(n)))
    except InputError:
        return False
    return True


def _ritz_range(symmetric: Matrix) -> tuple[float, float]:
    """Estimates of the extreme eigenvalues, both from within."""
    residual = np.random.default_rng(0).standard_normal(symmetric.shape[0])
    vector, diagonal = np.zeros_like(residual), []
    norms: list[float] = []
    while len(norms) < LANCZOS_STEPS and (norm := float(np.linalg.norm(residual))) > NOISE:
        previous, vector = vector, residual / norm
        residual = symmetric @ vector - norm * previous
        norms.append(norm)
        diagonal.append(vector @ residual)
        residual -= diagonal[-1] * vector
    values = eigvalsh_tridiagonal(diagonal, norms[1:])
    return float(values[0]), float(values[-1])


class LcpScaling:
    """An LCP with balanced rows and columns and h of unit size.

    Each x is scaled by the reciprocal of its w's factor, which keeps the problem monotone.
    """

    def __init__(self, original: Lcp) -> None:
        M, N, h, standard = original
        self.rows, self._columns = _balance(abs(M), abs(N), standard)
        self._size = float(_power_of_two(largest(self.rows * h) or 1.0))
        rows = sp.diags_array(self.rows)
        self.problem = Lcp(
            canonical(rows @ M @ sp.diags_array(self._columns)),
            canonical(rows @ N @ sp.diags_array(1 / self._columns)),
            self.rows * h / self._size,
            standard,
        )

    def undo(self, x: Vector, w: Vector) -> tuple[Vector, Vector]:
        return x * self._columns * self._size, w / self._columns * self._size


def _balance(M: Matrix, N: Matrix, standard: bool) -> tuple[Vector, Vector]:
    """Ruiz's row and column factors for nonnegative M and N. A standard problem stays standard."""
    rows, columns = np.ones((2, M.shape[0]))
    M, N = M.tocoo(), N.tocoo()
    for _ in range(PASSES):
        M_rows, M_columns = _peaks(M, rows, columns)
        if standard:
            rows = columns = columns / np.sqrt(_or_one(np.maximum(M_rows, M_columns)))
        else:
            N_rows, N_columns = _peaks(N, rows, 1 / columns)
            rows = rows / _or_one(np.maximum(M_rows, N_rows))
            columns = columns * np.sqrt(_or_one(N_columns / _or_one(M_columns) * (M_columns > 0)))
    return _power_of_two(rows), _power_of_two(columns)


def _peaks(matrix: sp.coo_array, rows: Vector, columns: Vector) -> Vector:
    """The largest entry of each row and of each column, after scaling."""
    values = matrix.data * rows[matrix.row] * columns[matrix.col]
    peaks = np.zeros((2, len(rows)))
    np.maximum.at(peaks[0], matrix.row, values)
    np.maximum.at(peaks[1], matrix.col, values)
    return peaks


def _or_one(sizes: Vector) -> Vector:
    return np.where(sizes > 0, sizes, 1.0)


def _power_of_two(sizes: Vector | float) -> Vector:
    return np.exp2(np.round(np.log2(sizes)))
