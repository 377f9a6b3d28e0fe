"""How far a point is from optimal."""

cimport numpy as cnp
from libc.math cimport INFINITY

from sparseqp.model.compiled.buffers cimport copy_of, doubles, new_vector
from sparseqp.model.compiled.gauge cimport Gauge, figures_of
from sparseqp.model.compiled.gauge cimport over_tolerance as multiple_of_tolerance

from collections import namedtuple

cnp.import_array()

TINY = 1e-300  # keeps 0 / 0 from a purely relative tolerance at 0
FLOAT32_TOLERANCE = 1e-7

Point = namedtuple("Point", "x y z", module=__name__)
Point.__doc__ = "Variables, row multipliers and bound multipliers."
_Measures = namedtuple(
    "_Measures", "primal dual gap primal_scale dual_scale gap_scale objective", module=__name__
)
cdef object new_tuple = tuple.__new__  # a named tuple's own constructor is interpreted


def over_tolerance(residual, scale, eps_abs, eps_rel):
    """A residual as a multiple of ``eps_abs + eps_rel * scale``, the tolerance of every family."""
    return residual / (eps_abs + eps_rel * scale + TINY)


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

    @staticmethod
    def of(tuple figures):
        """From what a `Gauge` has measured."""
        return from_figures(figures)

    def error(self, double eps_abs, double eps_rel):
        """The worst error as a multiple of its tolerance: at most 1 means optimal."""
        cdef double primal, dual, gap, primal_scale, dual_scale, gap_scale, _
        primal, dual, gap, primal_scale, dual_scale, gap_scale, _ = self
        if not primal + dual + gap + primal_scale + dual_scale + gap_scale < INFINITY:
            return INFINITY
        # Where Px is a millionth of its terms, even the floats nearest to the optimum miss by more.
        cdef double share = min(1e-6, 1e-14 / (eps_rel + 1e-300))
        dual_scale = max(dual_scale, share * <double>self.hessian_terms)
        return max(
            multiple_of_tolerance(primal, primal_scale, eps_abs, eps_rel),
            multiple_of_tolerance(dual, dual_scale, eps_abs, eps_rel),
            multiple_of_tolerance(gap, gap_scale, eps_abs, eps_rel),
            <double>self.rowwise / max(eps_abs, eps_rel),
        )

    def __str__(self):
        return (
            f"primal {self.primal:.1e}, dual {self.dual:.1e}, gap {self.gap:.1e}, "
            f"row by row {self.rowwise:.1e}"
        )


def data_error(eps_rel):
    """The relative error that limits and costs are taken to have.

    A tolerance as loose as float32's rounding says that the data are no better. A tighter one
    leaves them exact, so that limits of 1e10 which contradict each other by 1 are infeasible.
    """
    return eps_rel if eps_rel >= FLOAT32_TOLERANCE else 0.0


def measure(problem, point, eps_rel=0.0):
    """The residuals of a point, in the infinity norm. Only the excesses depend on the tolerance."""
    x, y, z = point
    return from_figures(Gauge(problem, data_error(eps_rel)).measure(x, y, z))


cdef residuals_from(Measures found):
    return from_figures(figures_of(found))


cdef from_figures(tuple figures):
    found = new_tuple(Residuals, figures[:7])
    found.__dict__ = {
        "rowwise": figures[7], "primal_excess": figures[8], "dual_excess": figures[9],
        "hessian_terms": figures[10], "quadratic_terms": figures[11],
    }
    return found


cdef Parts parts_of(point, int n, int m) except *:
    if point is None:
        return Parts(NULL, NULL, NULL)
    return Parts(doubles(point[0], n), doubles(point[1], m), doubles(point[2], n))


cdef new_point(int n, int m):
    """A point whose entries are yet to be written."""
    return new_tuple(Point, (new_vector(n), new_vector(m), new_vector(n)))


cdef point_from(Parts parts, int n, int m):
    """A copy."""
    if parts.x == NULL:
        return None
    return new_tuple(Point, (copy_of(parts.x, n), copy_of(parts.y, m), copy_of(parts.z, n)))
