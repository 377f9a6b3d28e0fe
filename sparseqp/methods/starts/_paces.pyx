"""The step lengths of the first-order method, which follow how far each line has moved.

A point is (x, y), its two *blocks*. Each thread works on a stretch of both.
"""

cimport cython
cimport numpy as cnp
from libc.math cimport fabs, sqrt
from libc.string cimport memset

from sparseqp.linalg.threads.lockstep cimport Lockstep
from sparseqp.methods.starts._packed cimport Lines, lines_in
from sparseqp.model.compiled.buffers cimport Columns, columns_of

import numpy as np

cnp.import_array()


@cython.final
cdef class Paces:
    """Works on the ``lines`` of a `Halpern`, and on its ``stretches`` of the variables.

    A line that stands still is given ``least`` times the mean move of its block.
    """

    # A diagonal matrix that dominates ``[0, A'; A, 0]``, scaled by the paces.
    cdef readonly object metric
    cdef object kept
    cdef Lockstep lockstep
    cdef Lines at
    cdef Columns A
    cdef double least, weight
    cdef int[:, ::1] first  # line of each stretch of each block
    cdef double[::1] pace, diagonal
    cdef double[:, ::1] row_sums  # from each stretch of the variables
    cdef double[:, ::1] moves, squares, scaled_squares  # summed over each stretch of each block

    def __init__(self, A, lines, stretches, Lockstep lockstep, double least):
        (m, n), count = A.shape, lockstep.threads
        self.kept, self.at, self.A = (A, lines), lines_in(lines, 0), columns_of(A, n)
        self.first = np.array([stretches, n + m * np.arange(count + 1) // count], np.int32)
        self.lockstep, self.least = lockstep, least
        self.pace, self.row_sums = np.ones(n + m), np.zeros((count, m + 1))
        self.diagonal = self.metric = np.ones(n + m)
        self.moves, self.squares, self.scaled_squares = np.zeros((3, 2, count))

    def adapt(self):
        """Take the paces halfway to the move from the anchor. Returns its blocks' new lengths."""
        self.lockstep.run(adapt_stretch, <void*>self, 4, self.lockstep.threads)
        return np.sqrt(np.sum(self.squares, axis=1))

    def restart(self, double weight):
        """Make the last projected point the anchor, and set the steps for this primal weight."""
        self.weight = weight
        self.lockstep.run(restart_stretch, <void*>self, 1, self.lockstep.threads)

    def norms(self):
        """Of the last projected point: x, y, and both in the method's own norm."""
        self.lockstep.run(measure_stretch, <void*>self, 1, self.lockstep.threads)
        return np.sqrt([*np.sum(self.squares, axis=1), np.sum(self.scaled_squares)])

    cdef inline double move(self, int e) noexcept nogil:
        return fabs(self.at.new[e] - self.at.anchor[e])

    cdef void sum_moves(self, int block, int stretch) noexcept nogil:
        cdef double total = 0
        cdef int e
        for e in range(self.first[block, stretch], self.first[block, stretch + 1]):
            total += self.move(e)
        self.moves[block, stretch] = total

    cdef void follow_moves(self, int block, int stretch) noexcept nogil:
        cdef int e, count = self.lockstep.threads
        cdef double mean = 0
        for e in range(count):
            mean += self.moves[block, e] / (self.first[block, count] - self.first[block, 0])
        if not mean > 0:
            return
        cdef double least = self.least * mean, scale = 1 / (mean + least)
        for e in range(self.first[block, stretch], self.first[block, stretch + 1]):
            self.pace[e] = sqrt(self.pace[e] * (self.move(e) + least) * scale)

    cdef void weigh_variables(self, int stretch) noexcept nogil:
        cdef Columns A = self.A
        cdef const double* of_rows = &self.pace[0] + self.first[1, 0]
        cdef double* row_sums = &self.row_sums[stretch, 0]
        cdef double total, pace, squares = 0
        cdef int j, k
        memset(row_sums, 0, self.row_sums.shape[1] * sizeof(double))
        for j in range(self.first[0, stretch], self.first[0, stretch + 1]):
            total, pace = 0, self.pace[j]
            for k in range(A.start[j], A.start[j + 1]):
                total += fabs(A.value[k]) * of_rows[A.row[k]]
                row_sums[A.row[k]] += fabs(A.value[k]) * pace
            squares += self.weigh(j, total)
        self.squares[0, stretch] = squares

    cdef void weigh_rows(self, int stretch) noexcept nogil:
        cdef double total, squares = 0
        cdef int e, other
        for e in range(self.first[1, stretch], self.first[1, stretch + 1]):
            total = 0
            for other in range(self.lockstep.threads):
                total += self.row_sums[other, e - self.first[1, 0]]
            squares += self.weigh(e, total)
        self.squares[1, stretch] = squares

    cdef inline double weigh(self, int e, double total) noexcept nogil:
        """Set a line's metric from its paced sum of |A|. Returns its squared move in that."""
        self.diagonal[e] = total / self.pace[e] if total > 0 else 1
        return self.diagonal[e] * self.move(e) * self.move(e)

    cdef void set_anchor(self, int block, int stretch) noexcept nogil:
        cdef Lines at = self.at
        cdef double length = 0.99 * self.weight if block else 0.99 / self.weight
        cdef int e
        for e in range(self.first[block, stretch], self.first[block, stretch + 1]):
            at.z[e] = at.anchor[e] = at.new[e]
            at.length[e] = length / self.diagonal[e]

    cdef void sum_squares(self, int block, int stretch) noexcept nogil:
        cdef Lines at = self.at
        cdef double plain = 0, scaled = 0
        cdef int e
        for e in range(self.first[block, stretch], self.first[block, stretch + 1]):
            plain += at.new[e] * at.new[e]
            scaled += at.new[e] * at.new[e] / at.length[e]
        self.squares[block, stretch], self.scaled_squares[block, stretch] = plain, scaled


cdef void adapt_stretch(void* paces, int round, int stretch) noexcept nogil:
    if round == 0:
        (<Paces>paces).sum_moves(0, stretch)
        (<Paces>paces).sum_moves(1, stretch)
    elif round == 1:
        (<Paces>paces).follow_moves(0, stretch)
        (<Paces>paces).follow_moves(1, stretch)
    elif round == 2:
        (<Paces>paces).weigh_variables(stretch)
    else:
        (<Paces>paces).weigh_rows(stretch)


cdef void restart_stretch(void* paces, int round, int stretch) noexcept nogil:
    (<Paces>paces).set_anchor(0, stretch)
    (<Paces>paces).set_anchor(1, stretch)


cdef void measure_stretch(void* paces, int round, int stretch) noexcept nogil:
    (<Paces>paces).sum_squares(0, stretch)
    (<Paces>paces).sum_squares(1, stretch)
