"""Every measure of a point, in one pass over the matrices. `Residuals` defines them."""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs

from sparseqp.model._gil cimport is_brief
from sparseqp.model._buffers cimport Columns, columns_of, doubles, new_vector
from sparseqp.model._products cimport add_multiple, column_product

cnp.import_array()

cdef double NOISE = 1e-14  # the share of its terms that rounding may leave in an equation
cdef double SMALL_COST = 1e-5  # a smaller one must be balanced to as many digits as this one


cdef inline double unexplained(
    double residual, double terms, double size, double data_error
) noexcept nogil:
    """The part of a residual that is not rounding, for an equation whose constant has this size.

    Far out, where the terms dwarf the constant, rounding could hide a real residual. Then it counts
    as one.
    """
    cdef double noise = NOISE * terms
    if noise > 1e-3 + 100 * NOISE * size:
        return max(residual + noise - data_error * size, 0)
    return max(residual - noise - data_error * size, 0)


cdef inline double beside_small_cost(double residual, double cost) noexcept nogil:
    """A residual magnified, so that a tolerance above a cost cannot hide a ray along it."""
    return residual * SMALL_COST / cost if NOISE < cost < SMALL_COST else 0


cdef class Gauge:
    """Measures points of a problem, in the units that it had before it was scaled.

    ``units`` multiply (x, Ax) and ``dual_units`` (z, y); ``cost`` divides the objective. With
    powers of two, the figures are to the last bit those of the unscaled point and problem.
    ``data_error`` is the relative error that limits and costs are taken to have.
    """

    def __init__(self, problem, double data_error=0, units=None, dual_units=None, double cost=1):
        n, m = self.n, self.m = len(problem.q), len(problem.l)
        if units is None:
            units = dual_units = new_vector(n + m)
            units.fill(1)
        row_sums = new_vector(2 * m)
        self.kept = problem, units, dual_units, row_sums
        self.P, self.A = columns_of(problem.P, n), columns_of(problem.A, n)
        self.q, self.l, self.u = doubles(problem.q, n), doubles(problem.l, m), doubles(problem.u, m)
        self.lb, self.ub = doubles(problem.lb, n), doubles(problem.ub, n)
        self.unit, self.dual_unit = doubles(units, n + m), doubles(dual_units, n + m)
        self.row_sums = doubles(row_sums, 2 * m)
        self.cost, self.offset, self.data_error = cost, problem.offset, data_error

    def measure(self, variables, row_multipliers, bound_multipliers):
        """The fields of `Measures`. The primal residual is infinite if anything is not finite."""
        cdef const double* x = doubles(variables, self.n)
        cdef const double* y = doubles(row_multipliers, self.m)
        cdef const double* z = doubles(bound_multipliers, self.n)
        cdef Measures found
        if is_brief(<double>self.P.start[self.n] + self.A.start[self.n] + 10.0 * (self.n + self.m)):
            return figures_of(self.take(x, y, z))
        with nogil:
            found = self.take(x, y, z)
        return figures_of(found)

    cdef Measures take(self, const double* x, const double* y, const double* z) noexcept nogil:
        cdef int i, j, n = self.n, m = self.m
        cdef double* Ax = self.row_sums
        cdef double* row_terms = Ax + m
        cdef Columns P = self.P, A = self.A
        cdef double Px, Aty, q, term, terms, column_terms, not_finite = 0
        cdef double residual, cost, noise, worst_residual = 0, worst_noise = 0, largest_cost = 0
        cdef long double quadratic = 0, linear = 0, support = 0
        cdef Measures found = Measures(0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0)
        for i in range(m):
            Ax[i] = row_terms[i] = 0
        for j in range(n):
            Px, terms = column_product(P, j, x)
            Aty, column_terms = column_product(A, j, y)
            add_multiple(A, j, x[j], Ax, row_terms)
            q = self.q[j]
            found.hessian_terms = max(found.hessian_terms, terms * self.dual_unit[j])
            found.quadratic_terms += terms * fabs(x[j]) / self.cost
            terms += fabs(q) + fabs(z[j]) + column_terms
            not_finite += 0 * terms + 0 * x[j]
            term = max(max(fabs(Px), fabs(q)), max(fabs(Aty), fabs(z[j])))
            found.dual_scale = max(found.dual_scale, term * self.dual_unit[j])
            quadratic += <long double>x[j] * Px
            linear += <long double>x[j] * q
            residual, cost = fabs(Px + q + Aty + z[j]), fabs(q) * self.dual_unit[j]
            self.add_column(&found, j, residual, terms)
            noise = NOISE * terms * self.dual_unit[j]
            residual, worst_noise = residual * self.dual_unit[j] - noise, max(worst_noise, noise)
            found.dual_excess = max(found.dual_excess, beside_small_cost(residual, cost))
            worst_residual, largest_cost = max(worst_residual, residual), max(largest_cost, cost)
            self.add_limit(&found, &support, j, x[j], fabs(x[j]), z[j], self.lb[j], self.ub[j])
        if worst_noise > 1e-3 * largest_cost:  # far out, as in `unexplained`
            worst_residual = max(worst_residual, worst_noise)
        found.dual_excess = max(found.dual_excess, beside_small_cost(worst_residual, largest_cost))
        for i in range(m):
            not_finite += 0 * Ax[i] + 0 * y[i]
            self.add_limit(&found, &support, n + i, Ax[i], row_terms[i], y[i], self.l[i], self.u[i])
        if not_finite != 0:
            found.primal = found.primal_excess = found.dual_excess = INFINITY
        found.gap = fabs(<double>(quadratic + linear + support)) / self.cost
        found.gap_scale = (
            max(fabs(<double>quadratic), fabs(<double>linear), fabs(<double>support)) / self.cost
        )
        found.objective = (<double>(quadratic / 2 + linear) + self.offset) / self.cost
        return found

    cdef inline void add_limit(
        self, Measures* found, long double* support, int at, double value, double terms,
        double multiplier, double lower, double upper,
    ) noexcept nogil:
        cdef double unit = self.unit[at], limit = upper if multiplier > 0 else lower
        if fabs(limit) < INFINITY:
            support[0] += <long double>limit * multiplier
        elif multiplier != 0:
            found.dual = max(found.dual, fabs(multiplier) * self.dual_unit[at])
            found.dual_excess = max(found.dual_excess, fabs(multiplier) * self.dual_unit[at])
        found.primal_scale = max(found.primal_scale, fabs(value) * unit)

        cdef double violation = max(lower - value, value - upper) * unit
        cdef double noise = NOISE * terms * unit
        if not violation > -noise:
            return
        cdef double size = 1 + fabs(lower if lower - value > value - upper else upper) * unit
        cdef double beside_limit = max(violation - noise, 0) / size
        found.primal = max(found.primal, violation)
        # Terms that cancel excuse only so much: a row must match its limit to half the digits.
        found.rowwise = max(found.rowwise, violation / (1 + terms * unit), beside_limit**2)
        found.primal_excess += unexplained(violation, terms * unit, size, self.data_error)

    cdef inline void add_column(
        self, Measures* found, int j, double residual, double terms
    ) noexcept nogil:
        cdef double unit = self.dual_unit[j], size = 1 + fabs(self.q[j]) * unit
        residual, terms = residual * unit, terms * unit
        found.dual = max(found.dual, residual)
        found.rowwise = max(found.rowwise, residual / (1 + terms))
        found.dual_excess = max(
            found.dual_excess, unexplained(residual, terms, size, self.data_error)
        )
