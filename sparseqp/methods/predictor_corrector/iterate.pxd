cimport cython

from sparseqp.methods.step_rules cimport Products
from sparseqp.model._buffers cimport Columns


@cython.final
cdef class Direction:
    cdef object storage
    cdef int size, sides
    cdef double* stacked  # (dx, dy)
    cdef double* slack
    cdef double* side_multiplier
    cdef double* change  # the first-order change of each product that it aims at
    cdef int primal_blocker, dual_blocker
    cdef readonly double primal_step, dual_step

    cdef void swap(self, Direction other) noexcept nogil
    cdef Products products(self) noexcept nogil


@cython.final
cdef class Iterate:
    cdef object problem, storage
    cdef Columns P, A
    cdef const double* q
    cdef int n, size, bound_sides
    cdef readonly int sides
    cdef readonly double mu, primal_residual, dual_residual, primal_size, dual_size
    # For each activity:
    cdef double* lower
    cdef double* upper
    cdef double* activity
    cdef double* multiplier
    cdef double* diagonal
    cdef double* residual
    cdef double* pull
    cdef double* rhs
    # For each side:
    cdef int* owner
    cdef int* far
    cdef double* sign
    cdef double* limit
    cdef double* slack
    cdef double* side_multiplier
    cdef double* side_residual
    cdef double* inverse_slack

    cdef inline bint is_fixed(self, int e) noexcept nogil:
        return self.lower[e] == self.upper[e]

    cdef void find_sides(self) noexcept
    cdef Products products(self) noexcept nogil
    cpdef void evaluate(self) noexcept nogil
    cdef void gather_sides(self) noexcept nogil
    cdef void multiply(self) noexcept nogil
    cdef void measure_rows_and_sides(self) noexcept nogil
    cpdef void aim_at_zero(self, Direction new) noexcept nogil
    cpdef void aim_at_centre(
        self, Direction new, Direction predictor, double target, double weight
    ) noexcept nogil
    cpdef void aim_at_outliers(
        self, Direction new, Direction old, double primal_step, double dual_step,
        double low, double high,
    ) noexcept nogil
    cdef void write_right_side(self, Direction new) noexcept nogil
    cdef void complete(self, Direction new) noexcept nogil
    cdef void follow(self, Direction new, int k, double move) noexcept nogil
    cdef int complete_row(self, Direction new, int k, double dy) noexcept nogil
    cpdef double mu_after(self, Direction along, double primal_step, double dual_step) noexcept nogil
    cpdef (double, double) damped_steps(self, Direction along) noexcept nogil
    cdef double curvature(self, Direction along) noexcept nogil
    cpdef void move(self, Direction along, double primal_step, double dual_step) noexcept nogil
