"""The sparse part of K beside a dense core: an LDL' that stops where the core begins."""

cimport cython
cimport numpy as cnp

from sparseqp.model.compiled.buffers cimport columns_of, doubles, integers

import numpy as np

from sparseqp.linalg.backends._symbolic import transpose

cnp.import_array()


def filled_rows(lower, Py_ssize_t most):
    """``(start, index)`` by rows of L below its diagonal, or None if it has over ``most`` entries.

    ``lower`` is the periphery's columns of a lower triangle. Each row is a walk up Liu's tree.
    """
    cdef int i, j, k, count = lower.shape[0], size = lower.shape[1]
    by_rows = transpose(lower.indptr, lower.indices, count)
    cdef const int[::1] given_start = by_rows[0], given = by_rows[1]
    result = np.zeros(count + 1, np.int32), np.empty(most, np.int32)
    cdef int[::1] start = result[0], index = result[1]
    cdef int[::1] parent = np.full(size, count, np.int32), seen = np.full(size, -1, np.int32)
    cdef Py_ssize_t place = 0
    for i in range(count):
        for k in range(given_start[i], given_start[i + 1]):
            j = given[k]
            while j < min(i, size) and seen[j] != i:
                if place == most:
                    return None
                index[place], seen[j], parent[j] = j, i, min(parent[j], i)
                place, j = place + 1, parent[j]
        start[i + 1] = place
    return result[0], result[1][:place].copy()


@cython.final
cdef class Periphery:
    """``pattern`` is the lower triangle of L and of the Schur complement, with its diagonal."""

    def __init__(self, pattern, int size):
        self.size, self.count = size, pattern.shape[0]
        start, index = pattern.indptr[:size + 1], pattern.indices[:pattern.indptr[size]]
        rows, work = transpose(start, index, self.count), np.zeros(self.count)
        factor = pattern.copy()
        self.kept, self.factor = (factor, rows, work), columns_of(factor, self.count)
        self.row_start, self.work = integers(rows[0], self.count + 1), doubles(work, self.count)
        self.row_column = integers(rows[1], len(index))
        self.row_source = integers(rows[2], len(index))

    def load(self, lower):
        """Take the periphery's columns of the lower triangle."""
        self.loaded, self.given = lower, columns_of(lower, self.size)

    cdef bint eliminate(self, const double* diagonal) noexcept nogil:
        """Whether each pivot has the sign of what is added to its place on the diagonal."""
        cdef const int* start = self.factor.start
        cdef const int* row = self.factor.row
        cdef double* value = <double*>self.factor.value
        cdef double* work = self.work
        cdef int j, k, entry, column
        cdef double weight
        for j in range(self.count):
            if j < self.size:
                work[j] = diagonal[j]
                for k in range(self.given.start[j], self.given.start[j + 1]):
                    work[self.given.row[k]] += self.given.value[k]
            for entry in range(self.row_start[j], self.row_start[j + 1] - (j < self.size)):
                column = self.row_column[entry]
                weight = value[self.row_source[entry]] * value[start[column]]
                for k in range(self.row_source[entry], start[column + 1]):
                    work[row[k]] -= weight * value[k]
            for k in range(start[j], start[j + 1]):
                value[k], work[row[k]] = work[row[k]], 0
            if j < self.size:
                if not value[start[j]] * diagonal[j] > 0:
                    return False
                for k in range(start[j] + 1, start[j + 1]):
                    value[k] /= value[start[j]]
        return True

    cdef void forward(self, double* x) noexcept nogil:
        cdef Columns L = self.factor
        cdef int j, k
        for j in range(self.size):
            for k in range(L.start[j] + 1, L.start[j + 1]):
                x[L.row[k]] -= L.value[k] * x[j]

    cdef void backward(self, double* x) noexcept nogil:
        cdef Columns L = self.factor
        cdef int j, k
        cdef double total
        for j in range(self.size - 1, -1, -1):
            total = x[j] / L.value[L.start[j]]
            for k in range(L.start[j] + 1, L.start[j + 1]):
                total -= L.value[k] * x[L.row[k]]
            x[j] = total
