"""How far a point is from optimal."""

from math import inf
from typing import Any, NamedTuple, Self

from sparseqp.model._gauge import Gauge
from sparseqp.model.arrays import Vector
from sparseqp.model.problem import Problem

TINY = 1e-300  # keeps 0 / 0 from a purely relative tolerance at 0
FLOAT32_TOLERANCE = 1e-7


def over_tolerance(residual: Any, scale: Any, eps_abs: float, eps_rel: float) -> Any:
    """A residual as a multiple of ``eps_abs + eps_rel * scale``, the tolerance of every family."""
    return residual / (eps_abs + eps_rel * scale + TINY)


class Point(NamedTuple):
    """Variables, row multipliers and bound multipliers."""

    x: Vector
    y: Vector
    z: Vector


class _Measures(NamedTuple):
    primal: float
    dual: float
    gap: float
    primal_scale: float
    dual_scale: float
    gap_scale: float
    objective: float


class Residuals(_Measures):
    """The three optimality errors of a point, the size of each one's terms, and its objective.

    The primal residual is the largest violation of a row or bound. The dual residual is the largest
    entry of ``Px + q + A'y + z``, or a multiplier on an infinite limit if that is larger. The gap
    is ``|x'Px + q'x + sum of multiplier * its limit|``. The objective is the minimised one.

    Attributes
    ----------
    rowwise : float
        The worst residual of a row, bound or column, over 1 plus the size of its own terms.
    primal_excess, dual_excess : float
        What rounding and the data's own error cannot explain: in all the violations together, and
        in the worst dual equation. Far out, rounding that could hide a residual counts as one.
        The latter is magnified where its own cost, or every cost, is tiny.
    hessian_terms, quadratic_terms : float
        The largest entry of ``|P| |x|``, and ``|x|' |P| |x|``.
    """

    rowwise = primal_excess = dual_excess = hessian_terms = quadratic_terms = 0.0

    @classmethod
    def of(cls, figures: tuple[float, ...]) -> Self:
        """From what a `Gauge` has measured."""
        found = cls(*figures[:7])
        found.rowwise, found.primal_excess, found.dual_excess = figures[7:10]
        found.hessian_terms, found.quadratic_terms = figures[10:]
        return found

    def error(self, eps_abs: float, eps_rel: float) -> float:
        """The worst error as a multiple of its tolerance: at most 1 means optimal."""
        if not sum(self[:6]) < inf:
            return inf
        # Where Px is a millionth of its terms, even the floats nearest to the optimum miss by more.
        dual_scale = max(self.dual_scale, min(1e-6, 1e-14 / (eps_rel + TINY)) * self.hessian_terms)
        return max(
            over_tolerance(self.primal, self.primal_scale, eps_abs, eps_rel),
            over_tolerance(self.dual, dual_scale, eps_abs, eps_rel),
            over_tolerance(self.gap, self.gap_scale, eps_abs, eps_rel),
            self.rowwise / max(eps_abs, eps_rel),
        )

    def __str__(self) -> str:
        return (
            f"primal {self.primal:.1e}, dual {self.dual:.1e}, gap {self.gap:.1e}, "
            f"row by row {self.rowwise:.1e}"
        )


def data_error(eps_rel: float) -> float:
    """The relative error that limits and costs are taken to have.

    A tolerance as loose as float32's rounding says that the data are no better. A tighter one
    leaves them exact, so that limits of 1e10 which contradict each other by 1 are infeasible.
    """
    return eps_rel if eps_rel >= FLOAT32_TOLERANCE else 0.0


def measure(problem: Problem, point: Point, eps_rel: float = 0.0) -> Residuals:
    """The residuals of a point, in the infinity norm. Only the excesses depend on the tolerance."""
    return Residuals.of(Gauge(problem, data_error(eps_rel)).measure(*point))
