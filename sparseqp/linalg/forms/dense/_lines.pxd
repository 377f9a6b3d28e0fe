cimport cython

from sparseqp.linalg.backends._lapack cimport DenseFactor
from sparseqp.model.compiled.simd cimport wide


@cython.final
cdef class DenseLines:
    cdef object owner, storage
    cdef int count, height
    cdef bint are_rows
    cdef double* entries  # by A's columns
    cdef float* rough_entries
    cdef double* norms  # squared
    cdef void* batch

    cdef int hold(self, entries) except -1
    cdef wide prepare_shortcuts(self) noexcept nogil
    cdef wide add_product(
        self, const double* vector, double* image, bint to_core, bint single
    ) noexcept nogil
    cdef int eliminate(
        self, DenseFactor factor, int first, const double* pivots, double slight
    ) except -1 nogil
