"""Left-looking incomplete LDL' of a quasi-definite matrix, with a drop tolerance."""

from libc.math cimport copysign, fabs, sqrt
from libc.stdlib cimport qsort

import numpy as np

from sparseqp.model.clock import check_clock

cdef double NOISE = 1e-15, BOOST = 1e-13, REPAIRABLE = 1e-6  # of the terms of a pivot


cdef int ascending(const void* left, const void* right) noexcept nogil:
    return (<const int*>left)[0] - (<const int*>right)[0]


cdef class IncompleteLDL:
    """A factor of at most ``capacity`` entries, with its rows in this order and these signs."""

    cdef const int[::1] given_start, given_row, order, rank
    cdef const double[::1] given, sign
    cdef Py_ssize_t[::1] start, cursor
    cdef int[::1] row, waiting, following, seen, pattern
    cdef double[::1] value, pivot, magnitude, work
    cdef readonly Py_ssize_t entries
    cdef readonly double operations

    def __init__(self, order, sign, Py_ssize_t capacity):
        size = len(order)
        self.order, self.rank, self.sign = order, np.argsort(order).astype(np.int32), sign
        self.start, self.cursor = np.zeros((2, size + 1), np.intp)
        self.waiting, self.following, self.seen, self.pattern = np.empty((4, size + 1), np.int32)
        self.row, self.value = np.empty(capacity, np.int32), np.empty(capacity)
        self.work = np.empty(size)

    def factor(self, matrix, double drop, double compensation, double effort):
        """Factor a symmetric matrix: "done", "full" without space or ``effort``, or "indefinite".

        An entry is dropped if it is below ``drop`` times the geometric mean of its two diagonal
        entries. With ``compensation`` 1 those grow so that no pivot can change sign (Ajiz and
        Jennings, 1984).
        """
        cdef int j, count, size = self.order.shape[0]
        self.given_start, self.given_row, self.given = matrix.indptr, matrix.indices, matrix.data
        diagonal = matrix.diagonal()[self.order]
        self.pivot, self.magnitude = diagonal, np.abs(diagonal)
        self.waiting[:] = -1
        self.seen[:] = -1
        self.entries, self.operations = 0, 0
        for j in range(size):
            if j % 256 == 255:
                check_clock()
            count = self.thin_out(j, self.gather(j), drop, compensation)
            if self.entries + count > self.row.shape[0] or self.operations > effort:
                return "full"
            if not self.sign[j] * self.pivot[j] >= -REPAIRABLE * self.magnitude[j]:
                return "indefinite"
            self.pivot[j] = copysign(self.safe_size(j), self.sign[j])
            self.store(j, count)
        return "done"

    cdef inline double safe_size(self, int j) noexcept:
        """The size of a pivot; one that is lost in rounding is put just above that noise."""
        cdef double size = self.sign[j] * self.pivot[j]
        if size > NOISE * self.magnitude[j]:
            return size
        return max(BOOST * self.magnitude[j], -2 * size, 1e-100)

    cdef int gather(self, int j) noexcept:
        """Put column j of the Schur complement in ``work``, and its rows in ``pattern``."""
        cdef int i, later, count = 0, column = self.waiting[j]
        cdef Py_ssize_t k, first
        cdef double weight
        cdef double* work = &self.work[0]
        cdef int* seen = &self.seen[0]
        for k in range(self.given_start[self.order[j]], self.given_start[self.order[j] + 1]):
            i = self.rank[self.given_row[k]]
            if i > j:
                work[i], seen[i], self.pattern[count] = self.given[k], j, i
                count += 1
        while column >= 0:
            first, later = self.cursor[column], self.following[column]
            weight = self.value[first] * self.pivot[column]
            for k in range(first + 1, self.start[column + 1]):
                i = self.row[k]
                if seen[i] != j:
                    work[i], seen[i], self.pattern[count] = 0, j, i
                    count += 1
                work[i] -= weight * self.value[k]
            self.operations += self.start[column + 1] - first
            self.enlist(column, first + 1)
            column = later
        return count

    cdef int thin_out(self, int j, int count, double drop, double compensation) noexcept:
        cdef int i, k, kept = 0
        cdef double own = self.safe_size(j), other, share
        for k in range(count):
            i = self.pattern[k]
            other = self.safe_size(i)
            if self.work[i] * self.work[i] > drop * drop * own * other:
                self.pattern[kept] = i
                kept += 1
            elif compensation and self.sign[i] == self.sign[j]:
                share = self.sign[j] * compensation * fabs(self.work[i]) / sqrt(own * other)
                self.pivot[i] += share * other
                self.pivot[j] += share * own
        return kept

    cdef void store(self, int j, int count) noexcept:
        cdef int i, k
        cdef double entry
        qsort(&self.pattern[0], count, sizeof(int), ascending)
        for k in range(count):
            i = self.pattern[k]
            entry = self.work[i] / self.pivot[j]
            self.row[self.entries], self.value[self.entries] = i, entry
            self.entries += 1
            self.pivot[i] -= entry * self.work[i]
            self.magnitude[i] += fabs(entry * self.work[i])
        self.start[j + 1] = self.entries
        self.enlist(j, self.start[j])

    cdef inline void enlist(self, int column, Py_ssize_t entry) noexcept:
        """Queue a finished column for the row of its next entry, which it will update."""
        if entry < self.start[column + 1]:
            self.cursor[column], self.following[column] = entry, self.waiting[self.row[entry]]
            self.waiting[self.row[entry]] = column

    def solve(self, const double[::1] rhs):
        """Solve with L |D| L', which is positive definite."""
        result = np.empty(rhs.shape[0])
        cdef double[::1] solution = result, x = self.work
        cdef const int* row = &self.row[0]
        cdef const double* value = &self.value[0]
        cdef int j, size = rhs.shape[0]
        cdef Py_ssize_t k
        cdef double known
        with nogil:
            for j in range(size):
                x[j] = rhs[self.order[j]]
            for j in range(size):
                known = x[j]
                for k in range(self.start[j], self.start[j + 1]):
                    x[row[k]] -= known * value[k]
            for j in range(size - 1, -1, -1):
                known = x[j] / fabs(self.pivot[j])
                for k in range(self.start[j], self.start[j + 1]):
                    known -= value[k] * x[row[k]]
                solution[self.order[j]] = x[j] = known
        return result
