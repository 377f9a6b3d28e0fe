"""Keep a few rows and columns out of a form, and bring them back through a Schur complement."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.linalg import lapack

from sparseqp.linalg.errors import FactorizationError
from sparseqp.linalg.forms.form import Accuracy, Form
from sparseqp.model.arrays import Indices, Mask, Matrix, Vector, csc
from sparseqp.model.clock import check_clock


class Split(NamedTuple):
    """Which variables and rows stay inside; the others form the border."""

    columns: Mask
    rows: Mask

    def inside(self, P: Matrix, A: Matrix) -> tuple[Matrix, Matrix]:
        return _part(P, self.columns, self.columns), _part(A, self.rows, self.columns)


def _part(matrix: Matrix, rows: Mask, columns: Mask) -> Matrix:
    """Stored zeros stay, so that matrices of one pattern have parts of one pattern."""
    part = matrix[rows][:, columns].sorted_indices()
    return csc(part.data, part.indices, part.indptr, part.shape)


class Bordered(Form):
    """``K = [K0, B; B', C]``, solved with a form for K0 and the dense ``C - B' inverse(K0) B``."""

    def __init__(self, P: Matrix, A: Matrix, split: Split, inner: Form) -> None:
        self._split, self._inner, self.direct = split, inner, inner.direct
        inside = np.concatenate(split)
        self._inside, self._border = np.flatnonzero(inside), np.flatnonzero(~inside)
        self._position = np.where(inside, inside.cumsum() - 1, -1)
        self._signs = np.where(self._border < A.shape[1], 1.0, -1.0)
        self.name = f"{inner.name}, border of {len(self._border)}"
        self.reason = inner.reason
        self._load_border(P, A)

    def load(self, P: Matrix, A: Matrix) -> None:
        self._inner.load(*self._split.inside(P, A))
        self._load_border(P, A)

    def _load_border(self, P: Matrix, A: Matrix) -> None:
        border = sp.block_array([[P, A.T], [A, None]], format="csr")[self._border]
        self._edge, self._corner = border[:, self._inside], border[:, self._border].toarray()

    def factor(self, diagonal: Vector) -> None:
        self._inner.factor(diagonal[self._inside])
        self._factor_border(diagonal)

    def modify(self, changed: Indices, diagonal: Vector) -> tuple[int, int] | None:
        inside = changed[self._position[changed] >= 0]
        done = self._inner.modify(self._position[inside], diagonal[self._inside])
        if done is None:
            return None
        try:
            self._factor_border(diagonal)
        except FactorizationError:
            return None
        return done

    def _factor_border(self, diagonal: Vector) -> None:
        self._solved = self._edge.toarray()
        for row in self._solved:
            check_clock()
            row[:] = self._inner.solve(row)
        corner = self._corner + np.diag(self._signs * diagonal[self._border])
        *self._schur, singular = lapack.dgetrf(corner - self._edge @ self._solved.T)
        if singular:
            raise FactorizationError("the border's Schur complement is singular")

    def solve(self, rhs: Vector) -> Vector:
        return self._completed(rhs, self._inner.solve(rhs[self._inside]))

    def solve_within(self, rhs: Vector, tolerance: Accuracy) -> Vector:
        return self._completed(rhs, self._inner.solve_within(rhs[self._inside], tolerance))

    def _completed(self, rhs: Vector, inner: Vector) -> Vector:
        outer, _ = lapack.dgetrs(*self._schur, rhs[self._border] - self._edge @ inner)
        solution = np.empty(len(rhs))
        solution[self._inside], solution[self._border] = inner - outer @ self._solved, outer
        self.exhausted = self._inner.exhausted
        return solution
