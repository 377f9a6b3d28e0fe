from sparseqp.model._buffers cimport Columns


cdef struct Measures:
    double primal, dual, gap, primal_scale, dual_scale, gap_scale, objective, rowwise
    double primal_excess, dual_excess, hessian_terms, quadratic_terms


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
    cdef double *row_sums
    cdef double cost, offset, data_error
    cdef int n, m

    cdef Measures take(self, const double* x, const double* y, const double* z) noexcept nogil
    cdef void add_limit(
        self, Measures* found, long double* support, int at, double value, double terms,
        double multiplier, double lower, double upper,
    ) noexcept nogil
    cdef void add_column(self, Measures* found, int j, double residual, double terms) noexcept nogil
