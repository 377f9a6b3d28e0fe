cimport cython

from sparseqp.model.compiled.buffers cimport Columns


@cython.final
cdef class Periphery:
    cdef object kept, loaded
    cdef int size, count  # its own pivots, and those with the core's
    cdef Columns given
    cdef Columns factor  # L with D on its diagonal, and then the core's Schur complement
    cdef const int* row_start
    cdef const int* row_column
    cdef const int* row_source
    cdef double* work

    cdef bint eliminate(self, const double* diagonal) noexcept nogil
    cdef void forward(self, double* x) noexcept nogil
    cdef void backward(self, double* x) noexcept nogil
