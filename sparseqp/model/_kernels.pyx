"""Compiled checks of a problem's arrays."""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs

from sparseqp.model._buffers cimport Columns, columns_of, doubles, integers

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
