"""Compiled checks of a problem and a point."""

from libc.math cimport INFINITY, fabs

import numpy as np


cdef inline double grow(double size, double value) noexcept nogil:
    """max(size, |value|), where NaN counts as infinite."""
    value = fabs(value)
    if value <= size:
        return size
    return value if value == value else INFINITY


def is_symmetric(matrix):
    """Whether a square canonical CSC matrix equals its transpose exactly."""
    cdef const int[::1] start = matrix.indptr, row = matrix.indices
    cdef const double[::1] value = matrix.data
    cdef int[::1] mirror = matrix.indptr.copy()  # the next unmatched entry of each column
    cdef int i, j, k
    for j in range(start.shape[0] - 1):
        for k in range(start[j], start[j + 1]):
            i = row[k]
            if mirror[i] == start[i + 1] or row[mirror[i]] != j or value[mirror[i]] != value[k]:
                return False
            mirror[i] += 1
    return True


cdef struct Totals:
    double primal, primal_scale, dual
    long double support


cdef inline void add_limit(
    Totals* totals, double value, double multiplier, double lower, double upper
) noexcept nogil:
    cdef double limit = upper if multiplier > 0 else lower
    totals.primal_scale = grow(totals.primal_scale, value)
    if value < lower:
        totals.primal = grow(totals.primal, lower - value)
    if value > upper:
        totals.primal = grow(totals.primal, value - upper)
    if fabs(limit) < INFINITY:
        totals.support += <long double>limit * multiplier
    else:
        totals.dual = grow(totals.dual, multiplier)


def residuals(problem, const double[::1] x, const double[::1] y, const double[::1] z):
    """The fields of `Residuals`."""
    cdef const int[::1] a_start = problem.A.indptr, a_row = problem.A.indices
    cdef const int[::1] p_start = problem.P.indptr, p_row = problem.P.indices
    cdef const double[::1] a = problem.A.data, p = problem.P.data, q = problem.q
    cdef const double[::1] l = problem.l, u = problem.u, lb = problem.lb, ub = problem.ub
    cdef int i, j, k, n = q.shape[0], m = l.shape[0]
    if x.shape[0] != n or y.shape[0] != m or z.shape[0] != n:
        raise ValueError("the point does not have the problem's sizes")
    cdef double[::1] Ax = np.zeros(m)
    cdef double Px, Aty, dual_scale = 0
    cdef long double quadratic = 0, linear = 0
    cdef Totals totals = Totals(0, 0, 0, 0)
    with nogil:
        for j in range(n):
            Px = Aty = 0
            for k in range(p_start[j], p_start[j + 1]):
                Px += p[k] * x[p_row[k]]
            for k in range(a_start[j], a_start[j + 1]):
                Aty += a[k] * y[a_row[k]]
                Ax[a_row[k]] += a[k] * x[j]
            totals.dual = grow(totals.dual, Px + q[j] + Aty + z[j])
            dual_scale = grow(grow(grow(grow(dual_scale, Px), q[j]), Aty), z[j])
            quadratic += <long double>x[j] * Px
            linear += <long double>x[j] * q[j]
            add_limit(&totals, x[j], z[j], lb[j], ub[j])
        for i in range(m):
            add_limit(&totals, Ax[i], y[i], l[i], u[i])
    return (
        totals.primal,
        totals.dual,
        grow(0, <double>(quadratic + linear + totals.support)),
        totals.primal_scale,
        dual_scale,
        grow(grow(grow(0, <double>quadratic), <double>linear), <double>totals.support),
        <double>(quadratic / 2 + linear) + problem.offset,
    )
