cimport cython

from sparseqp.transforms.presolve._reduction cimport Reduction
from sparseqp.transforms.scaling cimport Scaling


@cython.final
cdef class Chain:
    cdef readonly object original, presolved, reduced, working
    cdef readonly Scaling scaling
    cdef Reduction reduction
    cdef object storage
    cdef double* unscaled

    cdef void undo_into(
        self, const double* x, const double* y, const double* z, double* values, double* multipliers
    ) noexcept nogil
