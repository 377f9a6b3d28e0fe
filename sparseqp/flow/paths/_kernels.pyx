"""Compiled loops of the master problem.

`columns` is a CSR matrix with one line for each column of the master and sorted indices. Demand k
owns the lines from `first[k]` up to `first[k + 1]`; the lines after `first[-1]` belong to none.
"""

import numpy as np


cdef struct Sparse:
    int size
    int* index
    double* value


cdef class SparseColumns:
    """The lines of a CSR matrix, and work space for two combinations of them."""

    cdef int[::1] start, index
    cdef double[::1] value
    cdef int[:, ::1] spare_index
    cdef double[:, ::1] spare_value

    def __init__(self, matrix):
        self.start, self.index, self.value = matrix.indptr, matrix.indices, matrix.data
        self.spare_index = np.empty((2, matrix.shape[1] + 1), np.int32)
        self.spare_value = np.empty((2, matrix.shape[1] + 1))

    cdef inline Sparse line(self, int j) noexcept nogil:
        cdef int begin = self.start[j]
        return Sparse(self.start[j + 1] - begin, &self.index[begin], &self.value[begin])

    cdef Sparse combine(self, Sparse a, double weight, Sparse b, int space) noexcept nogil:
        """a + weight * b without its zeros, written to work space 0 or 1."""
        cdef Sparse out = Sparse(0, &self.spare_index[space, 0], &self.spare_value[space, 0])
        cdef int i = 0, j = 0, row
        cdef double value
        while i < a.size or j < b.size:
            if j == b.size or (i < a.size and a.index[i] < b.index[j]):
                row, value = a.index[i], a.value[i]
                i += 1
            elif i == a.size or b.index[j] < a.index[i]:
                row, value = b.index[j], weight * b.value[j]
                j += 1
            else:
                row, value = a.index[i], a.value[i] + weight * b.value[j]
                i, j = i + 1, j + 1
            out.index[out.size], out.value[out.size] = row, value
            out.size += value != 0
        return out


cdef inline double dot(Sparse a, const double* dense) noexcept nogil:
    """The product of a with the positive part of a dense vector."""
    cdef double total = 0
    cdef int i
    for i in range(a.size):
        total += a.value[i] * (dense[a.index[i]] if dense[a.index[i]] > 0 else 0)
    return total


cdef void add_square(double[:, ::1] matrix, double weight, Sparse a) noexcept nogil:
    """Add weight * aa' to the lower triangle."""
    cdef int i, j
    cdef double* line
    cdef double scaled
    for i in range(a.size):
        line, scaled = &matrix[a.index[i], 0], weight * a.value[i]
        for j in range(i + 1):
            line[a.index[j]] += scaled * a.value[j]


def subtract_means(const int[::1] first, const double[::1] weight, double[::1] values):
    """From the values of each demand, take their weighted mean."""
    cdef int j, k
    cdef double total, mean
    with nogil:
        for k in range(first.shape[0] - 1):
            total = mean = 0
            for j in range(first[k], first[k + 1]):
                total += weight[j]
                mean += weight[j] * values[j]
            mean /= total
            for j in range(first[k], first[k + 1]):
                values[j] -= mean


def schur_complement(
    SparseColumns columns, const int[::1] first, const double[::1] weight, double[:, ::1] out
):
    """Write the lower triangle of the normal matrix that is left once the demand rows are gone.

    A demand adds the weighted scatter of its columns about their weighted mean. Welford's
    recurrence builds that from squares with positive weights, so nothing cancels.
    """
    cdef int j, k, demands = first.shape[0] - 1
    cdef Sparse mean, deviation
    cdef double total, share
    with nogil:
        out[:, :] = 0
        for k in range(demands):
            mean, total = columns.line(first[k]), weight[first[k]]
            for j in range(first[k] + 1, first[k + 1]):
                deviation = columns.combine(columns.line(j), -1, mean, 0)
                share = weight[j] / (total + weight[j])
                add_square(out, total * share, deviation)
                total += weight[j]
                if j + 1 < first[k + 1]:
                    mean = columns.combine(columns.line(j), share - 1, deviation, 1)
        for j in range(first[demands], weight.shape[0]):
            add_square(out, weight[j], columns.line(j))


cdef inline double curvature(
    Sparse move, double amount, const double* pressure, const double* stiffness
) noexcept nogil:
    """The second derivative along a move, from the rows that are priced at either end of it."""
    cdef double total = 0, rate
    cdef int i, row
    for i in range(move.size):
        row = move.index[i]
        rate = stiffness[row] * move.value[i]
        total += rate * move.value[i] * ((pressure[row] > 0) | (pressure[row] + amount * rate > 0))
    return total


def equilibrate(
    SparseColumns columns,
    const int[::1] first,
    const int[::1] demands,
    const double[::1] cost,
    const double[::1] stiffness,
    double[::1] flow,
    double[::1] pressure,
):
    """For each of `demands` in turn, move flow from its other paths to its cheapest.

    A row's price is the positive part of its pressure, which rises by `stiffness` for each unit
    of load. A move is a Newton step that cannot pass the point where the two paths cost the same.
    """
    cdef int i, j, k, best, turn
    cdef double least, length, saving, amount, bend
    cdef Sparse move
    with nogil:
        for turn in range(demands.shape[0]):
            k = demands[turn]
            best, least = first[k], cost[first[k]] + dot(columns.line(first[k]), &pressure[0])
            for j in range(first[k] + 1, first[k + 1]):
                length = cost[j] + dot(columns.line(j), &pressure[0])
                if length < least:
                    best, least = j, length
            for j in range(first[k], first[k + 1]):
                if j == best or flow[j] == 0:
                    continue
                move = columns.combine(columns.line(best), -1, columns.line(j), 0)
                saving = cost[j] - cost[best] - dot(move, &pressure[0])
                if saving <= 0:
                    continue
                amount = flow[j]
                bend = curvature(move, 0, &pressure[0], &stiffness[0])
                if bend * amount > saving:
                    amount = saving / bend
                bend = curvature(move, amount, &pressure[0], &stiffness[0])
                if bend * amount > saving:
                    amount = saving / bend
                flow[j] -= amount
                flow[best] += amount
                for i in range(move.size):
                    pressure[move.index[i]] += amount * move.value[i] * stiffness[move.index[i]]
