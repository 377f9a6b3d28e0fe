"""The vector work of the predictor-corrector, fused so that each pass reads its data once.

Variables and rows are treated alike, as n + m *activities* v = (x, Ax) with *multipliers* (z, y).
Each finite limit of an activity that is not fixed is a *side*, with ``sign`` 1 for a lower limit
and -1 for an upper one. A side has a slack, which tends to ``sign * (v - limit)``, and a price;
both stay positive, and the activity's multiplier is the sum of ``-sign * price``.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy

from sparseqp.methods.step_rules cimport (
    Products, mean_after, step_to_boundary, towards_centre, towards_range,
)
from sparseqp.model._buffers cimport Columns, columns_of, doubles, new_vector

import numpy as np

from sparseqp import linalg
from sparseqp.model.problem import stacked_limits

cnp.import_array()

cdef double PINNED = linalg.PINNED
cdef double ROUNDING = 2.3e-16


cdef object copied(double[::1] values, int begin, int end):
    result = new_vector(end - begin)
    memcpy(doubles(result, end - begin), &values[begin], (end - begin) * sizeof(double))
    return result


cdef class Direction:
    """A Newton direction, the products that it aims to change, and how far it may be followed."""

    cdef object storage, solution
    cdef double *stacked  # (dx, dy)
    cdef double *slack
    cdef double *price
    cdef double *change
    cdef int primal_blocker, dual_blocker
    cdef readonly double primal_step, dual_step

    def __init__(self, int sides):
        self.storage = new_vector(3 * sides)
        self.slack = doubles(self.storage, 3 * sides)
        self.price, self.change = self.slack + sides, self.slack + 2 * sides


cdef class Iterate:
    cdef object problem
    cdef Columns P, A
    cdef const double[::1] q, lower, upper
    cdef int[::1] _owner
    cdef double[::1] _sign, _limit, _slack, _price, _activity, _multiplier
    cdef double[::1] residual, side_residual, inverse_slack, pull, _diagonal
    cdef int n, size, bound_sides
    cdef readonly int sides
    cdef readonly object owner, sign, limit, slack, price, activity, multiplier, diagonal
    cdef readonly double mu, primal_residual, dual_residual, primal_size, dual_size

    def __init__(self, problem):
        self.problem, self.q = problem, problem.q
        self.P, self.A = columns_of(problem.P, problem.n), columns_of(problem.A, problem.n)
        self.lower, self.upper = stacked_limits(problem)
        self.n, self.size = self.q.shape[0], self.lower.shape[0]
        self.find_sides()
        self._slack = self.slack = np.ones(self.sides)
        self._price = self.price = np.ones(self.sides)
        self._activity = self.activity = np.zeros(self.size)
        self._multiplier = self.multiplier = np.zeros(self.size)
        self._diagonal = self.diagonal = np.empty(self.size)
        self.residual, self.pull = np.empty(self.size), np.empty(self.size)
        self.side_residual, self.inverse_slack = np.empty(self.sides), np.empty(self.sides)

    cdef int find_sides(self) except -1:
        owner = np.empty(2 * self.size, np.int32)
        sign, limit = np.empty(2 * self.size), np.empty(2 * self.size)
        self._owner, self._sign, self._limit = owner, sign, limit
        cdef int e, k = 0
        for e in range(self.size):
            if -INFINITY < self.lower[e] < self.upper[e]:
                self._owner[k], self._sign[k], self._limit[k] = e, 1, self.lower[e]
                k += 1
            if self.lower[e] < self.upper[e] < INFINITY:
                self._owner[k], self._sign[k], self._limit[k] = e, -1, self.upper[e]
                k += 1
            if e < self.n:
                self.bound_sides = k
        self.sides, self.owner, self.sign, self.limit = k, owner[:k], sign[:k], limit[:k]
        return 0

    cdef inline bint is_fixed(self, int e) noexcept nogil:
        return self.lower[e] == self.upper[e]

    def evaluate(self):
        """Bring Ax, the multipliers, the residuals and the Newton diagonal up to date."""
        with nogil:
            self.gather_sides()
            self.multiply()
            self.measure_rows_and_sides()

    cdef void gather_sides(self) noexcept nogil:
        cdef int e, k
        cdef double total = 0
        for e in range(self.size):
            self._diagonal[e] = 0
            if e < self.n or not self.is_fixed(e):
                self._multiplier[e] = 0
        for k in range(self.sides):
            e = self._owner[k]
            self.inverse_slack[k] = 1 / self._slack[k]
            self._multiplier[e] -= self._sign[k] * self._price[k]
            self._diagonal[e] += self._price[k] * self.inverse_slack[k]
            total += self._slack[k] * self._price[k]
        self.mu = total / max(self.sides, 1)

    cdef void multiply(self) noexcept nogil:
        """Ax and the dual residual. A fixed variable's multiplier takes up its whole residual.

        What rounding takes from each row's sum is kept in that row's residual (Knuth's two-sum):
        in a long row it would hide the last digits of the gap.
        """
        cdef int i, j, k, n = self.n
        cdef double* x = &self._activity[0]
        cdef double* Ax = x + n
        cdef double* y = &self._multiplier[0] + n
        cdef double* lost = &self.residual[0] + n
        cdef double gradient, value, term, total, added, worst = 0
        for j in range(self.size - n):
            Ax[j] = lost[j] = 0
        for j in range(n):
            gradient, value = self.q[j], x[j]
            for k in range(self.P.start[j], self.P.start[j + 1]):
                gradient += self.P.value[k] * x[self.P.row[k]]
            for k in range(self.A.start[j], self.A.start[j + 1]):
                i, term = self.A.row[k], self.A.value[k] * value
                gradient += self.A.value[k] * y[i]
                total = Ax[i] + term
                added = total - Ax[i]
                lost[i] += (Ax[i] - (total - added)) + (term - added)
                Ax[i] = total
            if self.is_fixed(j):
                self._multiplier[j], self._diagonal[j] = -gradient, PINNED
            self.residual[j] = -gradient - self._multiplier[j]
            worst = max(worst, fabs(self.residual[j]))
        self.dual_residual = worst

    cdef void measure_rows_and_sides(self) noexcept nogil:
        cdef int e, k
        cdef double value, miss, worst = 0, primal_size = 0, dual_size = 0
        for e in range(self.n, self.size):
            if self.is_fixed(e):
                self.residual[e] = (self.lower[e] - self._activity[e]) - self.residual[e]
                worst = max(worst, fabs(self.residual[e]))
            else:
                self._activity[e] += self.residual[e]
                self.residual[e] = 0
                self._diagonal[e] = 1 / max(self._diagonal[e], 1 / PINNED)
        for k in range(self.sides):
            value = self._activity[self._owner[k]]
            miss = self._sign[k] * (value - self._limit[k]) - self._slack[k]
            if fabs(miss) > ROUNDING * (fabs(value) + fabs(self._limit[k])):
                worst = max(worst, fabs(miss))
            elif k < self.bound_sides:
                miss = 0  # x cannot follow, and a slack that is smaller still would be upset
            self.side_residual[k] = miss
        for e in range(self.size):
            primal_size += fabs(self._activity[e])
            dual_size += fabs(self._multiplier[e])
        self.primal_residual, self.primal_size, self.dual_size = worst, primal_size, dual_size

    def point(self):
        """Copies of x, y and z."""
        cdef int n = self.n
        return copied(self._activity, 0, n), copied(self._multiplier, n, self.size), copied(self._multiplier, 0, n)

    cdef inline Products at(self) noexcept nogil:
        return Products(self.sides, &self._slack[0], &self._price[0])

    cdef inline Products along(self, Direction direction) noexcept nogil:
        return Products(self.sides, direction.slack, direction.price)

    def aim_at_zero(self, Direction new):
        """The predictor: remove every product of slack and price."""
        cdef int k
        for k in range(self.sides):
            new.change[k] = -self._slack[k] * self._price[k]

    def aim_at_centre(self, Direction new, Direction predictor, double target, double weight):
        towards_centre(new.change, self.at(), self.along(predictor), target, weight)

    def aim_at_outliers(
        self, Direction new, Direction old, double primal_step, double dual_step,
        double low, double high,
    ):
        towards_range(
            new.change, old.change, self.at(), self.along(old), primal_step, dual_step, low, high
        )

    def right_side(self, Direction new):
        """The Newton equations with slacks and prices eliminated."""
        result = new_vector(self.size)
        cdef double* rhs = doubles(result, self.size)
        cdef double* pull = &self.pull[0]
        cdef int e, k
        for e in range(self.size):
            pull[e] = 0
        for k in range(self.sides):
            pull[self._owner[k]] += self._sign[k] * self.inverse_slack[k] * (
                new.change[k] - self._price[k] * self.side_residual[k]
            )
        for e in range(self.n):
            rhs[e] = self.residual[e] + pull[e]
        for e in range(self.n, self.size):
            rhs[e] = self.residual[e] + pull[e] * self._diagonal[e]
        return result

    def complete(self, Direction new, solution):
        """Recover slacks and prices from (dx, dy), and find the steps to the boundary."""
        cdef double* stacked = doubles(solution, self.size)
        cdef int k
        for k in range(self.bound_sides):
            self.follow(new, k, stacked[self._owner[k]])
        k = self.bound_sides
        while k < self.sides:
            k += self.complete_row(new, k, stacked[self._owner[k]])
        new.solution, new.stacked = solution, stacked
        primal = step_to_boundary(self.sides, &self._slack[0], new.slack, &new.primal_blocker)
        dual = step_to_boundary(self.sides, &self._price[0], new.price, &new.dual_blocker)
        new.primal_step, new.dual_step = min(primal, 1), min(dual, 1)

    cdef inline void follow(self, Direction new, int k, double move) noexcept:
        """A side's changes, given that of its activity."""
        new.slack[k] = self._sign[k] * move + self.side_residual[k]
        new.price[k] = (new.change[k] - self._price[k] * new.slack[k]) * self.inverse_slack[k]

    cdef inline int complete_row(self, Direction new, int k, double dy) noexcept:
        """The changes of the row whose first side is k; returns how many sides it has.

        The nearer side's price comes straight from dy. Through A dx, rounding would be divided
        by a vanishing slack.
        """
        cdef int e = self._owner[k], other, sides = 1
        if k + 1 < self.sides and self._owner[k + 1] == e:
            sides, other = 2, k + 1
            if self._price[k] * self._slack[other] < self._price[other] * self._slack[k]:
                k, other = other, k
            self.follow(new, other, (dy + self.pull[e]) * self._diagonal[e])
            dy += self._sign[other] * new.price[other]
        new.price[k] = -self._sign[k] * dy
        new.slack[k] = (new.change[k] - self._slack[k] * new.price[k]) / self._price[k]
        return sides

    cpdef double mu_after(self, Direction direction, double primal_step, double dual_step):
        return mean_after(self.at(), self.along(direction), primal_step, dual_step)

    def damped_steps(self, Direction d, double share, double least, double most):
        """Mehrotra's rule: stop where the blocking product is ``share`` of the mean to come.

        Each step stays between the fractions ``least`` and ``most`` of the way to the boundary.
        """
        cdef double product = share * self.mu_after(d, d.primal_step, d.dual_step)
        cdef double primal = 1, dual = 1, kept
        cdef int k = d.primal_blocker
        if k >= 0:
            kept = product / max(self._slack[k] * (self._price[k] + d.dual_step * d.price[k]), 1e-300)
            primal = min(max(1 - kept, least), most) * self._slack[k] / -d.slack[k]
        k = d.dual_blocker
        if k >= 0:
            kept = product / max(self._price[k] * (self._slack[k] + d.primal_step * d.slack[k]), 1e-300)
            dual = min(max(1 - kept, least), most) * self._price[k] / -d.price[k]
        return min(primal, 1), min(dual, 1)

    def curvature(self, Direction direction):
        """The infinity norm of P dx: unequal steps add their difference of it to the residual."""
        cdef int j, k
        cdef double total, worst = 0
        for j in range(self.n if self.P.start[self.n] else 0):
            total = 0
            for k in range(self.P.start[j], self.P.start[j + 1]):
                total += self.P.value[k] * direction.stacked[self.P.row[k]]
            worst = max(worst, fabs(total))
        return worst

    def move(self, Direction direction, double primal_step, double dual_step):
        cdef int e, k
        for e in range(self.n):
            if not self.is_fixed(e):
                self._activity[e] += primal_step * direction.stacked[e]
        for e in range(self.n, self.size):
            self._multiplier[e] += dual_step * direction.stacked[e]
        for k in range(self.sides):
            self._slack[k] += primal_step * direction.slack[k]
            self._price[k] += dual_step * direction.price[k]
