"""Equilibration by powers of two, which changes no digit of the data."""

from sparseqp.model._gauge import Gauge
from sparseqp.model.arrays import Matrix, Vector, csc
from sparseqp.model.problem import Problem, derived
from sparseqp.model.residuals import Point
from sparseqp.transforms._equilibrate import (
    equilibrate,
    scaled_constraints,
    scaled_objective,
    units_of,
)
from sparseqp.transforms.units import fitted_scales


class Scaling:
    """A problem in the variables ``x / columns``, with rows and objective rescaled too.

    The matrices are equilibrated, or with ``fitted`` the units are fitted to all of the data.
    """

    def __init__(self, original: Problem, fitted: bool = False) -> None:
        P, A, n = original.P, original.A, original.n
        scales = fitted_scales(original) if fitted else equilibrate(P, A)
        self.columns, self.rows = columns, rows = scales[:n], scales[n:]
        hessian, q, self.cost = scaled_objective(P, original.q, scales)
        self.units = _, dual_units = units_of(scales, n, self.cost)
        self._y_scale, self._z_scale = dual_units[n:], dual_units[:n]
        self.problem = derived(
            original,
            P=_with_values(P, hessian),
            q=q,
            A=_with_values(A, scaled_constraints(A, scales)),
            l=original.l * rows,
            u=original.u * rows,
            lb=original.lb / columns,
            ub=original.ub / columns,
            offset=self.cost * original.offset,
        )

    def gauge(self, data_error: float) -> Gauge:
        """Measures points of the scaled problem as they will be once the scaling is undone."""
        return Gauge(self.problem, data_error, *self.units, self.cost)

    def undo(self, point: Point) -> Point:
        return Point(point.x * self.columns, point.y * self._y_scale, point.z * self._z_scale)

    def reduce(self, point: Point) -> Point:
        return Point(point.x / self.columns, point.y / self._y_scale, point.z / self._z_scale)


def _with_values(matrix: Matrix, values: Vector) -> Matrix:
    return csc(values, matrix.indices, matrix.indptr, matrix.shape)
