"""Equilibration by powers of two, which changes no digit of the data."""

cimport cython
cimport numpy as cnp
from libc.math cimport frexp, ldexp, sqrt

from sparseqp.model.compiled.buffers cimport (
    Columns, columns_of, copy, doubles, largest_of, new_vector,
)
from sparseqp.model.compiled.gil cimport without_gil
from sparseqp.model.compiled.matrices cimport new_matrix
from sparseqp.model.compiled.products cimport is_run, largest_in_column, raise_to_column

from sparseqp.model.compiled.gauge import Gauge
from sparseqp.model.problem import derived
from sparseqp.model.residuals import Point
from sparseqp.transforms.units import fitted_scales

cnp.import_array()

cdef int PASSES = 10
cdef double ENTRY_COST = 5  # nanoseconds, for all the passes


cdef struct Ruiz:  # an equilibration of [P, A'; A, 0], whose vectors stack columns on rows
    Columns P, A
    int n, size
    double* scale
    double* norm


@cython.final
cdef class Scaling:
    """A problem in the variables ``x / columns``, with ``rows`` and ``cost`` as factors too.

    The matrices are equilibrated, or with ``fitted`` the units are fitted to all of the data.

    Attributes
    ----------
    units : (vector, vector)
        What takes the scaled (x, Ax) back to the user's units, and what takes (z, y).
    """

    def __init__(self, original, bint fitted=False):
        cdef int e, n = len(original.q), m = len(original.l)
        cdef Columns P = columns_of(original.P, n), A = columns_of(original.A, n)
        self.n, self.m, self.units = n, m, (new_vector(n + m), new_vector(n + m))
        self.unit, self.dual_unit = doubles(self.units[0], n + m), doubles(self.units[1], n + m)
        cdef double* scale = self.unit
        cdef Ruiz ruiz = Ruiz(P, A, n, n + m, scale, self.dual_unit)
        if fitted:
            scales = fitted_scales(original)
            copy(scale, doubles(scales, n + m), n + m)
        else:
            without_gil(equilibrate, &ruiz, ENTRY_COST * (<double>P.start[n] + A.start[n] + n + m))
        hessian, q = scaled_values(P, n, scale, scale), times(original.q, scale, n)
        self.cost = bring_to_one(doubles(hessian, P.start[n]), P.start[n], doubles(q, n), n)
        self.problem = derived(
            original,
            P=new_matrix(hessian, original.P.indices, original.P.indptr, n, n),
            q=q,
            A=new_matrix(
                scaled_values(A, n, scale + n, scale), original.A.indices, original.A.indptr, m, n
            ),
            l=times(original.l, scale + n, m),
            u=times(original.u, scale + n, m),
            lb=over(original.lb, scale, n),
            ub=over(original.ub, scale, n),
            offset=self.cost * original.offset,
        )
        for e in range(n + m):
            self.unit[e] = scale[e] if e < n else 1 / scale[e]
            self.dual_unit[e] = 1 / (self.cost * self.unit[e])

    @property
    def columns(self):
        return self.units[0][:self.n]

    @property
    def rows(self):
        return 1 / self.units[0][self.n:]

    def gauge(self, data_error):
        """Measures points of the scaled problem as they will be once the scaling is undone."""
        return Gauge(self.problem, data_error, self.units[0], self.units[1], self.cost)

    def undo(self, point):
        cdef int n = self.n
        x, y, z = point
        return Point(
            times(x, self.unit, n), times(y, self.dual_unit + n, self.m), times(z, self.dual_unit, n)
        )

    def reduce(self, point):
        cdef int n = self.n
        x, y, z = point
        return Point(
            over(x, self.unit, n), over(y, self.dual_unit + n, self.m), over(z, self.dual_unit, n)
        )

    cdef void undo_into(
        self, const double* x, const double* y, const double* z, double* values, double* multipliers
    ) noexcept nogil:
        """As `undo`. The values are the unscaled x, and the multipliers (z, y)."""
        cdef int e, n = self.n
        for e in range(n):
            values[e], multipliers[e] = x[e] * self.unit[e], z[e] * self.dual_unit[e]
        for e in range(self.m):
            multipliers[n + e] = y[e] * self.dual_unit[n + e]


cdef int equilibrate(void* job) except -1 nogil:
    """Powers of two that bring every infinity norm near 1 (Ruiz, 2001)."""
    cdef Columns P = (<Ruiz*>job).P, A = (<Ruiz*>job).A
    cdef int e, j, _, n = (<Ruiz*>job).n, size = (<Ruiz*>job).size
    cdef double* scale = (<Ruiz*>job).scale
    cdef double* norm = (<Ruiz*>job).norm
    cdef double entry, largest, cost = to_one(largest_of(P.value, P.start[n]))
    cdef bint balanced
    for e in range(size):
        scale[e], norm[e] = 1, 0
    for _ in range(PASSES):
        for j in range(n):
            largest = cost * largest_in_column(P, j, scale)
            norm[j] = max(largest, largest_in_column(A, j, scale + n))
            raise_to_column(A, j, scale[j], norm + n)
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
    return 0


cdef double bring_to_one(double* hessian, int entries, double* q, int n) noexcept:
    """Multiply the objective's numbers by the factor that brings them near 1, and return it."""
    cdef double factor = to_one(max(largest_of(q, n), largest_of(hessian, entries)))
    cdef int k
    for k in range(n):
        q[k] *= factor
    for k in range(entries):
        hessian[k] *= factor
    return factor


cdef times(vector, const double* factor, int size, bint inverted=False):
    result = new_vector(size)
    cdef const double* given = doubles(vector, size)
    cdef double* value = doubles(result, size)
    for k in range(size):
        value[k] = given[k] / factor[k] if inverted else given[k] * factor[k]
    return result


cdef over(vector, const double* divisor, int size):
    return times(vector, divisor, size, inverted=True)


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
