"""Compiled loops of the master problem.

`columns` is a CSR matrix with one line for each column of the master and sorted indices. Demand k
owns the lines from `first[k]` up to `first[k + 1]`.
"""

import numpy as np

from libc.math cimport INFINITY


cdef struct Sparse:
    int size
    int* index
    double* value


cdef class SparseColumns:
    """The lines of a CSR matrix, and work space for the difference of two."""

    cdef int[::1] start, index
    cdef double[::1] value
    cdef int[::1] spare_index
    cdef double[::1] spare_value

    def __init__(self, matrix):
        self.start, self.index, self.value = matrix.indptr, matrix.indices, matrix.data
        self.spare_index = np.empty(matrix.shape[1] + 1, np.int32)
        self.spare_value = np.empty(matrix.shape[1] + 1)

    cdef inline Sparse line(self, int j) noexcept nogil:
        cdef int begin = self.start[j]
        return Sparse(self.start[j + 1] - begin, &self.index[begin], &self.value[begin])

    cdef Sparse difference(self, Sparse a, Sparse b) noexcept nogil:
        """a - b without its zeros, written to the work space."""
        cdef Sparse out = Sparse(0, &self.spare_index[0], &self.spare_value[0])
        cdef int i = 0, j = 0, row
        cdef double value
        while i < a.size or j < b.size:
            if j == b.size or (i < a.size and a.index[i] < b.index[j]):
                row, value = a.index[i], a.value[i]
                i += 1
            elif i == a.size or b.index[j] < a.index[i]:
                row, value = b.index[j], -b.value[j]
                j += 1
            else:
                row, value = a.index[i], a.value[i] - b.value[j]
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


def add_schur_complement(
    SparseColumns columns, const int[::1] first, const double[::1] weight, double[:, ::1] out
):
    """Add the lower triangle of the normal matrix of some demands, once their rows are gone.

    A demand adds the weighted scatter of its columns about their weighted mean. That is their
    scatter about a heavy one, less a square which is too small to cancel many of its digits.
    """
    cdef double[::1] dense = np.zeros(out.shape[0])
    cdef int[::1] met_by = np.full(out.shape[0], -1, np.intc), rows = np.empty(len(dense) + 1, np.intc)
    cdef double[::1] values = np.empty(out.shape[0] + 1)
    cdef int i, j, k, row, heavy, size
    cdef Sparse deviation
    cdef double total
    with nogil:
        for k in range(first.shape[0] - 1):
            total, heavy, size = 0, first[k], 0
            for j in range(first[k], first[k + 1]):
                total += weight[j]
                heavy = j if weight[j] > weight[heavy] else heavy
            heavy = first[k] if weight[first[k]] > 0.01 * total else heavy
            for j in range(first[k], first[k + 1]):
                if j == heavy:
                    continue
                deviation = columns.line(j)
                if columns.line(heavy).size:
                    deviation = columns.difference(deviation, columns.line(heavy))
                if first[k + 1] - first[k] == 2:
                    add_square(out, weight[j] * (weight[heavy] / total), deviation)
                    continue
                add_square(out, weight[j], deviation)
                for i in range(deviation.size):
                    row = rows[size] = deviation.index[i]
                    dense[row] += weight[j] * deviation.value[i]
                    size += met_by[row] != k
                    met_by[row] = k
            sort(&rows[0], size)
            for i in range(size):
                values[i], dense[rows[i]] = dense[rows[i]], 0
            add_square(out, -1 / total, Sparse(size, &rows[0], &values[0]))


cdef inline void sort(int* values, int size) noexcept nogil:
    cdef int i, place, value
    for i in range(1, size):
        place, value = i, values[i]
        while place and values[place - 1] > value:
            values[place] = values[place - 1]
            place -= 1
        values[place] = value


def share_out(
    const int[::1] first,
    const double[::1] flow,
    const Py_ssize_t[::1] first_member,
    const double[::1] amount,
    double[::1] out,
):
    """Hand the flows of each joint demand to its members, splitting as few of them as can be.

    Demand k has the amounts from `first_member[k]` up to `first_member[k + 1]`. Their paths follow
    one another in `out`, each member's in the demand's order. The fullest path bears the rounding.
    """
    cdef Py_ssize_t member, at = 0
    cdef int j, k, fullest
    cdef double[::1] left = np.array(flow)
    cdef double wanted
    for k in range(first.shape[0] - 1):
        fullest = first[k]
        for j in range(first[k], first[k + 1]):
            fullest = j if flow[j] > flow[fullest] else fullest
        for member in range(first_member[k], first_member[k + 1]):
            wanted = amount[member]
            for j in range(first[k], first[k + 1]):
                out[at] = 0 if j == fullest else min(wanted, left[j])
                wanted, left[j], at = wanted - out[at], left[j] - out[at], at + 1
            out[at + fullest - first[k + 1]] = wanted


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
    double[::1] waste,
):
    """For each of `demands` in turn, move flow from its other paths to its cheapest.

    A row's price is the positive part of its pressure, which rises by `stiffness` for each unit
    of load. A move is a Newton step that cannot pass the point where the two paths cost the same.
    `waste` is set to what each demand paid above its cheapest path.
    """
    cdef int i, j, k, best, turn
    cdef double least, length, paid, saving, amount, bend
    cdef Sparse move
    with nogil:
        for turn in range(demands.shape[0]):
            k, least, paid, amount = demands[turn], INFINITY, 0, 0
            best = first[k]
            for j in range(first[k], first[k + 1]):
                length = cost[j] + dot(columns.line(j), &pressure[0])
                paid, amount = paid + flow[j] * length, amount + flow[j]
                if length < least:
                    best, least = j, length
            waste[k] = paid - amount * least
            for j in range(first[k], first[k + 1]):
                if j == best or flow[j] == 0:
                    continue
                move = columns.line(best)
                if columns.line(j).size:
                    move = columns.difference(move, columns.line(j))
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
