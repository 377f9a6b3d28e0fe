"""Compiled checks of a problem and a point."""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs

from sparseqp.model._buffers cimport Columns, columns_of, doubles, new_vector

import numpy as np

cnp.import_array()


def largest(vector):
    """The infinity norm; 0 for an empty vector, and NaN if any entry is."""
    vector = cnp.PyArray_FROM_OTF(vector, cnp.NPY_FLOAT64, cnp.NPY_ARRAY_IN_ARRAY)
    cdef Py_ssize_t i, count = cnp.PyArray_SIZE(<cnp.ndarray>vector)
    cdef const double* value = doubles(vector, count)
    cdef double size = 0, total = 0
    for i in range(count):
        size = max(size, fabs(value[i]))
        total += fabs(value[i])
    return size if total == total else total


def is_clean(matrix):
    """Whether a CSC matrix is canonical as it stands, with valid indices and finite floats."""
    cdef int j, k, above, rows = matrix.shape[0], count = matrix.shape[1]
    cdef Columns m
    try:
        m = columns_of(matrix, count)
    except ValueError:
        return False
    for j in range(count):
        if not m.start[0] == 0 <= m.start[j] <= m.start[j + 1] <= m.start[count]:
            return False
        above = -1
        for k in range(m.start[j], m.start[j + 1]):
            if not (above < m.row[k] < rows and 0 < fabs(m.value[k]) < INFINITY):
                return False
            above = m.row[k]
    return True


def open_limits(limits, double absent, double infinity):
    """Write ``absent`` for each limit that is as good as infinite on that side.

    Returns the place of the first that is NaN or infinite on the other side, or -1.
    """
    cdef Py_ssize_t i, count = len(limits)
    cdef double* value = doubles(limits, count)
    cdef double inward
    for i in range(count):
        inward = value[i] if absent < 0 else -value[i]
        if not inward < infinity:
            return i
        # Files often hold 1e20 less a rounding error, where a right-hand side was moved across.
        if inward <= -infinity * (1 - 1e-9):
            value[i] = absent
    return -1


def is_symmetric(matrix):
    """Whether a square canonical CSC matrix equals its transpose exactly."""
    cdef int i, j, k, size = matrix.shape[0]
    cdef Columns m = columns_of(matrix, size)
    cdef int[::1] mirror = matrix.indptr.copy()  # the next unmatched entry of each column
    for j in range(size):
        for k in range(m.start[j], m.start[j + 1]):
            i = m.row[k]
            if mirror[i] == m.start[i + 1] or m.row[mirror[i]] != j:
                return False
            if m.value[mirror[i]] != m.value[k]:
                return False
            mirror[i] += 1
    return True


cdef struct Totals:
    double primal, primal_scale, dual, dual_scale, unbounded
    long double support


cdef inline void add_limit(
    Totals* totals, double value, double multiplier, double lower, double upper,
    double unit, double dual_unit,
) noexcept nogil:
    cdef double limit = upper if multiplier > 0 else lower
    cdef bint finite = fabs(limit) < INFINITY
    totals.primal_scale = max(totals.primal_scale, fabs(value) * unit)
    totals.primal = max(totals.primal, max(lower - value, value - upper) * unit)
    totals.support += <long double>(limit if finite else 0.0) * multiplier
    totals.dual = max(totals.dual, 0.0 if finite else fabs(multiplier) * dual_unit)
    totals.unbounded += 0 * value + 0 * multiplier


cdef class Gauge:
    """Measures points of a problem, in the units that it had before it was scaled.

    ``units`` multiply (x, Ax) and ``dual_units`` (z, y); ``cost`` divides the objective. With
    powers of two, the figures are to the last bit those of the unscaled point and problem.
    """

    cdef object kept
    cdef Columns P, A
    cdef const double *q
    cdef const double *l
    cdef const double *u
    cdef const double *lb
    cdef const double *ub
    cdef const double *unit
    cdef const double *dual_unit
    cdef double cost, offset
    cdef int n, m

    def __init__(self, problem, units=None, dual_units=None, double cost=1):
        n, m = self.n, self.m = len(problem.q), len(problem.l)
        if units is None:
            units = dual_units = np.ones(n + m)
        self.kept = problem, units, dual_units
        self.P, self.A = columns_of(problem.P, n), columns_of(problem.A, n)
        self.q, self.l, self.u = doubles(problem.q, n), doubles(problem.l, m), doubles(problem.u, m)
        self.lb, self.ub = doubles(problem.lb, n), doubles(problem.ub, n)
        self.unit, self.dual_unit = doubles(units, n + m), doubles(dual_units, n + m)
        self.cost, self.offset = cost, problem.offset

    def measure(self, variables, row_multipliers, bound_multipliers):
        """The fields of `Residuals`. The primal residual is infinite if anything is not finite."""
        cdef int i, j, k, n = self.n, m = self.m
        cdef const double* x = doubles(variables, n)
        cdef const double* y = doubles(row_multipliers, m)
        cdef const double* z = doubles(bound_multipliers, n)
        activities = new_vector(m)
        cdef double* Ax = doubles(activities, m)
        cdef Columns P = self.P, A = self.A
        cdef double Px, Aty, q, miss
        cdef long double quadratic = 0, linear = 0
        cdef Totals sums = Totals(0, 0, 0, 0, 0, 0)
        with nogil:
            for i in range(m):
                Ax[i] = 0
            for j in range(n):
                Px, Aty, q = 0, 0, self.q[j]
                for k in range(P.start[j], P.start[j + 1]):
                    Px += P.value[k] * x[P.row[k]]
                for k in range(A.start[j], A.start[j + 1]):
                    Aty += A.value[k] * y[A.row[k]]
                    Ax[A.row[k]] += A.value[k] * x[j]
                miss = Px + q + Aty + z[j]
                sums.unbounded += 0 * miss
                sums.dual = max(sums.dual, fabs(miss) * self.dual_unit[j])
                miss = max(max(fabs(Px), fabs(q)), max(fabs(Aty), fabs(z[j])))
                sums.dual_scale = max(sums.dual_scale, miss * self.dual_unit[j])
                quadratic += <long double>x[j] * Px
                linear += <long double>x[j] * q
                add_limit(&sums, x[j], z[j], self.lb[j], self.ub[j], self.unit[j], self.dual_unit[j])
            for i in range(m):
                add_limit(
                    &sums, Ax[i], y[i], self.l[i], self.u[i], self.unit[n + i], self.dual_unit[n + i]
                )
        return (
            sums.primal if sums.unbounded == 0 else INFINITY,
            sums.dual,
            fabs(<double>(quadratic + linear + sums.support)) / self.cost,
            sums.primal_scale,
            sums.dual_scale,
            max(fabs(<double>quadratic), fabs(<double>linear), fabs(<double>sums.support)) / self.cost,
            (<double>(quadratic / 2 + linear) + self.offset) / self.cost,
        )
