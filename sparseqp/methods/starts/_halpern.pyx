"""The steps of the reflected Halpern primal-dual hybrid gradient method, for an LP.

Vectors stack n entries for the variables on m for the rows: a point is (x, y), and its image is
(A'y, Ax). An image follows its point by the entries that have changed, so a step costs only as much
as the columns that are off their bounds and the rows that have a multiplier.
"""

cimport cython
cimport numpy as cnp

from sparseqp.model._buffers cimport Columns, columns_of, copy, doubles

import numpy as np

from sparseqp.model.problem import stacked_limits

cnp.import_array()


@cython.final
cdef class Halpern:
    """Iterates ``z = anchor / (k + 1) + (2 T(z) - z) k / (k + 1)``, for the PDHG step T."""

    cdef readonly object projected  # T(z) of the last step, which obeys bounds and signs
    cdef readonly int steps  # since the last restart
    cdef readonly double products  # entries of A that have been multiplied
    cdef readonly double residual  # the length of the last T(z) - z, in the method's own norm
    cdef object kept
    cdef Columns columns, rows
    cdef int n, size
    cdef const double* q
    cdef const double* lower
    cdef const double* upper
    cdef const double* length
    # Each of these is a point followed by its image.
    cdef double* z
    cdef double* anchor
    cdef double* new

    def __init__(self, problem, start):
        A, self.n, self.size = problem.A, problem.n, problem.n + problem.m
        by_rows, (lower, upper) = A.tocsr(), stacked_limits(problem)
        self.columns, self.rows = columns_of(A, problem.n), columns_of(by_rows, problem.m)
        states = np.tile(np.concatenate([start, A.T @ start[self.n:], A @ start[:self.n]]), (3, 1))
        self.z, self.anchor = doubles(states[0], 2 * self.size), doubles(states[1], 2 * self.size)
        self.new, self.projected = doubles(states[2], 2 * self.size), states[2, :self.size]
        self.q = doubles(problem.q, self.n)
        self.lower, self.upper = doubles(lower, self.size), doubles(upper, self.size)
        self.kept = problem, by_rows, lower, upper, states

    def restart(self):
        """Go on from the last projected point, with that as the anchor."""
        copy(self.z, self.new, 2 * self.size)
        copy(self.anchor, self.new, 2 * self.size)
        self.steps = 0

    def advance(self, lengths, int count):
        """Take steps, with a step length for each variable and row."""
        self.length = doubles(lengths, self.size)
        with nogil:
            while count:
                count -= 1
                self.move_variables()
                self.move_multipliers()
                if not count:
                    self.measure()
                self.reflect()

    cdef void move_variables(self) noexcept nogil:
        cdef const double* x = self.z
        cdef const double* pull = self.z + self.size
        cdef double* activity = self.new + self.size + self.n
        cdef double value
        cdef int j
        for j in range(self.n):
            value = x[j] - self.length[j] * (self.q[j] + pull[j])
            value = min(max(value, self.lower[j]), self.upper[j])
            if value != self.new[j]:
                self.products += add_line(self.columns, j, value - self.new[j], activity)
                self.new[j] = value

    cdef void move_multipliers(self) noexcept nogil:
        cdef const double* y = self.z
        cdef const double* before = self.z + self.size
        cdef double* image = self.new + self.size
        cdef double value
        cdef int e
        for e in range(self.n, self.size):
            value = y[e] / self.length[e] + 2 * image[e] - before[e]
            value = self.length[e] * (value - min(max(value, self.lower[e]), self.upper[e]))
            if value != self.new[e]:
                self.products += add_line(self.rows, e - self.n, value - self.new[e], image)
                self.new[e] = value

    cdef void measure(self) noexcept nogil:
        cdef double move, total = 0
        cdef int e
        for e in range(self.size):
            move = self.new[e] - self.z[e]
            total += move * (move / self.length[e] - self.new[self.size + e] + self.z[self.size + e])
        self.residual = max(total, 0.0) ** 0.5

    cdef void reflect(self) noexcept nogil:
        self.steps += 1
        cdef double share = 1.0 / (self.steps + 1)
        cdef double* z = self.z
        cdef const double* anchor = self.anchor
        cdef const double* new = self.new
        cdef Py_ssize_t e
        for e in range(2 * <Py_ssize_t>self.size):
            z[e] = share * anchor[e] + (1 - share) * (2 * new[e] - z[e])


cdef inline int add_line(Columns lines, int line, double multiple, double* total) noexcept nogil:
    """Returns the number of its entries."""
    cdef int k
    for k in range(lines.start[line], lines.start[line + 1]):
        total[lines.row[k]] += multiple * lines.value[k]
    return lines.start[line + 1] - lines.start[line]
