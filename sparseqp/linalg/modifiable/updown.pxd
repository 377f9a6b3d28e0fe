cimport cython

from sparseqp.linalg.backends.cholmod._binding cimport CholmodL, Common


@cython.final
cdef class Updown:
    cdef object kept
    cdef CholmodL factor
    cdef Common common

    cdef int add(self, double weight, int count, int* rows, double* values) except -1 nogil
