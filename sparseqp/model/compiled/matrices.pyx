"""Compiled wrapping and checks of a problem's arrays."""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs, sqrt
from scipy.linalg.cython_blas cimport dgemv

from sparseqp.model.compiled.buffers cimport (
    Columns, columns_of, doubles, integers, largest_of, new_indices, new_vector, new_zeros,
)
from sparseqp.model.compiled.gil cimport without_gil

import numpy as np
from scipy.sparse import csc_array

cnp.import_array()

cdef enum:
    SMALL = 150  # the order up to which a plain dense factorization takes less than planning one


cdef struct Square:  # a dense matrix, whose diagonal is to be raised by a share of itself
    double* values
    int size
    double share


cdef dict blank_attributes():
    """The attributes of a new matrix, if this scipy keeps its state in just those expected.

    Setting them directly skips checks that take longer than an iteration on a small problem.
    """
    blank = dict(vars(csc_array((1, 1))))
    return blank if set(blank) - {"maxprint"} == {"data", "indices", "indptr", "_shape"} else None


cdef dict BLANK = blank_attributes()
cdef object new_object = object.__new__


def largest(vector):
    """The infinity norm; 0 for an empty vector, and NaN if any entry is."""
    vector = cnp.PyArray_FROM_OTF(vector, cnp.NPY_FLOAT64, cnp.NPY_ARRAY_IN_ARRAY)
    cdef Py_ssize_t i, count = cnp.PyArray_SIZE(<cnp.ndarray>vector)
    cdef const double* value = doubles(vector, count)
    cdef double size = largest_of(value, count), total = 0
    for i in range(count if size == INFINITY else 0):
        total += fabs(value[i])
    return size if total == total else total


def csc(data, indices, indptr, shape):
    """Wrap CSC arrays that are canonical already, without copying them."""
    if indices.itemsize != 4 or indptr.itemsize != 4:
        indices, indptr = indices.astype(np.int32), indptr.astype(np.int32)
    return new_matrix(data, indices, indptr, shape[0], shape[1])


cdef new_matrix(data, indices, indptr, Py_ssize_t rows, Py_ssize_t columns):
    """As `csc`, for 32-bit indices."""
    if BLANK is None:
        return csc_array((data, indices, indptr), shape=(rows, columns))
    matrix, state = new_object(csc_array), BLANK.copy()
    state["data"], state["indices"], state["indptr"] = data, indices, indptr
    state["_shape"] = rows, columns
    matrix.__dict__ = state
    return matrix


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
            return is_small_and_definite(m, n, share)
    return True


cdef int is_small_and_definite(Columns m, int n, double share) except -1:
    """A variable whose column holds no more than a positive diagonal entry is left out."""
    places = new_indices(n)
    cdef int* place = integers(places, n)
    cdef int j, k, size = 0
    for j in range(n):
        k, place[j] = m.start[j], -1
        if m.start[j + 1] > k and not (m.start[j + 1] == k + 1 and m.row[k] == j and m.value[k] > 0):
            place[j], size = size, size + 1
    if size > SMALL:
        return False
    storage = new_zeros(size * size, cnp.NPY_FLOAT64)
    cdef double* matrix = doubles(storage, size * size)
    for j in range(n):
        for k in range(m.start[j], m.start[j + 1] if place[j] >= 0 else 0):
            matrix[place[j] * size + place[m.row[k]]] = m.value[k]
    cdef Square square = Square(matrix, size, share)
    return without_gil(has_cholesky_factor, &square, 100.0 * size + 0.05 * size * size * size)


cdef int has_cholesky_factor(void* square) except -1 nogil:
    """Column by column, as BLAS starts no threads on so small a product."""
    cdef double* matrix = (<Square*>square).values
    cdef double* column
    cdef double root, one = 1, minus_one = -1
    cdef int i, j, height, stride = 1, size = (<Square*>square).size
    for j in range(size):
        column, height = matrix + j * size, size - j
        column[j] *= 1 + (<Square*>square).share
        dgemv("N", &height, &j, &minus_one, matrix + j, &size, matrix + j, &size,
              &one, column + j, &stride)
        if not column[j] > 0:
            return False
        root = 1 / sqrt(column[j])
        for i in range(j, size):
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
    cdef int i, j, k, size = len(matrix.indptr) - 1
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
