cimport cython

from sparseqp.methods.step_rules cimport Products
from sparseqp.model.compiled.buffers cimport Columns
from sparseqp.model.compiled.gauge cimport Evaluated
from sparseqp.model.compiled.simd cimport wide


@cython.final
cdef class Direction:
    cdef object storage
    cdef int size, sides
    cdef double* stacked  # (dx, dy)
    cdef double* slack
    cdef double* side_multiplier
    cdef double* change  # the first-order change of each product that it aims at
    cdef double primal_rate, dual_rate  # the fastest fall of a slack or a multiplier, over its value
    cdef readonly double primal_step, dual_step

    cdef void swap(self, Direction other) noexcept nogil

    cdef inline Products products(self) noexcept nogil:
        return Products(self.sides, self.slack, self.side_multiplier)


@cython.final
cdef class Iterate:
    cdef object problem, storage
    cdef Columns P, A
    cdef const double* q
    cdef int n, size
    cdef int bound_sides, paired_from  # the sides of bounds come first, and rows with two come last
    cdef readonly int sides
    cdef readonly double mu, primal_residual, dual_residual, primal_size, dual_size
    # For each activity:
    cdef double* lower
    cdef double* upper
    cdef double* activity
    cdef double* multiplier
    cdef double* diagonal
    cdef double* residual
    cdef double* rhs
    cdef double* Px  # for each variable
    # For each side:
    cdef int* owner
    cdef int* far
    cdef double* sign
    cdef double* limit
    cdef double* slack
    cdef double* side_multiplier
    cdef double* side_residual
    cdef double* inverse_slack

    cdef inline bint is_fixed(self, Py_ssize_t e) noexcept nogil:
        return self.lower[e] == self.upper[e]

    cdef inline Products products(self) noexcept nogil:
        return Products(self.sides, self.slack, self.side_multiplier)

    cdef inline Evaluated evaluated(self) noexcept nogil:
        return Evaluated(self.activity, self.multiplier, self.Px, self.residual)

    cdef void find_sides(self) noexcept
    cdef void list_sides(self, int e) noexcept
    cpdef void evaluate(self) noexcept nogil
    cdef wide gather_sides(self) noexcept nogil
    cdef void multiply(self) noexcept nogil
    cdef wide measure_columns(self) noexcept nogil
    cdef wide measure_rows(self) noexcept nogil
    cdef wide measure_sides(self) noexcept nogil
    cpdef wide aim_at_zero(self, Direction new) noexcept nogil
    cpdef wide aim_at_centre(
        self, Direction new, Direction predictor, double target, double weight
    ) noexcept nogil
    cpdef wide aim_at_outliers(
        self, Direction new, Direction old, double primal_step, double dual_step,
        double low, double high,
    ) noexcept nogil
    cdef wide write_right_side(self, Direction new) noexcept nogil
    cdef wide complete(self, Direction new) noexcept nogil
    cdef wide find_steps(self, Direction new) noexcept nogil
    cpdef double mu_after(self, Direction along, double primal_step, double dual_step) noexcept nogil
    cpdef (double, double) damped_steps(self, Direction along) noexcept nogil
    cdef double curvature(self, Direction along) noexcept nogil
    cpdef wide move(self, Direction along, double primal_step, double dual_step) noexcept nogil
