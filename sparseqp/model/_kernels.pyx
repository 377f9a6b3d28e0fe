"""Compiled checks of a problem's arrays."""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs, sqrt
from scipy.linalg.cython_blas cimport dgemv

from sparseqp.model._buffers cimport (
    Columns, columns_of, doubles, integers, largest_of, new_indices, new_vector,
)

cnp.import_array()

cdef enum:
    STRIP = 16  # columns that are read across together, so that each cache line is fetched once
    SMALL = 150  # the order up to which a plain dense factorization takes less than planning one


def largest(vector):
    """The infinity norm; 0 for an empty vector, and NaN if any entry is."""
    vector = cnp.PyArray_FROM_OTF(vector, cnp.NPY_FLOAT64, cnp.NPY_ARRAY_IN_ARRAY)
    cdef Py_ssize_t i, count = cnp.PyArray_SIZE(<cnp.ndarray>vector)
    cdef const double* value = doubles(vector, count)
    cdef double size = largest_of(value, count), total = 0
    for i in range(count if size == INFINITY else 0):
        total += fabs(value[i])
    return size if total == total else total


def compressed(cnp.ndarray array):
    """The ``(data, indices, indptr)`` in CSC of an aligned 2-D array of floats with any strides."""
    cdef Py_ssize_t m = cnp.PyArray_DIM(array, 0), n = cnp.PyArray_DIM(array, 1)
    cdef Py_ssize_t down = cnp.PyArray_STRIDE(array, 0), across = cnp.PyArray_STRIDE(array, 1)
    cdef const char* given = cnp.PyArray_BYTES(array)
    data, indices, indptr = new_vector(m * n), new_indices(m * n), new_indices(n + 1)
    cdef double* value = doubles(data, m * n)
    cdef int* row = integers(indices, m * n)
    cdef int* start = integers(indptr, n + 1)
    cdef double* strip
    cdef Py_ssize_t i, j, left, width, count = 0
    start[0] = 0
    for left in range(0, n, STRIP):
        strip, width = value + count, min(<Py_ssize_t>STRIP, n - left)
        for i in range(m):
            for j in range(width):
                strip[j * m + i] = (<const double*>(given + i * down + (left + j) * across))[0]
        for j in range(width):
            count += keep_nonzeros(strip + j * m, m, value + count, row + count)
            start[left + j + 1] = count
    if count < m * n:
        return data[:count].copy(), indices[:count].copy(), indptr
    return data, indices, indptr


cdef inline int keep_nonzeros(const double* column, int size, double* value, int* row) noexcept:
    cdef Py_ssize_t i, count = 0
    cdef double entry
    if column == value:  # nothing moves before the first zero
        while count < size and column[count] != 0:
            count += 1
        for i in range(count):
            row[i] = i
    for i in range(count, size):
        entry = column[i]
        value[count], row[count] = entry, i
        count += entry != 0
    return count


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


def is_plainly_convex(P, double share):
    """Whether P, with its diagonal raised by this share, is diagonally dominant or small and definite.

    Most small problems pass, and for them the general check would take longer than the solve.
    """
    cdef int j, k, n = len(P.indptr) - 1
    cdef Columns m = columns_of(P, n)
    cdef double excess
    for j in range(n):
        excess = 0
        for k in range(m.start[j], m.start[j + 1]):
            excess += (1 + share) * m.value[k] if m.row[k] == j else -fabs(m.value[k])
        if excess < 0:
            return n <= SMALL and has_cholesky_factor(m, n, share)
    return True


cdef int has_cholesky_factor(Columns m, int n, double share) except -1:
    """Column by column, as BLAS starts no threads on so small a product. Empty ones count as 1."""
    storage = new_vector(n * n)
    cdef double* factor = doubles(storage, n * n)
    cdef double* column
    cdef double root, one = 1, minus_one = -1
    cdef int i, j, k, height, stride = 1
    for j in range(n):
        column, height = factor + j * n, n - j
        for i in range(n):
            column[i] = 0
        for k in range(m.start[j], m.start[j + 1]):
            column[m.row[k]] = m.value[k]
        column[j] = (1 + share) * column[j] if m.start[j] < m.start[j + 1] else 1
        dgemv("N", &height, &j, &minus_one, factor + j, &n, factor + j, &n,
              &one, column + j, &stride)
        if not column[j] > 0:
            return False
        root = 1 / sqrt(column[j])
        for i in range(j, n):
            column[i] *= root
    return True


def first_crossed(lower, upper):
    """The first place at which the lower limit is above the upper one, or -1."""
    cdef Py_ssize_t i, count = len(lower)
    cdef const double* low = doubles(lower, count)
    cdef const double* high = doubles(upper, count)
    for i in range(count):
        if low[i] > high[i]:
            return i
    return -1


def is_symmetric(matrix):
    """Whether a square canonical CSC matrix equals its transpose exactly."""
    cdef int i, j, k, size = matrix.shape[0]
    cdef Columns m = columns_of(matrix, size)
    if m.start[size] == <Py_ssize_t>size * size:
        return is_symmetric_array(m.value, size)
    unmatched = matrix.indptr.copy()
    cdef int* mirror = integers(unmatched, size + 1)  # the next unmatched entry of each column
    for j in range(size):
        for k in range(m.start[j], m.start[j + 1]):
            i = m.row[k]
            if mirror[i] == m.start[i + 1] or m.row[mirror[i]] != j:
                return False
            if m.value[mirror[i]] != m.value[k]:
                return False
            mirror[i] += 1
    return True


cdef bint is_symmetric_array(const double* value, Py_ssize_t size) noexcept:
    cdef Py_ssize_t i, j, left
    for left in range(0, size, STRIP):
        for i in range(left, size):
            for j in range(left, min(left + STRIP, i)):
                if value[j * size + i] != value[i * size + j]:
                    return False
    return True


def mean_with_transpose(data, roots, double tolerance, double floor):
    """The values of (M + M') / 2 for those of a full square M, or None if the two differ.

    Entries (i, j) and (j, i) may differ by ``tolerance * roots[i] * roots[j] + floor``.
    """
    cdef Py_ssize_t i, j, left, size = len(roots)
    result = new_vector(size * size)
    cdef const double* value = doubles(data, size * size)
    cdef const double* root = doubles(roots, size)
    cdef double* mean = doubles(result, size * size)
    cdef double below, above
    for left in range(0, size, STRIP):
        for i in range(left, size):
            for j in range(left, min(left + STRIP, i + 1)):
                below, above = value[j * size + i], value[i * size + j]
                if fabs(below - above) - tolerance * root[i] * root[j] > floor:
                    return None
                mean[j * size + i] = mean[i * size + j] = (below + above) / 2
    return result
