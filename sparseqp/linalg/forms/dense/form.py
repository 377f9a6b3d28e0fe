"""The dense form, and the parts into which it cuts K."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sparseqp.linalg.forms.dense._core import DenseKernel
from sparseqp.linalg.forms.dense._periphery import Periphery, filled_rows
from sparseqp.linalg.forms.form import Form
from sparseqp.model.arrays import Indices, Matrix, Vector, csc


class Partition(NamedTuple):
    """K's variables and rows in an order, and how many of them each part takes in turn.

    The *periphery* is sparse, and is eliminated entry by entry. The *core* of variables and rows is
    held as an array, each kind in its given order. The *lines* are all rows or all variables; they
    meet nothing but the core, and are eliminated by one product.
    """

    order: Indices
    periphery: int
    variables: int
    rows: int
    lines: int
    pattern: Matrix | None = None  # of the periphery's factor, and of what that adds to the core


class Dense(Form):
    """A dense factor of the core, into which the periphery and the lines have been eliminated.

    A ``strict`` one factors just the matrix that it is given, and so tests its inertia.
    """

    direct = True

    def __init__(self, P: Matrix, A: Matrix, parts: Partition, strict: bool = False) -> None:
        n, self._parts = len(A.indptr) - 1, parts
        self._periphery = None
        if parts.pattern is not None:
            self._periphery = Periphery(parts.pattern, parts.periphery)
        self.kernel = self._kernel = DenseKernel(
            parts.order, n, parts[1:5], self._periphery, strict
        )
        title = "augmented system"
        if parts.lines:
            title = "normal equations" if parts.order[-1] < n else "condensed system"
        self.name = f"{title}, dense LAPACK"
        if parts.periphery:
            self.name += f", core of {parts.variables + parts.rows}"
        self.load(P, A)

    def load(self, P: Matrix, A: Matrix) -> None:
        self._kernel.load(P, A)
        if self._periphery is not None:
            self._periphery.load(periphery_columns(P, A, self._parts))

    def factor(self, diagonal: Vector) -> None:
        self._kernel.factor(diagonal)

    def solve(self, rhs: Vector) -> Vector:
        return self._kernel.solve(rhs)


def periphery_columns(P: Matrix, A: Matrix, parts: Partition) -> Matrix:
    """The periphery's columns of the lower triangle of ``[P, A'; A, 0]``, in the parts' order."""
    n, size = A.shape[1], parts.periphery
    place = np.empty_like(parts.order)
    place[parts.order] = np.arange(len(place))
    own = parts.order[:size]
    variables, rows = own[own < n], own[own >= n]
    hessian, down, across = P[:, variables].tocoo(), A[:, variables].tocoo(), A[rows - n].tocoo()
    row = place[np.concatenate([hessian.row, n + down.row, across.col])]
    column = place[np.concatenate([variables[hessian.col], variables[down.col], rows[across.row]])]
    values, lower = np.concatenate([hessian.data, down.data, across.data]), row >= column
    shape = len(place) - parts.lines, size
    return _with_stored_zeros(sp.coo_array((values[lower], (row[lower], column[lower])), shape))


def periphery_pattern(lower: Matrix, most_terms: float) -> tuple[Matrix, float] | None:
    """`Partition.pattern` and the multiplications that fill it, unless they are too many."""
    count, size = lower.shape
    rows = filled_rows(lower, int(min(most_terms, 10 * (lower.nnz + size), 2**31 - 1)))
    if rows is None:
        return None
    terms = float(np.square(np.bincount(rows[1]), dtype=float).sum()) / 2
    if terms > most_terms:
        return None
    factor = sp.csr_array((np.ones(len(rows[1])), rows[1], rows[0]), (count, count))
    edge = sp.diags_array(np.arange(count) >= size, dtype=float) @ factor
    return _with_stored_zeros(factor + sp.tril(edge @ edge.T) + sp.eye_array(count)), terms


def _with_stored_zeros(matrix: sp.sparray) -> Matrix:
    matrix = matrix.tocsc().sorted_indices()
    return csc(matrix.data, matrix.indices, matrix.indptr, matrix.shape)
