cimport cython


@cython.final
cdef class Scaling:
    cdef readonly object problem
    cdef readonly tuple units
    cdef readonly double cost
    cdef int n, m
    cdef double* unit
    cdef double* dual_unit

    cdef void undo_into(
        self, const double* x, const double* y, const double* z, double* values, double* multipliers
    ) noexcept nogil
