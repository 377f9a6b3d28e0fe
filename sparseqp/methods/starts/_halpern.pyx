"""The steps of the reflected Halpern primal-dual hybrid gradient method, for an LP.

Variables and rows are both *lines*, stacked n on m, so a point is (x, y). Most lines rest: a variable
on a bound, a multiplier at 0. A line's *margin* is what holds it there, its reduced cost or its
row's slack. From time to time the lines are *screened*, and those that move or may soon do so are
packed into a small LP of their own, which stays in the cache.
"""

cimport cython
cimport numpy as cnp
from libc.math cimport fabs

from sparseqp.model._buffers cimport Columns, columns_of, copy

import numpy as np

from sparseqp.model.problem import stacked_limits

cnp.import_array()

cdef enum:
    RESTS = -1
    LONG = 6  # shorter columns are sorted by their length, which makes their loops predictable


cdef struct Lines:
    double* z
    double* anchor
    double* new  # T(z) of the last step
    double* length  # of a step
    double* lower
    double* upper
    double* pull  # q for a variable; for a row, room for its activity


cdef Lines lines_in(double[:, ::1] table):
    return Lines(
        &table[0, 0], &table[1, 0], &table[2, 0], &table[3, 0], &table[4, 0], &table[5, 0],
        &table[6, 0],
    )


@cython.final
cdef class Halpern:
    """Iterates ``z = anchor / (k + 1) + (2 T(z) - z) k / (k + 1)``, for the PDHG step T.

    A line rests if its margin is over ``caution`` times its change since the last screening.
    """

    cdef readonly object projected  # T(z) of the last step, which obeys bounds and signs
    cdef readonly int steps  # since the last restart
    cdef readonly double products, visits  # entries of A, and lines, that have been worked on
    # The length of T(z) - z in the method's own norm: in the last step, and after the last restart.
    cdef readonly double residual, first_residual
    cdef object kept
    cdef double caution
    cdef Lines whole, packed
    cdef Columns columns
    cdef int n, size, short_n, packed_n, packed_size
    cdef double[::1] margin, resting, move, value
    cdef int[::1] place  # of each line among the packed ones
    cdef int[::1] line, start, row  # of each packed line in the whole, and the packed columns

    def __init__(self, problem, start, double caution):
        A, self.n, self.size = problem.A, problem.n, problem.n + problem.m
        whole, packed = np.zeros((2, 7, self.size))
        whole[:3], whole[4:6], whole[6, :self.n] = start, stacked_limits(problem), problem.q
        self.whole, self.packed, self.projected = lines_in(whole), lines_in(packed), whole[2]
        self.columns, self.kept, self.caution = columns_of(A, self.n), (A, packed), caution
        self.margin, self.resting, self.move = np.zeros((3, self.size))
        self.place, self.line, self.start = np.zeros((3, self.size + 1), np.int32)
        self.row, self.value = np.empty(A.nnz, np.int32), np.empty(A.nnz)

    def restart(self, const double[::1] lengths):
        """Go on from the last projected point as the anchor, with a step length for each line."""
        copy(self.whole.z, self.whole.new, self.size)
        copy(self.whole.anchor, self.whole.new, self.size)
        copy(self.whole.length, &lengths[0], self.size)
        self.steps = 0

    def screen(self):
        """Choose the lines that the next steps work on. This must follow a restart."""
        with nogil:
            self.screen_variables()
            self.screen_rows()
            self.pack()
        self.products += 2.0 * (self.columns.start[self.n] + 2.0 * self.start[self.packed_n])
        self.visits += 2.0 * (self.size + self.packed_size)

    def advance(self, int count):
        cdef int k
        with nogil:
            for k in range(count):
                if self.steps and k < count - 1:
                    self.step()
                else:
                    self.measured_step()
            for k in range(self.packed_size):
                self.whole.z[self.line[k]] = self.packed.z[k]
                self.whole.new[self.line[k]] = self.packed.new[k]
        self.products += 2.0 * count * self.start[self.packed_n]
        self.visits += <double>count * self.packed_size

    cdef void screen_variables(self) noexcept nogil:
        """Also sums each row's activity in two parts: from the variables that move, and that rest."""
        cdef Lines at = self.whole
        cdef Columns A = self.columns
        cdef double* y = at.new + self.n
        cdef double x, cost
        cdef bint is_held
        cdef int j, k
        for k in range(self.n, self.size):
            at.pull[k] = self.resting[k] = 0
            self.place[k] = RESTS  # until a moving variable meets it
        for j in range(self.n):
            x, cost = at.new[j], at.pull[j]
            for k in range(A.start[j], A.start[j + 1]):
                cost += A.value[k] * y[A.row[k]]
            is_held = x == (at.lower[j] if cost > 0 else at.upper[j])
            self.decide(j, self.keeps_margin(j, fabs(cost) if is_held else 0))
            if self.place[j] != RESTS:
                for k in range(A.start[j], A.start[j + 1]):
                    at.pull[self.n + A.row[k]] += A.value[k] * x
                    self.place[self.n + A.row[k]] = 0
            elif x:
                for k in range(A.start[j], A.start[j + 1]):
                    self.resting[self.n + A.row[k]] += A.value[k] * x

    cdef void screen_rows(self) noexcept nogil:
        """An equation rests too, whatever its multiplier, if it holds among resting variables."""
        cdef Lines at = self.whole
        cdef double activity, slack
        cdef bint is_settled
        cdef int e
        for e in range(self.n, self.size):
            activity = at.pull[e] + self.resting[e]
            slack = min(activity - at.lower[e], at.upper[e] - activity)
            is_settled = self.place[e] == RESTS and at.lower[e] == activity == at.upper[e]
            self.decide(e, self.keeps_margin(e, 0 if at.new[e] else slack) or is_settled)

    cdef inline bint keeps_margin(self, int e, double margin) noexcept nogil:
        cdef double change = fabs(margin - self.margin[e])
        self.margin[e] = margin
        return margin > self.caution * change

    cdef inline void decide(self, int e, bint may_rest) noexcept nogil:
        """A line that has left its anchor is still drawn towards it."""
        self.place[e] = 0
        if may_rest and self.whole.anchor[e] == self.whole.new[e]:
            self.place[e], self.whole.z[e] = RESTS, self.whole.new[e]

    cdef void pack(self) noexcept nogil:
        cdef Columns A = self.columns
        cdef const int* of_rows = &self.place[self.n]
        cdef int[LONG + 2] first = [0, 0, 0, 0, 0, 0, 0, 0]
        cdef int e, j, k, entries
        for j in range(self.n):
            if self.place[j] != RESTS:
                entries = 0
                for k in range(A.start[j], A.start[j + 1]):
                    entries += of_rows[A.row[k]] != RESTS
                self.place[j] = min(entries, <int>LONG)
                first[self.place[j] + 1] += 1
        for k in range(LONG + 1):
            first[k + 1] += first[k]
        self.short_n, self.packed_n = first[LONG], first[LONG + 1]
        for e in range(self.size):
            if self.place[e] != RESTS:
                k = self.place[e] if e < self.n else LONG + 1
                self.pack_line(e, first[k])
                first[k] += 1
        self.packed_size, entries = first[LONG + 1], 0
        for j in range(self.packed_n):
            for k in range(A.start[self.line[j]], A.start[self.line[j] + 1]):
                self.row[entries], self.value[entries] = of_rows[A.row[k]], A.value[k]
                entries += of_rows[A.row[k]] != RESTS
            self.start[j + 1] = entries

    cdef inline void pack_line(self, int e, int k) noexcept nogil:
        cdef Lines* whole = &self.whole
        cdef Lines* packed = &self.packed
        self.place[e], self.line[k] = k, e
        packed.z[k], packed.anchor[k], packed.length[k] = whole.z[e], whole.anchor[e], whole.length[e]
        packed.lower[k] = whole.lower[e] - self.resting[e]
        packed.upper[k] = whole.upper[e] - self.resting[e]
        packed.pull[k] = whole.pull[e] if e < self.n else 0

    cdef void step(self) noexcept nogil:
        self.steps += 1
        cdef Lines at = self.packed
        cdef Columns A = Columns(&self.start[0], &self.row[0], &self.value[0])
        cdef double value, reflected, share = 1.0 / (self.steps + 1)
        cdef int e, k
        for e in range(self.packed_n):
            value = at.pull[e]
            for k in range(A.start[e], A.start[e + 1]):
                value += A.value[k] * at.z[A.row[k]]
            value = min(max(at.z[e] - at.length[e] * value, at.lower[e]), at.upper[e])
            reflected = 2 * value - at.z[e]
            at.new[e], at.z[e] = value, share * at.anchor[e] + (1 - share) * reflected
            if e < self.short_n or reflected:
                for k in range(A.start[e], A.start[e + 1]):
                    at.pull[A.row[k]] += A.value[k] * reflected
        for e in range(self.packed_n, self.packed_size):
            value = at.z[e] + at.length[e] * at.pull[e]
            value -= min(max(value, at.length[e] * at.lower[e]), at.length[e] * at.upper[e])
            at.z[e] = share * at.anchor[e] + (1 - share) * (2 * value - at.z[e])
            at.new[e], at.pull[e] = value, 0

    cdef void measured_step(self) noexcept nogil:
        cdef double* move = &self.move[0]
        cdef double total = 0
        cdef int e, k
        copy(move, self.packed.z, self.packed_size)
        self.step()
        for e in range(self.packed_size):
            move[e] -= self.packed.new[e]
            total += move[e] * move[e] / self.packed.length[e]
        for e in range(self.packed_n):
            for k in range(self.start[e], self.start[e + 1]):
                total -= 2 * move[e] * self.value[k] * move[self.row[k]]
        self.residual = max(total, 0.0) ** 0.5
        if self.steps == 1:
            self.first_residual = self.residual
