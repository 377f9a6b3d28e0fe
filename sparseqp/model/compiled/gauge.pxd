from sparseqp.model.compiled.buffers cimport Columns
from sparseqp.model.compiled.simd cimport wide


cdef struct Measures:
    double primal, dual, gap, primal_scale, dual_scale, gap_scale, objective, rowwise
    double primal_excess, dual_excess, hessian_terms, quadratic_terms


cdef struct Evaluated:  # a point, with what a method has computed there for its own use
    const double* activity  # (x, Ax)
    const double* multiplier  # (z, y)
    const double* Px
    const double* dual_residual  # -(Px + q + A'y + z)


cdef struct Sums:  # a product with a matrix, and the sum of the sizes of each entry's terms
    double* values
    double* terms


cdef class Gauge:
    cdef object kept
    cdef Columns P, A
    cdef const double *q
    cdef const double *l
    cdef const double *u
    cdef const double *lb
    cdef const double *ub
    cdef const double *unit
    cdef const double *dual_unit
    cdef Sums Px, Aty, Ax
    cdef double cost, offset, data_error
    cdef int n, m

    cdef Measures take(self, const double* x, const double* y, const double* z) noexcept nogil
    cdef wide estimate(self, Measures* into, Evaluated point) noexcept nogil
    cdef bint multiply(self, const double* x, const double* y) noexcept nogil
    cdef bint measure_columns(self, Measures* into, const double* x, const double* z) noexcept nogil
    cdef long double measure_limits(
        self, Measures* into, long double support, int first, int count, const double* values,
        const double* terms, const double* multipliers, const double* lower, const double* upper,
    ) noexcept nogil


cdef inline double over_tolerance(
    double residual, double scale, double eps_abs, double eps_rel
) noexcept nogil:
    """As in `residuals`, for compiled code."""
    return residual / (eps_abs + eps_rel * scale + 1e-300)


cdef inline tuple figures_of(Measures found):
    return (
        found.primal, found.dual, found.gap, found.primal_scale, found.dual_scale,
        found.gap_scale, found.objective, found.rowwise, found.primal_excess, found.dual_excess,
        found.hessian_terms, found.quadratic_terms,
    )
