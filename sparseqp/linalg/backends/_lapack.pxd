cimport cython
from libc.math cimport fabsf

from sparseqp.linalg.threads.team cimport Team
from sparseqp.model.compiled.blocks cimport real
from sparseqp.model.compiled.simd cimport wide


@cython.final
cdef class DenseFactor:
    cdef object storage
    cdef Team team
    cdef void* matrix  # by columns, in the precision of the last `begin`
    cdef double* diagonal  # of the matrix
    cdef double* reciprocal  # of the factor's diagonal
    cdef int size, positive
    cdef bint single
    cdef double least_pivot  # beside the diagonal entry that it came from
    cdef double unchecked  # flops since the last look at the clock

    cdef void begin(self, int size, int positive, bint single) noexcept nogil
    cdef int factor(self) except -1 nogil
    cdef wide solve(self, double* vector) noexcept nogil


cdef int add_outer_products(
    DenseFactor factor, real* corner, int size, real* columns, int stride, int count, real sign,
    bint transposed,
) except -1 nogil


cdef inline real rounded(real value) noexcept nogil:
    """Zero if its square would be subnormal, which some processors are very slow with."""
    if real is float:
        return value if fabsf(value) > <float>1e-18 else 0
    else:
        return value
