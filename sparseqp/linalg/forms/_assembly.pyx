"""The augmented system: its assembly, and its arithmetic.

A triangle is ``(start, index, values)`` by columns, and holds its diagonal first in each column.
"""

cimport cython
cimport numpy as cnp
from libc.math cimport fabs

from sparseqp.linalg.kernel cimport Allowed, Kernel, kernel_of
from sparseqp.model._buffers cimport doubles, integers, new_vector

import numpy as np

cnp.import_array()


def augmented_triangle(P, A):
    """The lower triangle of [P, A'; A, 0]."""
    cdef const int[::1] p_start = P.indptr, p_row = P.indices, a_start = A.indptr, a_row = A.indices
    cdef const double[::1] p = P.data, a = A.data
    cdef int j, k, place = 0, n = A.shape[1], size = n + A.shape[0]
    cdef Py_ssize_t most = size + p.shape[0] // 2 + a.shape[0]
    result = np.empty(size + 1, np.int32), np.empty(most, np.int32), np.zeros(most)
    cdef int[::1] start = result[0], row = result[1]
    cdef double[::1] value = result[2]
    for j in range(size):
        start[j], row[place] = place, j
        place += 1
        if j >= n:
            continue
        for k in range(p_start[j], p_start[j + 1]):
            if p_row[k] == j:
                value[start[j]] = p[k]
            elif p_row[k] > j:
                row[place], value[place] = p_row[k], p[k]
                place += 1
        for k in range(a_start[j], a_start[j + 1]):
            row[place], value[place] = n + a_row[k], a[k]
            place += 1
    start[size] = place
    return result[0], result[1][:place], result[2][:place]


def diagonal_and_sums(P, const double[::1] weights):
    """The diagonal of a symmetric P, and |P| @ weights."""
    cdef const int[::1] start = P.indptr, row = P.indices
    cdef const double[::1] p = P.data
    result = np.zeros(weights.shape[0]), np.zeros(weights.shape[0])
    cdef double[::1] diagonal = result[0], sums = result[1]
    cdef int j, k
    for j in range(weights.shape[0]):
        for k in range(start[j], start[j + 1]):
            sums[j] += fabs(p[k]) * weights[row[k]]
            if row[k] == j:
                diagonal[j] = p[k]
    return result


@cython.final
cdef class AugmentedKernel(Kernel):
    """Sets the diagonal of an augmented triangle to its own plus (h, -w), and factors it."""

    cdef Kernel factor_kernel
    cdef object kept, start
    cdef const int* place
    cdef const double* own_diagonal
    cdef double* values
    cdef int n

    def __init__(self, start, int n, factor):
        self.n, self.start = n, start
        self.inputs = self.size = len(start) - 1
        self.place = integers(start, self.size + 1)
        self.factor_kernel = kernel_of(factor, self.place[self.size], self.size)

    def load(self, values):
        own_diagonal = new_vector(self.n)
        cdef double* own = doubles(own_diagonal, self.n)
        cdef int j
        self.kept, self.own_diagonal = (values, own_diagonal), own
        self.values = doubles(values, self.place[self.size])
        for j in range(self.n):
            own[j] = self.values[self.place[j]]

    cdef int decompose(self, const double* diagonal) except -1 nogil:
        cdef int j
        for j in range(self.n):
            self.values[self.place[j]] = self.own_diagonal[j] + diagonal[j]
        for j in range(self.n, self.size):
            self.values[self.place[j]] = -diagonal[j]
        return self.factor_kernel.decompose(self.values)

    cdef int substitute(self, const double* rhs, double* solution, Allowed allowed) except -1 nogil:
        return self.factor_kernel.substitute(rhs, solution, allowed)
