"""How far a point is from optimal."""

from math import inf
from typing import Any, NamedTuple

from sparseqp.model._kernels import Gauge
from sparseqp.model.arrays import Vector
from sparseqp.model.problem import Problem

TINY = 1e-300  # keeps 0 / 0 from a purely relative tolerance at 0


def over_tolerance(residual: Any, scale: Any, eps_abs: float, eps_rel: float) -> Any:
    """A residual as a multiple of ``eps_abs + eps_rel * scale``, the tolerance of every family."""
    return residual / (eps_abs + eps_rel * scale + TINY)


class Point(NamedTuple):
    """Variables, row multipliers and bound multipliers."""

    x: Vector
    y: Vector
    z: Vector


class Residuals(NamedTuple):
    """The three optimality errors of a point, the size of each one's terms, and its objective."""

    primal: float
    dual: float
    gap: float
    primal_scale: float
    dual_scale: float
    gap_scale: float
    objective: float

    def error(self, eps_abs: float, eps_rel: float) -> float:
        """The worst error as a multiple of its tolerance: at most 1 means optimal."""
        if not sum(self[:6]) < inf:
            return inf
        return max(
            self.primal / (eps_abs + eps_rel * self.primal_scale + TINY),
            self.dual / (eps_abs + eps_rel * self.dual_scale + TINY),
            self.gap / (eps_abs + eps_rel * self.gap_scale + TINY),
        )

    def __str__(self) -> str:
        return f"primal {self.primal:.1e}, dual {self.dual:.1e}, gap {self.gap:.1e}"


def measure(problem: Problem, point: Point) -> Residuals:
    """The residuals of a point, in the infinity norm.

    The primal residual is the largest violation of a row or bound. The dual residual is that of
    ``Px + q + A'y + z = 0``, or a multiplier on an infinite limit if that is larger. The gap is
    ``|x'Px + q'x + sum of multiplier * its limit|``. The objective is the minimised one.
    """
    return Residuals(*Gauge(problem).measure(*point))
