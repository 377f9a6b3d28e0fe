"""Equilibration by powers of two, which changes no digit of the data."""

from math import log2

import numpy as np

from sparseqp.model._gauge import Gauge
from sparseqp.model.arrays import Matrix, Vector, csc, largest
from sparseqp.model.problem import Problem, derived
from sparseqp.model.residuals import Point
from sparseqp.transforms._equilibrate import equilibrate, scaled_values

PASSES = 10


class Scaling:
    """A problem in the variables ``x / columns``, with rows and objective rescaled too."""

    def __init__(self, original: Problem) -> None:
        P, A, n = original.P, original.A, original.n
        first_cost = _to_one(largest(P.data)) if P.nnz else 1.0
        scales = equilibrate(P, A, first_cost, PASSES)
        self.columns, self.rows = columns, rows = scales[:n], scales[n:]
        q = original.q * columns
        hessian = scaled_values(P, columns, columns, 1.0)
        self.cost = cost = _to_one(max(largest(q), largest(hessian)))
        units = np.concatenate([columns, 1 / rows])
        dual_units = 1 / (cost * units)
        self._y_scale, self._z_scale = dual_units[n:], dual_units[:n]
        self.problem = derived(
            original,
            P=_with_values(P, cost * hessian),
            q=cost * q,
            A=_with_values(A, scaled_values(A, rows, columns, 1.0)),
            l=original.l * rows,
            u=original.u * rows,
            lb=original.lb / columns,
            ub=original.ub / columns,
            offset=cost * original.offset,
        )
        self._units = units, dual_units

    def gauge(self, data_error: float) -> Gauge:
        """Measures points of the scaled problem as they will be once the scaling is undone."""
        return Gauge(self.problem, data_error, *self._units, self.cost)

    def undo(self, point: Point) -> Point:
        return Point(point.x * self.columns, point.y * self._y_scale, point.z * self._z_scale)

    def reduce(self, point: Point) -> Point:
        return Point(point.x / self.columns, point.y / self._y_scale, point.z / self._z_scale)


def _to_one(size: float) -> float:
    """The power of two that brings a size nearest to 1."""
    return 2.0 ** -round(log2(size)) if 1e-200 < size < 1e200 else 1.0


def _with_values(matrix: Matrix, values: Vector) -> Matrix:
    return csc(values, matrix.indices, matrix.indptr, matrix.shape)
