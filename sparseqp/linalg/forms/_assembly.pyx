"""The matrices of the Newton system, assembled in each of its forms.

A triangle is ``(start, index, values)`` by columns, and holds its diagonal first in each column.
"""

cimport numpy as cnp
from libc.math cimport fabs

from sparseqp.model._buffers cimport doubles, integers, new_vector

import numpy as np

from sparseqp.linalg.backends._symbolic import transpose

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


def write_diagonal(start, values, own, diagonal, int n):
    """Set the diagonal of an augmented triangle to its own plus (h, -w)."""
    cdef int j, size = len(diagonal)
    cdef const int* place = integers(start, size + 1)
    cdef double* value = doubles(values, place[size])
    cdef const double* base = doubles(own, size)
    cdef const double* added = doubles(diagonal, size)
    for j in range(n):
        value[place[j]] = base[j] + added[j]
    for j in range(n, size):
        value[place[j]] = -added[j]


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


cdef class Product:
    """The lower triangle of C + diag(d) + B diag(weights) B', for a symmetric C."""

    cdef const int[::1] b_start, b_row, c_start, c_row, row_start, row_column, row_source
    cdef const int[::1] own_start, own_row
    cdef const double[::1] b, c, weights
    cdef double[::1] work
    cdef readonly object start, index

    def __init__(self, B, C):
        self.b_start, self.b_row, self.c_start, self.c_row = B.indptr, B.indices, C.indptr, C.indices
        self.row_start, self.row_column, self.row_source = transpose(B.indptr, B.indices, B.shape[0])
        self.work = np.zeros(B.shape[0])
        self.find_pattern(B.shape[0])
        self.own_start, self.own_row = self.start, self.index

    cdef int find_pattern(self, int size) except -1:
        """Rows within a column are left unsorted, the diagonal first."""
        self.start, self.index = np.zeros(size + 1, np.int32), np.empty(4 * size, np.int32)
        cdef int[::1] start = self.start, row = self.index, seen = np.full(size, -1, np.int32)
        cdef int i, j, k, entry
        cdef Py_ssize_t place = 0
        for j in range(size):
            if place + size > row.shape[0]:
                if place + size >= 2**31:
                    raise MemoryError
                row = self.index = np.concatenate([self.index, self.index])
            row[place], seen[j] = j, j
            place += 1
            for k in range(self.c_start[j], self.c_start[j + 1]):
                i = self.c_row[k]
                if i > j:
                    row[place], seen[i] = i, j
                    place += 1
            for entry in range(self.row_start[j], self.row_start[j + 1]):
                for k in range(self.row_source[entry], self.b_start[self.row_column[entry] + 1]):
                    i = self.b_row[k]
                    if seen[i] != j:
                        row[place], seen[i] = i, j
                        place += 1
            start[j + 1] = place
        self.index = self.index[:place].copy()
        return 0

    def load(self, b, c):
        """Take the stored values of B and C."""
        self.b, self.c = b, c

    def push(self, values):
        """B (weights * values), for the weights of the last `fill`."""
        result = np.zeros(self.work.shape[0])
        cdef double* image = doubles(result, self.work.shape[0])
        cdef const double* vector = doubles(values, self.weights.shape[0])
        cdef int j, k
        cdef double weighted
        for j in range(self.weights.shape[0]):
            weighted = self.weights[j] * vector[j]
            for k in range(self.b_start[j], self.b_start[j + 1]):
                image[self.b_row[k]] += self.b[k] * weighted
        return result

    def pull(self, values, solution):
        """weights * (values - B' solution)."""
        result = new_vector(self.weights.shape[0])
        cdef double* image = doubles(result, self.weights.shape[0])
        cdef const double* vector = doubles(values, self.weights.shape[0])
        cdef const double* solved = doubles(solution, self.work.shape[0])
        cdef int j, k
        cdef double total
        for j in range(self.weights.shape[0]):
            total = vector[j]
            for k in range(self.b_start[j], self.b_start[j + 1]):
                total -= self.b[k] * solved[self.b_row[k]]
            image[j] = self.weights[j] * total
        return result

    def fill(self, const double[::1] d, const double[::1] weights, double[::1] values):
        """Write the triangle's values."""
        self.weights = weights
        cdef const double[::1] b = self.b, c = self.c
        cdef double[::1] work = self.work
        cdef const int[::1] b_row = self.b_row
        cdef int j, k, entry, column
        cdef double weight
        with nogil:
            for j in range(d.shape[0]):
                work[j] = d[j]
                for k in range(self.c_start[j], self.c_start[j + 1]):
                    if self.c_row[k] >= j:
                        work[self.c_row[k]] += c[k]
                for entry in range(self.row_start[j], self.row_start[j + 1]):
                    column = self.row_column[entry]
                    weight = weights[column] * b[self.row_source[entry]]
                    for k in range(self.row_source[entry], self.b_start[column + 1]):
                        work[b_row[k]] += weight * b[k]
                for k in range(self.own_start[j], self.own_start[j + 1]):
                    values[k] = work[self.own_row[k]]
                    work[self.own_row[k]] = 0
