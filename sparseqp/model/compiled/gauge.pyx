"""Every measure of a point, in one pass over the matrices. `Residuals` defines them."""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs

from sparseqp.model.compiled.buffers cimport Columns, carve, columns_of, doubles, new_vector
from sparseqp.model.compiled.gil cimport is_brief
from sparseqp.model.compiled.products cimport add_multiple, column_product
from sparseqp.model.compiled.simd cimport Peak, height_of, higher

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


cdef inline Sums sums_in(double** free, Py_ssize_t size) noexcept:
    cdef double* values = carve(free, 2 * size)
    return Sums(values, values + size)


cdef struct Limits:  # what an estimate gathers from the bounds and the rows
    Peak violation, size
    double support


cdef inline void estimate_limits(
    Limits* into, Py_ssize_t count, const double* values, const double* multipliers,
    const double* lower, const double* upper, const double* units,
) noexcept nogil:
    cdef Peak violation = into.violation, size = into.size
    cdef double low, high, limit, support = into.support
    cdef Py_ssize_t k
    for k in range(count):
        low, high = lower[k], upper[k]
        limit = high if multipliers[k] > 0 else low
        support += multipliers[k] * (limit if fabs(limit) < INFINITY else 0)
        violation = higher(violation, max(low - values[k], values[k] - high) * units[k])
        size = higher(size, fabs(values[k]) * units[k])
    into[0] = Limits(violation, size, support)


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
        storage = new_vector(4 * n + 2 * m)
        self.kept = problem, units, dual_units, storage
        self.P, self.A = columns_of(problem.P, n), columns_of(problem.A, n)
        self.q, self.l, self.u = doubles(problem.q, n), doubles(problem.l, m), doubles(problem.u, m)
        self.lb, self.ub = doubles(problem.lb, n), doubles(problem.ub, n)
        self.unit, self.dual_unit = doubles(units, n + m), doubles(dual_units, n + m)
        cdef double* free = doubles(storage, len(storage))
        self.Px, self.Aty, self.Ax = sums_in(&free, n), sums_in(&free, n), sums_in(&free, m)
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
        cdef int j
        cdef Measures found = Measures(0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0)
        cdef long double quadratic = 0, linear = 0, support = 0
        cdef bint is_finite = self.multiply(x, y)
        is_finite &= self.measure_columns(&found, x, z)
        support = self.measure_limits(&found, support, 0, self.n, x, x, z, self.lb, self.ub)
        support = self.measure_limits(
            &found, support, self.n, self.m, self.Ax.values, self.Ax.terms, y, self.l, self.u
        )
        if not is_finite:
            found.primal = found.primal_excess = found.dual_excess = INFINITY
        for j in range(self.n):
            quadratic += <long double>x[j] * self.Px.values[j]
            linear += <long double>x[j] * self.q[j]
        found.gap = fabs(<double>(quadratic + linear + support)) / self.cost
        found.gap_scale = (
            max(fabs(<double>quadratic), fabs(<double>linear), fabs(<double>support)) / self.cost
        )
        found.objective = (<double>(quadratic / 2 + linear) + self.offset) / self.cost
        return found

    cdef wide estimate(self, Measures* into, Evaluated point) noexcept nogil:
        """The residuals, their scales and the objective, to within rounding and with no product.

        The measures that need the sizes of the terms are left at zero.
        """
        cdef const double* x = point.activity
        cdef const double* z = point.multiplier
        cdef Py_ssize_t j, n = self.n
        cdef Peak dual = 0, dual_scale = 0
        cdef double Px, q, Aty, unit, quadratic = 0, linear = 0
        cdef Limits limits = Limits(0, 0, 0)
        for j in range(n):
            Px, q, unit = point.Px[j], self.q[j], self.dual_unit[j]
            Aty = -point.dual_residual[j] - Px - q - z[j]
            dual = higher(dual, fabs(point.dual_residual[j]) * unit)
            dual_scale = higher(
                dual_scale, max(max(fabs(Px), fabs(q)), max(fabs(Aty), fabs(z[j]))) * unit
            )
            quadratic += x[j] * Px
            linear += x[j] * q
        estimate_limits(&limits, n, x, z, self.lb, self.ub, self.unit)
        estimate_limits(&limits, self.m, x + n, z + n, self.l, self.u, self.unit + n)
        into[0] = Measures(
            height_of(limits.violation), height_of(dual),
            fabs(quadratic + linear + limits.support) / self.cost,
            height_of(limits.size), height_of(dual_scale),
            max(fabs(quadratic), fabs(linear), fabs(limits.support)) / self.cost,
            (quadratic / 2 + linear + self.offset) / self.cost, 0, 0, 0, 0, 0,
        )

    cdef bint multiply(self, const double* x, const double* y) noexcept nogil:
        """Find Px, A'y and Ax. The answer is whether Ax and y are finite."""
        cdef Columns P = self.P, A = self.A
        cdef Sums Px = self.Px, Aty = self.Aty, Ax = self.Ax
        cdef int i, j
        cdef double not_finite = 0
        for i in range(self.m):
            Ax.values[i] = Ax.terms[i] = 0
        for j in range(self.n):
            Px.values[j], Px.terms[j] = column_product(P, j, x)
        for j in range(self.n):
            Aty.values[j], Aty.terms[j] = column_product(A, j, y)
            add_multiple(A, j, x[j], Ax.values, Ax.terms)
        for i in range(self.m):
            not_finite += 0 * Ax.values[i] + 0 * y[i]
        return not_finite == 0

    cdef bint measure_columns(self, Measures* into, const double* x, const double* z) noexcept nogil:
        """The dual equations. The answer is whether x and their terms are finite."""
        cdef Measures found = into[0]  # a copy can stay in registers
        cdef Sums Px = self.Px, Aty = self.Aty
        cdef double q, unit, term, terms, residual, cost, noise, not_finite = 0
        cdef double worst_residual = 0, worst_noise = 0, largest_cost = 0
        cdef int j
        for j in range(self.n):
            q, unit = self.q[j], self.dual_unit[j]
            found.hessian_terms = max(found.hessian_terms, Px.terms[j] * unit)
            found.quadratic_terms += Px.terms[j] * fabs(x[j])
            term = max(max(fabs(Px.values[j]), fabs(q)), max(fabs(Aty.values[j]), fabs(z[j])))
            found.dual_scale = max(found.dual_scale, term * unit)
            terms = (Px.terms[j] + (fabs(q) + fabs(z[j]) + Aty.terms[j])) * unit
            residual = fabs(Px.values[j] + q + Aty.values[j] + z[j]) * unit
            not_finite += 0 * terms + 0 * x[j]
            cost, noise = fabs(q) * unit, NOISE * terms
            found.dual = max(found.dual, residual)
            found.rowwise = max(found.rowwise, residual / (1 + terms))
            found.dual_excess = max(
                found.dual_excess,
                max(unexplained(residual, terms, 1 + cost, self.data_error),
                    beside_small_cost(residual - noise, cost)),
            )
            worst_residual = max(worst_residual, residual - noise)
            worst_noise, largest_cost = max(worst_noise, noise), max(largest_cost, cost)
        if worst_noise > 1e-3 * largest_cost:  # far out, as in `unexplained`
            worst_residual = max(worst_residual, worst_noise)
        found.dual_excess = max(found.dual_excess, beside_small_cost(worst_residual, largest_cost))
        if 0 < largest_cost <= NOISE:  # it may be rounding, so is not magnified; or P is as small
            found.dual_excess = max(found.dual_excess, worst_residual)
        found.quadratic_terms /= self.cost
        into[0] = found
        return not_finite == 0

    cdef long double measure_limits(
        self, Measures* into, long double support, int first, int count, const double* values,
        const double* terms, const double* multipliers, const double* lower, const double* upper,
    ) noexcept nogil:
        """The bounds or the rows. Returns ``support`` plus each multiplier times its limit."""
        cdef Measures found = into[0]
        cdef double value, unit, limit, stray, violation, size, own_terms, noise, beside_limit
        cdef int k
        for k in range(count):
            value, unit = values[k], self.unit[first + k]
            limit = upper[k] if multipliers[k] > 0 else lower[k]
            if not fabs(limit) < INFINITY:
                stray = fabs(multipliers[k]) * self.dual_unit[first + k]
                found.dual, found.dual_excess = max(found.dual, stray), max(found.dual_excess, stray)
            elif limit != 0:
                support += <long double>limit * multipliers[k]
            found.primal_scale = max(found.primal_scale, fabs(value) * unit)
            violation = max(lower[k] - value, value - upper[k]) * unit
            own_terms = fabs(terms[k]) * unit
            noise = NOISE * own_terms
            if violation > -noise:
                size = 1 + fabs(lower[k] if lower[k] - value > value - upper[k] else upper[k]) * unit
                beside_limit = max(violation - noise, 0) / size
                found.primal = max(found.primal, violation)
                # Terms that cancel excuse only so much: a row must match its limit to half the digits.
                found.rowwise = max(found.rowwise, violation / (1 + own_terms), beside_limit**2)
                found.primal_excess += unexplained(violation, own_terms, size, self.data_error)
        into[0] = found
        return support
