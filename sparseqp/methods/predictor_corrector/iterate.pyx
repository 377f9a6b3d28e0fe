"""The vector work of the predictor-corrector, in passes that compile to vector instructions.

Variables and rows are treated alike, as n + m *activities* v = (x, Ax) with multipliers (z, y).
Each finite limit of an activity that is not fixed is a *side*, with ``sign`` 1 for a lower limit
and -1 for an upper one. A side has a slack, which tends to ``sign * (v - limit)``, and a multiplier
of its own; both stay positive, and the activity's multiplier is the sum of ``-sign`` times those.
"""

cimport cython
cimport numpy as cnp
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs
from libc.string cimport memset

from sparseqp.linalg.kernel cimport PINNED
from sparseqp.methods.step_rules cimport (
    blocker_of, fastest_fall, mean_after, towards_centre, towards_range,
)
from sparseqp.model.compiled.buffers cimport (
    carve, columns_of, copy, copy_of, doubles, largest_of, new_vector,
)
from sparseqp.model.compiled.products cimport (
    add_compensated_products, add_hessian_product, add_products,
)
from sparseqp.model.compiled.simd cimport Peak, height_of, higher

import numpy as np

cnp.import_array()

cdef double NEAR_ROUNDING = 1e-13  # of the activities: a primal error that plain sums could blur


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
        self.primal_rate, other.primal_rate = other.primal_rate, self.primal_rate
        self.dual_rate, other.dual_rate = other.dual_rate, self.dual_rate
        self.primal_step, other.primal_step = other.primal_step, self.primal_step
        self.dual_step, other.dual_step = other.dual_step, self.dual_step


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
        self.rhs, self.Px = carve(&free, size), carve(&free, n)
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
        cdef int e
        for e in range(self.n):
            self.list_sides(e)
        self.bound_sides = self.sides
        for e in range(self.n, self.size):
            if self.lower[e] == -INFINITY or self.upper[e] == INFINITY:
                self.list_sides(e)
        self.paired_from = self.sides
        for e in range(self.n, self.size):
            if self.lower[e] > -INFINITY and self.upper[e] < INFINITY:
                self.list_sides(e)

    cdef inline void list_sides(self, int e) noexcept:
        cdef int k = self.sides
        if -INFINITY < self.lower[e] < self.upper[e]:
            self.owner[k], self.sign[k], self.limit[k] = e, 1, self.lower[e]
            k += 1
        if self.lower[e] < self.upper[e] < INFINITY:
            self.owner[k], self.sign[k], self.limit[k] = e, -1, self.upper[e]
            k += 1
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

    cpdef void evaluate(self) noexcept nogil:
        """Bring Ax, the multipliers, the residuals and the Newton diagonal up to date."""
        self.gather_sides()
        self.multiply()
        self.measure_columns()
        self.measure_rows()
        self.measure_sides()

    cdef wide gather_sides(self) noexcept nogil:
        cdef Py_ssize_t e, k
        cdef double multiplier, total = 0
        memset(self.diagonal, 0, self.size * sizeof(double))
        memset(self.multiplier, 0, self.n * sizeof(double))
        for e in range(self.n, self.size):
            multiplier = self.multiplier[e]
            self.multiplier[e] = multiplier if self.is_fixed(e) else 0
        for k in range(self.sides):
            self.inverse_slack[k] = 1 / self.slack[k]
        for k in range(self.sides):
            e, multiplier = self.owner[k], self.side_multiplier[k]
            total += self.slack[k] * multiplier
            self.diagonal[e] += multiplier * self.inverse_slack[k]
            self.multiplier[e] -= self.sign[k] * multiplier
        self.mu = total / max(self.sides, 1)

    cdef void multiply(self) noexcept nogil:
        """Px, Ax, and q + A'y in place of the dual residual.

        Near the end, what rounding takes from each row's sum is kept in that row's residual (Knuth's
        two-sum): in a long row it would hide the last digits of the gap.
        """
        cdef int n = self.n
        cdef double* x = self.activity
        cdef double* y = self.multiplier + n
        cdef double* lost = self.residual + n
        memset(self.Px, 0, n * sizeof(double))
        memset(x + n, 0, (self.size - n) * sizeof(double))
        memset(lost, 0, (self.size - n) * sizeof(double))
        copy(self.residual, self.q, n)
        add_hessian_product(self.P, n, x, self.Px)
        if self.mu * self.sides > NEAR_ROUNDING * self.primal_size * (self.dual_size + 1):
            add_products(self.A, n, x, y, x + n, self.residual)
        else:
            add_compensated_products(self.A, n, x, y, x + n, lost, self.residual)

    cdef wide measure_columns(self) noexcept nogil:
        """A fixed variable's multiplier takes up its whole residual."""
        cdef Py_ssize_t j
        cdef Peak worst = 0
        cdef double residual
        for j in range(self.n):
            if self.is_fixed(j):
                self.multiplier[j], self.diagonal[j] = -(self.residual[j] + self.Px[j]), PINNED
        for j in range(self.n):
            residual = self.residual[j] = -(self.residual[j] + self.Px[j]) - self.multiplier[j]
            worst = higher(worst, fabs(residual))
        self.dual_residual = height_of(worst)

    cdef wide measure_rows(self) noexcept nogil:
        cdef Py_ssize_t e
        cdef Peak worst = 0
        cdef double value, lost, miss, primal_size = 0, dual_size = 0
        for e in range(self.n, self.size):
            value, lost = self.activity[e], self.residual[e]
            miss = (self.lower[e] - value) - lost if self.is_fixed(e) else 0
            self.activity[e], self.residual[e] = value + lost, miss
            worst = higher(worst, fabs(miss))
        for e in range(self.n, self.size):
            value = 1 / max(self.diagonal[e], 1 / PINNED)
            self.diagonal[e] = 0 if self.is_fixed(e) else value
        for e in range(self.size):
            primal_size += fabs(self.activity[e])
            dual_size += fabs(self.multiplier[e])
        self.primal_residual = height_of(worst)
        self.primal_size, self.dual_size = primal_size, dual_size

    cdef wide measure_sides(self) noexcept nogil:
        """Where a bound's miss is rounding, x cannot move by it, and it would swamp a small slack."""
        cdef int k, bound_sides = self.bound_sides
        cdef Peak worst = 0
        cdef double value, miss, real_miss
        for k in range(self.sides):
            self.side_residual[k] = self.activity[self.owner[k]]
        for k in range(self.sides):
            value = self.side_residual[k]
            miss = self.sign[k] * (value - self.limit[k]) - self.slack[k]
            real_miss = miss if fabs(miss) > DBL_EPSILON * (fabs(value) + fabs(self.limit[k])) else 0
            self.side_residual[k] = real_miss if k < bound_sides else miss
            worst = higher(worst, fabs(real_miss))
        self.primal_residual = max(self.primal_residual, height_of(worst))

    cpdef wide aim_at_zero(self, Direction new) noexcept nogil:
        """The predictor: remove every product of slack and multiplier."""
        cdef Py_ssize_t k
        for k in range(self.sides):
            new.change[k] = -self.slack[k] * self.side_multiplier[k]

    cpdef wide aim_at_centre(
        self, Direction new, Direction predictor, double target, double weight
    ) noexcept nogil:
        towards_centre(new.change, self.products(), predictor.products(), target, weight)

    cpdef wide aim_at_outliers(
        self, Direction new, Direction old, double primal_step, double dual_step,
        double low, double high,
    ) noexcept nogil:
        towards_range(
            new.change, old.change, self.products(), old.products(), primal_step, dual_step,
            low, high,
        )

    cdef wide write_right_side(self, Direction new) noexcept nogil:
        """The Newton equations with the sides' slacks and multipliers eliminated."""
        cdef double* pulls = new.slack  # which is free until the direction is completed
        cdef Py_ssize_t k
        for k in range(self.sides):
            pulls[k] = pull(self, new, k)
        copy(self.rhs, self.residual, self.size)
        for k in range(self.bound_sides):
            self.rhs[self.owner[k]] += pulls[k]
        for k in range(self.bound_sides, self.paired_from):
            self.rhs[self.owner[k]] = pulls[k] * self.diagonal[self.owner[k]]
        for k in range(self.paired_from, self.sides, 2):
            self.rhs[self.owner[k]] = (pulls[k] + pulls[k + 1]) * self.diagonal[self.owner[k]]

    cdef wide complete(self, Direction new) noexcept nogil:
        """Recover the sides' changes from (dx, dy), and find the steps to the boundary."""
        cdef double* given = new.slack
        cdef Py_ssize_t k
        for k in range(self.paired_from):
            given[k] = new.stacked[self.owner[k]]
        for k in range(self.bound_sides):
            follow(self, new, k, given[k])
        for k in range(self.bound_sides, self.paired_from):
            lead(self, new, k, given[k])
        for k in range(self.paired_from, self.sides, 2):
            complete_pair(self, new, k)
        self.find_steps(new)

    cdef wide find_steps(self, Direction new) noexcept nogil:
        new.primal_rate = fastest_fall(self.sides, self.slack, new.slack)
        new.dual_rate = fastest_fall(self.sides, self.side_multiplier, new.side_multiplier)
        new.primal_step, new.dual_step = 1 / max(new.primal_rate, 1.0), 1 / max(new.dual_rate, 1.0)

    cpdef double mu_after(self, Direction along, double primal_step, double dual_step) noexcept nogil:
        return mean_after(self.products(), along.products(), primal_step, dual_step)

    cpdef (double, double) damped_steps(self, Direction along) noexcept nogil:
        """Mehrotra's rule: stop where the blocking product is a fiftieth of the mean to come."""
        cdef double product = 0.02 * self.mu_after(along, along.primal_step, along.dual_step)
        cdef double primal = 1, dual = 1, partner
        cdef int k = blocker_of(self.sides, self.slack, along.slack, along.primal_rate)
        if k >= 0:
            partner = self.side_multiplier[k] + along.dual_step * along.side_multiplier[k]
            primal = damped(self.slack[k], along.slack[k], partner, product)
        k = blocker_of(self.sides, self.side_multiplier, along.side_multiplier, along.dual_rate)
        if k >= 0:
            partner = self.slack[k] + along.primal_step * along.slack[k]
            dual = damped(self.side_multiplier[k], along.side_multiplier[k], partner, product)
        return primal, dual

    cdef double curvature(self, Direction along) noexcept nogil:
        """The infinity norm of P dx: unequal steps add their difference of it to the residual."""
        cdef double* image = self.rhs  # which is free between directions
        if not self.P.start[self.n]:
            return 0
        memset(image, 0, self.n * sizeof(double))
        add_hessian_product(self.P, self.n, along.stacked, image)
        return largest_of(image, self.n)

    cpdef wide move(self, Direction along, double primal_step, double dual_step) noexcept nogil:
        cdef Py_ssize_t e, k
        cdef double change
        for e in range(self.n):
            change = primal_step * along.stacked[e]
            self.activity[e] += 0 if self.is_fixed(e) else change
        for e in range(self.n, self.size):
            self.multiplier[e] += dual_step * along.stacked[e]
        for k in range(self.sides):
            self.slack[k] += primal_step * along.slack[k]
            self.side_multiplier[k] += dual_step * along.side_multiplier[k]


cdef inline double pull(Iterate at, Direction new, Py_ssize_t k) noexcept nogil:
    """What a side takes off its activity's multiplier, if the activity stays where it is."""
    return at.sign[k] * at.inverse_slack[k] * (
        new.change[k] - at.side_multiplier[k] * at.side_residual[k]
    )


cdef inline void follow(Iterate at, Direction new, Py_ssize_t k, double move) noexcept nogil:
    """A side's changes, given that of its activity."""
    cdef double slack = at.sign[k] * move + at.side_residual[k]
    new.slack[k], new.side_multiplier[k] = (
        slack, (new.change[k] - at.side_multiplier[k] * slack) * at.inverse_slack[k]
    )


cdef inline void lead(Iterate at, Direction new, Py_ssize_t k, double dy) noexcept nogil:
    """Those of a row's side, given dy. Through A dx, a vanishing slack would magnify rounding."""
    cdef double multiplier = -at.sign[k] * dy
    new.slack[k], new.side_multiplier[k] = (
        (new.change[k] - at.slack[k] * multiplier) / at.side_multiplier[k], multiplier
    )


cdef inline void complete_pair(Iterate at, Direction new, Py_ssize_t k) noexcept nogil:
    """Of a row's two sides, k and the next, the nearer one takes its multiplier from dy."""
    cdef const double* multiplier = at.side_multiplier
    cdef bint second = multiplier[k] * at.slack[k + 1] < multiplier[k + 1] * at.slack[k]
    cdef Py_ssize_t e = at.owner[k], nearer = k + second, other = k + 1 - second
    cdef double dy = new.stacked[e], pulls = pull(at, new, k) + pull(at, new, k + 1)
    follow(at, new, other, (dy + pulls) * at.diagonal[e])
    lead(at, new, nearer, dy + at.sign[other] * new.side_multiplier[other])


cdef inline double damped(double value, double change, double partner, double product) noexcept nogil:
    """The step that leaves a blocking pair this product, from 0.9 to nearly all of the way."""
    cdef double fraction = 1 - product / max(value * partner, 1e-300)
    return min(min(max(fraction, 0.9), 1 - 1e-6) * value / -change, 1.0)
