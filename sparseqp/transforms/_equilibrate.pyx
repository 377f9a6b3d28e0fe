"""Ruiz's equilibration of [P, A'; A, 0]."""

cimport numpy as cnp
from libc.math cimport fabs, frexp, ldexp, sqrt

from sparseqp.model._buffers cimport Columns, columns_of, doubles, largest_of, new_vector
from sparseqp.model._products cimport is_run, largest_in_column, raise_to_column

cnp.import_array()

cdef enum:
    PASSES = 10


def equilibrate(P, A):
    """Powers of two for columns and rows, stacked, that bring every infinity norm near 1."""
    cdef int e, j, _, n = len(A.indptr) - 1, size = n + A.shape[0]
    cdef Columns p = columns_of(P, n), a = columns_of(A, n)
    result, norms = new_vector(size), new_vector(size)
    cdef double* scale = doubles(result, size)
    cdef double* norm = doubles(norms, size)
    cdef double entry, largest, cost = to_one(largest_of(p.value, p.start[n]))
    cdef bint balanced
    for e in range(size):
        scale[e], norm[e] = 1, 0
    for _ in range(PASSES):
        for j in range(n):
            largest = cost * largest_in_column(p, j, scale)
            norm[j] = max(largest, largest_in_column(a, j, scale + n))
            raise_to_column(a, j, scale[j], norm + n)
        balanced = True
        for e in range(size):
            entry, norm[e] = norm[e] * scale[e], 0
            if entry > 0:
                balanced &= 0.6 < entry < 1.6
                scale[e] /= sqrt(entry)
        if balanced:
            break
    for e in range(size):
        scale[e] = nearest_power_of_two(min(max(scale[e], 1e-15), 1e15))
    return result


def scaled_objective(P, q, scales):
    """The values of P and q in the scaled variables, times the factor that brings them near 1."""
    cdef int j, k, n = len(q)
    cdef Columns p = columns_of(P, n)
    cdef const double* scale = doubles(scales, len(scales))
    cdef const double* given = doubles(q, n)
    values, costs = scaled_values(p, n, scale, scale), new_vector(n)
    cdef double* value = doubles(values, p.start[n])
    cdef double* cost = doubles(costs, n)
    for j in range(n):
        cost[j] = given[j] * scale[j]
    cdef double factor = to_one(max(largest_of(cost, n), largest_of(value, p.start[n])))
    for j in range(n):
        cost[j] *= factor
    for k in range(p.start[n]):
        value[k] *= factor
    return values, costs, factor


def scaled_constraints(A, scales):
    """The values of A with its columns and rows scaled."""
    cdef int n = len(A.indptr) - 1
    cdef const double* scale = doubles(scales, n + A.shape[0])
    return scaled_values(columns_of(A, n), n, scale + n, scale)


def units_of(scales, int n, double cost):
    """What takes the scaled (x, Ax) back to the user's units, and what takes (z, y)."""
    cdef int e, size = len(scales)
    cdef const double* scale = doubles(scales, size)
    result = new_vector(size), new_vector(size)
    cdef double* unit = doubles(result[0], size)
    cdef double* dual_unit = doubles(result[1], size)
    for e in range(size):
        unit[e] = scale[e] if e < n else 1 / scale[e]
        dual_unit[e] = 1 / (cost * unit[e])
    return result


cdef object scaled_values(Columns matrix, int n, const double* rows, const double* columns):
    result = new_vector(matrix.start[n])
    cdef double* value = doubles(result, matrix.start[n])
    cdef Py_ssize_t j, k, offset
    cdef double scale
    for j in range(n):
        scale = columns[j]
        if is_run(matrix, j):
            offset = matrix.row[matrix.start[j]] - matrix.start[j]
            for k in range(matrix.start[j], matrix.start[j + 1]):
                value[k] = matrix.value[k] * (rows[k + offset] * scale)
        else:
            for k in range(matrix.start[j], matrix.start[j + 1]):
                value[k] = matrix.value[k] * (rows[matrix.row[k]] * scale)
    return result


cdef inline double nearest_power_of_two(double value) noexcept nogil:
    cdef int exponent
    frexp(value * 0.7071067811865476, &exponent)
    return ldexp(1, exponent)


cdef inline double to_one(double size) noexcept nogil:
    """The power of two that brings a size nearest to 1."""
    return 1 / nearest_power_of_two(size) if 1e-200 < size < 1e200 else 1
