"""Ruiz's equilibration of [P, A'; A, 0]."""

from libc.math cimport fabs, frexp, ldexp, sqrt

import numpy as np


cdef inline double nearest_power_of_two(double value) noexcept nogil:
    cdef int exponent
    frexp(value * 0.7071067811865476, &exponent)
    return ldexp(1, exponent)


def equilibrate(P, A, double cost, int passes):
    """Powers of two for columns and rows, stacked, that bring every infinity norm near 1.

    P counts ``cost`` times.
    """
    cdef const int[::1] p_start = P.indptr, p_row = P.indices, a_start = A.indptr, a_row = A.indices
    cdef const double[::1] p = P.data, a = A.data
    cdef int e, i, j, k, n = A.shape[1], size = n + A.shape[0]
    result = np.ones(size)
    cdef double[::1] scale = result, norm = np.zeros(size)
    cdef double entry, largest
    cdef bint balanced = False
    with nogil:
        while passes and not balanced:
            for j in range(n):
                largest = 0
                for k in range(p_start[j], p_start[j + 1]):
                    largest = max(largest, cost * fabs(p[k]) * scale[p_row[k]])
                for k in range(a_start[j], a_start[j + 1]):
                    i, entry = n + a_row[k], fabs(a[k])
                    largest = max(largest, entry * scale[i])
                    norm[i] = max(norm[i], entry * scale[j])
                norm[j] = largest
            passes, balanced = passes - 1, True
            for e in range(size):
                entry, norm[e] = norm[e] * scale[e], 0
                if entry > 0:
                    balanced &= 0.6 < entry < 1.6
                    scale[e] /= sqrt(entry)
        for e in range(size):
            scale[e] = nearest_power_of_two(min(max(scale[e], 1e-15), 1e15))
    return result


def scaled_values(matrix, const double[::1] rows, const double[::1] columns, double factor):
    """The stored values of factor * diag(rows) @ matrix @ diag(columns)."""
    cdef const int[::1] start = matrix.indptr, row = matrix.indices
    result = matrix.data.copy()
    cdef double[::1] value = result
    cdef int j, k
    for j in range(columns.shape[0]):
        for k in range(start[j], start[j + 1]):
            value[k] *= factor * rows[row[k]] * columns[j]
    return result
