cimport cython

from .store cimport Store


@cython.final
cdef class Reduction:
    cdef Store store
    cdef readonly int n, m
    cdef object original, storage  # the store points into their arrays
    cdef Py_ssize_t entries

    cdef void undo_into(
        self, const double* x, const double* y, const double* z, bint is_point, double* values,
        double* multipliers,
    ) noexcept nogil
