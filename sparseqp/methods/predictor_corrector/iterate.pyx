"""The vector work of the predictor-corrector, fused so that each pass reads its data once.

Variables and rows are treated alike, as n + m *activities* v = (x, Ax) with multipliers (z, y).
Each finite limit of an activity that is not fixed is a *side*, with ``sign`` 1 for a lower limit
and -1 for an upper one. A side has a slack, which tends to ``sign * (v - limit)``, and a multiplier
of its own; both stay positive, and the activity's multiplier is the sum of ``-sign`` times those.
"""

cimport cython
cimport numpy as cnp
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs

from sparseqp.linalg.kernel cimport PINNED
from sparseqp.methods.step_rules cimport (
    mean_after, step_to_boundary, towards_centre, towards_range,
)
from sparseqp.model._buffers cimport (
    carve, columns_of, copy, copy_of, doubles, largest_of, new_vector,
)
from sparseqp.model._products cimport add_compensated_products, add_hessian_product

import numpy as np

cnp.import_array()


@cython.final
cdef class Direction:
    """A Newton direction, the products that it aims to change, and how far it may be followed."""

    def __init__(self, Iterate at):
        self.size, self.sides = at.size, at.sides
        self.storage = new_vector(at.size + 3 * at.sides)
        cdef double* free = doubles(self.storage, at.size + 3 * at.sides)
        self.stacked, self.slack = carve(&free, at.size), carve(&free, at.sides)
        self.side_multiplier, self.change = carve(&free, at.sides), carve(&free, at.sides)

    cdef void swap(self, Direction other) noexcept nogil:
        """Exchange contents with a direction that lives as long as this one."""
        self.stacked, other.stacked = other.stacked, self.stacked
        self.slack, other.slack = other.slack, self.slack
        self.side_multiplier, other.side_multiplier = other.side_multiplier, self.side_multiplier
        self.change, other.change = other.change, self.change
        self.primal_blocker, other.primal_blocker = other.primal_blocker, self.primal_blocker
        self.dual_blocker, other.dual_blocker = other.dual_blocker, self.dual_blocker
        self.primal_step, other.primal_step = other.primal_step, self.primal_step
        self.dual_step, other.dual_step = other.dual_step, self.dual_step

    cdef inline Products products(self) noexcept nogil:
        return Products(self.sides, self.slack, self.side_multiplier)


@cython.final
cdef class Iterate:
    def __init__(self, problem):
        cdef int e, n = len(problem.q), m = len(problem.l), size = n + m, sides = 0
        self.problem, self.q, self.n, self.size = problem, doubles(problem.q, n), n, size
        self.P, self.A = columns_of(problem.P, n), columns_of(problem.A, n)
        cdef const double* lb = doubles(problem.lb, n)
        cdef const double* ub = doubles(problem.ub, n)
        cdef const double* l = doubles(problem.l, m)
        cdef const double* u = doubles(problem.u, m)
        for e in range(n):
            sides += (-INFINITY < lb[e] < ub[e]) + (lb[e] < ub[e] < INFINITY)
        for e in range(m):
            sides += (-INFINITY < l[e] < u[e]) + (l[e] < u[e] < INFINITY)
        self.storage = new_vector(8 * (<Py_ssize_t>size + sides))
        cdef double* free = doubles(self.storage, len(self.storage))
        self.lower, self.upper = carve(&free, size), carve(&free, size)
        self.activity, self.multiplier = carve(&free, size), carve(&free, size)
        self.diagonal, self.residual = carve(&free, size), carve(&free, size)
        self.pull, self.rhs = carve(&free, size), carve(&free, size)
        self.owner, self.far = <int*>carve(&free, sides), <int*>carve(&free, sides)
        self.sign, self.limit = carve(&free, sides), carve(&free, sides)
        self.slack, self.side_multiplier = carve(&free, sides), carve(&free, sides)
        self.side_residual, self.inverse_slack = carve(&free, sides), carve(&free, sides)
        copy(self.lower, lb, n)
        copy(self.upper, ub, n)
        copy(self.lower + n, l, m)
        copy(self.upper + n, u, m)
        self.find_sides()

    cdef void find_sides(self) noexcept:
        cdef int e, k = 0
        for e in range(self.size):
            if -INFINITY < self.lower[e] < self.upper[e]:
                self.owner[k], self.sign[k], self.limit[k] = e, 1, self.lower[e]
                k += 1
            if self.lower[e] < self.upper[e] < INFINITY:
                self.owner[k], self.sign[k], self.limit[k] = e, -1, self.upper[e]
                k += 1
            if e < self.n:
                self.bound_sides = k
        self.sides = k

    def side_table(self):
        """The activity, the sign and the limit of each side."""
        cdef Py_ssize_t[::1] owner = np.empty(self.sides, np.intp)
        cdef int k
        for k in range(self.sides):
            owner[k] = self.owner[k]
        return np.asarray(owner), copy_of(self.sign, self.sides), copy_of(self.limit, self.sides)

    def place(self, activity, multiplier, slack, side_multiplier):
        copy(self.activity, doubles(activity, self.size), self.size)
        copy(self.multiplier, doubles(multiplier, self.size), self.size)
        copy(self.slack, doubles(slack, self.sides), self.sides)
        copy(self.side_multiplier, doubles(side_multiplier, self.sides), self.sides)
        self.evaluate()

    def state(self):
        """Copies of what `place` takes."""
        return (
            copy_of(self.activity, self.size), copy_of(self.multiplier, self.size),
            copy_of(self.slack, self.sides), copy_of(self.side_multiplier, self.sides),
        )

    def solve_by(self, Direction new, solve):
        """Complete a direction by a function of the Newton system's diagonal and right-hand side."""
        self.write_right_side(new)
        solution = solve(copy_of(self.diagonal, self.size), copy_of(self.rhs, self.size))
        copy(new.stacked, doubles(solution, self.size), self.size)
        self.complete(new)

    cdef inline Products products(self) noexcept nogil:
        return Products(self.sides, self.slack, self.side_multiplier)

    cpdef void evaluate(self) noexcept nogil:
        """Bring Ax, the multipliers, the residuals and the Newton diagonal up to date."""
        self.gather_sides()
        self.multiply()
        self.measure_rows_and_sides()

    cdef void gather_sides(self) noexcept nogil:
        cdef int e, k
        cdef double total = 0
        for e in range(self.size):
            self.diagonal[e] = 0
            if e < self.n or not self.is_fixed(e):
                self.multiplier[e] = 0
        for k in range(self.sides):
            e = self.owner[k]
            self.inverse_slack[k] = 1 / self.slack[k]
            self.multiplier[e] -= self.sign[k] * self.side_multiplier[k]
            self.diagonal[e] += self.side_multiplier[k] * self.inverse_slack[k]
            total += self.slack[k] * self.side_multiplier[k]
        self.mu = total / max(self.sides, 1)

    cdef void multiply(self) noexcept nogil:
        """Ax and the dual residual. A fixed variable's multiplier takes up its whole residual.

        What rounding takes from each row's sum is kept in that row's residual (Knuth's two-sum):
        in a long row it would hide the last digits of the gap.
        """
        cdef int j, n = self.n
        cdef double* x = self.activity
        cdef double* Ax = x + n
        cdef double* gradient = self.residual
        cdef double* lost = self.residual + n
        cdef double worst = 0
        for j in range(self.size - n):
            Ax[j] = lost[j] = 0
        copy(gradient, self.q, n)
        add_hessian_product(self.P, n, x, gradient)
        add_compensated_products(self.A, n, x, self.multiplier + n, Ax, lost, gradient)
        for j in range(n):
            if self.is_fixed(j):
                self.multiplier[j], self.diagonal[j] = -gradient[j], PINNED
            self.residual[j] = -gradient[j] - self.multiplier[j]
            worst = max(worst, fabs(self.residual[j]))
        self.dual_residual = worst

    cdef void measure_rows_and_sides(self) noexcept nogil:
        cdef int e, k
        cdef double value, miss, worst = 0, primal_size = 0, dual_size = 0
        for e in range(self.n, self.size):
            if self.is_fixed(e):
                self.residual[e] = (self.lower[e] - self.activity[e]) - self.residual[e]
                worst = max(worst, fabs(self.residual[e]))
            else:
                self.activity[e] += self.residual[e]
                self.residual[e] = 0
                self.diagonal[e] = 1 / max(self.diagonal[e], 1 / PINNED)
        for k in range(self.sides):
            value = self.activity[self.owner[k]]
            miss = self.sign[k] * (value - self.limit[k]) - self.slack[k]
            if fabs(miss) > DBL_EPSILON * (fabs(value) + fabs(self.limit[k])):
                worst = max(worst, fabs(miss))
            elif k < self.bound_sides:
                miss = 0  # x cannot move by so little, and the miss would swamp a smaller slack
            self.side_residual[k] = miss
        for e in range(self.size):
            primal_size += fabs(self.activity[e])
            dual_size += fabs(self.multiplier[e])
        self.primal_residual, self.primal_size, self.dual_size = worst, primal_size, dual_size

    cpdef void aim_at_zero(self, Direction new) noexcept nogil:
        """The predictor: remove every product of slack and multiplier."""
        cdef int k
        for k in range(self.sides):
            new.change[k] = -self.slack[k] * self.side_multiplier[k]

    cpdef void aim_at_centre(
        self, Direction new, Direction predictor, double target, double weight
    ) noexcept nogil:
        towards_centre(new.change, self.products(), predictor.products(), target, weight)

    cpdef void aim_at_outliers(
        self, Direction new, Direction old, double primal_step, double dual_step,
        double low, double high,
    ) noexcept nogil:
        towards_range(
            new.change, old.change, self.products(), old.products(), primal_step, dual_step,
            low, high,
        )

    cdef void write_right_side(self, Direction new) noexcept nogil:
        """The Newton equations with the sides' slacks and multipliers eliminated."""
        cdef double* pull = self.pull
        cdef int e, k
        for e in range(self.size):
            pull[e] = 0
        for k in range(self.sides):
            pull[self.owner[k]] += self.sign[k] * self.inverse_slack[k] * (
                new.change[k] - self.side_multiplier[k] * self.side_residual[k]
            )
        for e in range(self.n):
            self.rhs[e] = self.residual[e] + pull[e]
        for e in range(self.n, self.size):
            self.rhs[e] = self.residual[e] + pull[e] * self.diagonal[e]

    cdef void complete(self, Direction new) noexcept nogil:
        """Recover the sides' changes from (dx, dy), and find the steps to the boundary."""
        cdef int k
        for k in range(self.bound_sides):
            self.follow(new, k, new.stacked[self.owner[k]])
        k = self.bound_sides
        while k < self.sides:
            k += self.complete_row(new, k, new.stacked[self.owner[k]])
        new.primal_step = min(
            step_to_boundary(self.sides, self.slack, new.slack, &new.primal_blocker), 1.0
        )
        new.dual_step = min(
            step_to_boundary(self.sides, self.side_multiplier, new.side_multiplier, &new.dual_blocker),
            1.0,
        )

    cdef inline void follow(self, Direction new, int k, double move) noexcept nogil:
        """A side's changes, given that of its activity."""
        new.slack[k] = self.sign[k] * move + self.side_residual[k]
        new.side_multiplier[k] = (
            (new.change[k] - self.side_multiplier[k] * new.slack[k]) * self.inverse_slack[k]
        )

    cdef inline int complete_row(self, Direction new, int k, double dy) noexcept nogil:
        """The changes of the row whose first side is k; returns how many sides it has.

        The nearer side's multiplier comes straight from dy. Through A dx, rounding would be divided
        by a vanishing slack.
        """
        cdef int e = self.owner[k], other, sides = 1
        cdef const double* multiplier = self.side_multiplier
        if k + 1 < self.sides and self.owner[k + 1] == e:
            sides, other = 2, k + 1
            if multiplier[k] * self.slack[other] < multiplier[other] * self.slack[k]:
                k, other = other, k
            self.follow(new, other, (dy + self.pull[e]) * self.diagonal[e])
            dy += self.sign[other] * new.side_multiplier[other]
        new.side_multiplier[k] = -self.sign[k] * dy
        new.slack[k] = (new.change[k] - self.slack[k] * new.side_multiplier[k]) / multiplier[k]
        return sides

    cpdef double mu_after(self, Direction along, double primal_step, double dual_step) noexcept nogil:
        return mean_after(self.products(), along.products(), primal_step, dual_step)

    cpdef (double, double) damped_steps(self, Direction along) noexcept nogil:
        """Mehrotra's rule: stop where the blocking product is a fiftieth of the mean to come."""
        cdef double product = 0.02 * self.mu_after(along, along.primal_step, along.dual_step)
        cdef double primal = 1, dual = 1, partner
        cdef int k = along.primal_blocker
        if k >= 0:
            partner = self.side_multiplier[k] + along.dual_step * along.side_multiplier[k]
            primal = damped(self.slack[k], along.slack[k], partner, product)
        k = along.dual_blocker
        if k >= 0:
            partner = self.slack[k] + along.primal_step * along.slack[k]
            dual = damped(self.side_multiplier[k], along.side_multiplier[k], partner, product)
        return primal, dual

    cdef double curvature(self, Direction along) noexcept nogil:
        """The infinity norm of P dx: unequal steps add their difference of it to the residual."""
        cdef int j
        cdef double* image = self.pull  # which is free between directions
        if not self.P.start[self.n]:
            return 0
        for j in range(self.n):
            image[j] = 0
        add_hessian_product(self.P, self.n, along.stacked, image)
        return largest_of(image, self.n)

    cpdef void move(self, Direction along, double primal_step, double dual_step) noexcept nogil:
        cdef int e, k
        for e in range(self.n):
            if not self.is_fixed(e):
                self.activity[e] += primal_step * along.stacked[e]
        for e in range(self.n, self.size):
            self.multiplier[e] += dual_step * along.stacked[e]
        for k in range(self.sides):
            self.slack[k] += primal_step * along.slack[k]
            self.side_multiplier[k] += dual_step * along.side_multiplier[k]


cdef inline double damped(double value, double change, double partner, double product) noexcept nogil:
    """The step that leaves a blocking pair this product, from 0.9 to nearly all of the way."""
    cdef double fraction = 1 - product / max(value * partner, 1e-300)
    return min(min(max(fraction, 0.9), 1 - 1e-6) * value / -change, 1.0)
