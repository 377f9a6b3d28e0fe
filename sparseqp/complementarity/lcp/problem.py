"""The monotone linear complementarity problem: its data, their checks and their scaling."""

import warnings
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from sparseqp.linalg.convexity import FORGIVEN, check_convex
from sparseqp.model.arrays import Matrix, Vector, canonical, largest
from sparseqp.model.errors import InputError
from sparseqp.model.inputs import as_finite_vector, as_matrix
from sparseqp.model.problem import Problem, derived

PASSES = 8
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

    def terms(self, x: Vector, w: Vector) -> Vector:
        """The absolute sum of each equation's terms."""
        return np.abs(self.h) + abs(self.M) @ np.abs(x) + abs(self.N) @ np.abs(w)

    def constraints(self) -> Problem:
        """The LP without an objective that is left when x'w = 0 is dropped. No h is infinite."""
        if self.standard:
            return derived(Problem(q=np.zeros(len(self.h)), A=self.M, lb=0), l=self.h)
        A = sp.hstack([self.M, self.N])
        return derived(Problem(q=np.zeros(A.shape[1]), A=A, lb=0), l=self.h, u=self.h)


def standard_lcp(M: Any, q: Any) -> Lcp:
    M = _square("M", M)
    q = as_finite_vector("q", q, M.shape[0], ", one for each row of M")
    return Lcp(M, canonical(-sp.eye_array(len(q))), -q, standard=True)


def horizontal_lcp(M: Any, N: Any, h: Any) -> Lcp:
    M, N = _square("M", M), _square("N", N)
    if N.shape != M.shape:
        raise InputError(f"N has shape {N.shape}, but needs {M.shape} to match M")
    h = as_finite_vector("h", h, M.shape[0], ", one for each row of M")
    return Lcp(M, N, h, standard=(N + sp.eye_array(len(h))).count_nonzero() == 0)


def _square(name: str, values: Any) -> Matrix:
    matrix = as_matrix(name, values)
    if matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"{name} must be square, but has shape {matrix.shape}")
    return matrix


def check_monotone(lcp: Lcp, memory_limit: float | None) -> None:
    """Refuse a problem that is not monotone, and warn of one that is so only as rounded data.

    ``Mu + Nv = 0`` implies ``u'v >= 0`` just when -MN' is monotone and M - N is regular. The first
    factorization tests the latter.
    """
    fault, name = "M and N are not a monotone pair", "-MN'"
    if lcp.standard:
        fault, name = "M is not monotone", "M"
    matrix, terms = -lcp.M @ lcp.N.T, abs(lcp.M) @ abs(lcp.N).T
    symmetric = matrix + matrix.T + sp.diags_array(NOISE * (terms + terms.T).sum(axis=0))
    if (negative := np.flatnonzero(symmetric.diagonal() < 0)).size:
        j = negative[0]
        raise InputError(f"{fault}: entry [{j}, {j}] of {name} is {matrix[j, j]:g}; {CURE}")
    fault = f"{fault}: the symmetric part of {name} has a negative eigenvalue"
    quadratic = Problem(P=canonical(symmetric), q=np.zeros(len(lcp.h)))
    try:
        forgiven = check_convex(quadratic, memory_limit, warn=False)
    except InputError:
        raise InputError(f"{fault}; {CURE}") from None
    if forgiven:
        warnings.warn(
            f"{fault}, but within {FORGIVEN:g} of its entries, and is taken for rounded data: "
            "the solve may end without a verdict",
            stacklevel=2,
        )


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
