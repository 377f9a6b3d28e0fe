"""Turn whatever a user passes into private float vectors and canonical CSC matrices.

What is canonical already is only checked and copied, with no call of numpy or scipy: for a small
problem, those calls would take longer than the solve.
"""

cimport numpy as cnp
from libc.limits cimport INT_MAX
from libc.math cimport INFINITY, fabs

from sparseqp.model.compiled.buffers cimport (
    Columns, columns_of, copy_of, doubles, integers, largest_of, new_indices, new_vector,
)
from sparseqp.model.compiled.matrices cimport STRIP, new_matrix

import numpy as np
import scipy.sparse as sp

from sparseqp.model import arrays
from sparseqp.model.errors import InputError

cnp.import_array()

# Files often hold 1e20 less a rounding error, where a right-hand side was moved across.
cdef double NO_LIMIT = arrays.INFINITY, NEARLY_NO_LIMIT = NO_LIMIT * (1 - 1e-9)
cdef tuple SPARSE = (sp.spmatrix, sp.sparray)


def as_floats(name, values):
    """A float copy of an array of any shape."""
    try:
        if np.ma.is_masked(values):
            raise ValueError("it has masked entries")
        array = np.asarray(values.toarray() if sp.issparse(values) else values)
        if array.dtype.kind not in "biufO":
            raise ValueError(f"its entries are of type {array.dtype}")
        return np.array(array, dtype=float, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be an array of real numbers: {error}") from None


cpdef as_vector(name, values, size=None, sized_by=""):
    """A flat float copy. A row or a column is flattened; a scalar is repeated ``size`` times."""
    if holds_floats(values, 1) and cnp.PyArray_ISCARRAY_RO(<cnp.ndarray>values):
        vector = copy_of(doubles(values, len(values)), len(values))
    else:
        vector = as_floats(name, values)
        if vector.ndim == 0 and size is not None:
            return filled(size, vector)
        if vector.ndim > 1 and sum([length > 1 for length in vector.shape]) > 1:
            raise InputError(f"{name} must be a vector, but has shape {vector.shape}")
        vector = vector if vector.ndim == 1 else vector.ravel()
    if size is not None and len(vector) != size:
        raise InputError(f"{name} has {len(vector)} entries, but needs {size}{sized_by}")
    return vector


def as_finite_vector(name, values, size=None, sized_by=""):
    vector = as_vector(name, values, size, sized_by)
    if not is_finite(vector):
        index = int(np.isfinite(vector).argmin())
        raise InputError(f"{name}[{index}] is {vector[index]}; every entry must be a finite number")
    return vector


def as_limits(name, values, size, sized_by, double absent):
    """One side of the limits on rows or variables, where ``absent`` is that side's infinity."""
    if values is None:
        return filled(size, absent)
    if isinstance(values, (list, tuple)):
        values = [absent if value is None else value for value in values]
    limits = as_vector(name, values, size, sized_by)
    cdef double* limit = doubles(limits, size)
    cdef double inward
    cdef Py_ssize_t index
    for index in range(len(limits)):
        inward = limit[index] if absent < 0 else -limit[index]
        if not inward < NO_LIMIT:
            raise InputError(
                f"{name}[{index}] is {limits[index]}, which no number can satisfy; "
                f"write {absent} for no limit"
            )
        if inward <= -NEARLY_NO_LIMIT:
            limit[index] = absent
    return limits


def as_names(argument, names, size):
    if names is None:
        return None
    if isinstance(names, (str, bytes)) or not hasattr(names, "__len__"):
        raise InputError(f"{argument} must be a list of names, not {type(names).__name__}")
    if len(names) != size:
        raise InputError(f"{argument} has {len(names)} entries, but needs {size}")
    return tuple(map(str, names))


def as_matrix(name, values, columns=None):
    """A canonical copy of a sparse or dense matrix with finite entries. A vector is one row."""
    sparse = type(values) is not cnp.ndarray and isinstance(values, SPARSE)
    matrix = from_sparse(name, values) if sparse else from_dense(name, values, columns or 0)
    if columns is not None and len(matrix.indptr) - 1 != columns:
        raise InputError(
            f"{name} has shape {matrix.shape}, but needs {columns} columns, one for each variable"
        )
    if not is_finite(matrix.data):
        entry = int(np.isfinite(matrix.data).argmin())
        row, column = arrays.position(matrix, entry)
        raise InputError(
            f"{name}[{row}, {column}] is {matrix.data[entry]}; every entry must be a finite number"
        )
    return matrix


cdef from_dense(name, values, columns_if_empty):
    cdef cnp.ndarray dense = values if holds_floats(values, 2) else as_floats(name, values)
    if dense.ndim > 2:
        raise InputError(f"{name} must be a matrix, but has shape {np.shape(dense)}")
    if not cnp.PyArray_SIZE(dense) and (dense.ndim == 1 or len(dense) == 0):
        return arrays.zeros(0, columns_if_empty)
    if dense.ndim < 2:
        dense = dense.reshape(1, -1)
    if max(cnp.PyArray_SIZE(dense), len(dense)) > INT_MAX:
        return arrays.canonical(sp.csc_array(dense))
    return compressed(dense)


cdef from_sparse(name, values):
    shape = values.shape
    if values.format == "csc" and max(shape[0], shape[1]) <= INT_MAX:
        if is_clean(values, shape[0], shape[1]):
            parts = values.data.copy(), values.indices.copy(), values.indptr.copy()
            return new_matrix(parts[0], parts[1], parts[2], shape[0], shape[1])
    if values.dtype.kind == "c":
        raise InputError(f"{name} must be real, but its entries are of type {values.dtype}")
    if values.ndim == 1:
        values = values.reshape(1, -1)
    check_indices(name, values)
    return arrays.canonical(values)


cdef check_indices(name, matrix):
    """scipy takes compressed arrays on trust, and a kernel would run off the end of them."""
    if matrix.format not in ("csc", "csr"):
        return
    size, start = matrix.shape[matrix.format == "csr"], matrix.indptr
    index = matrix.indices[: start[len(start) - 1]]
    if (start[1:] < start[:len(start) - 1]).any() or (
        len(index) and not 0 <= index.min() <= index.max() < size
    ):
        raise InputError(
            f"{name} has indices outside its shape {matrix.shape}, or an indptr that falls; "
            "both count from 0"
        )


cdef bint is_clean(matrix, int rows, int count) except -1:
    """Whether a CSC matrix is canonical as it stands, with valid indices and finite floats."""
    cdef int j, k, above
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


cdef compressed(cnp.ndarray array):
    """The CSC matrix of an aligned 2-D array of floats with any strides."""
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
        data, indices = data[:count].copy(), indices[:count].copy()
    return new_matrix(data, indices, indptr, m, n)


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


cdef inline bint holds_floats(values, int dimensions) noexcept:
    """Whether this is a plain array of floats that can be read in place."""
    return (
        type(values) is cnp.ndarray
        and cnp.PyArray_NDIM(<cnp.ndarray>values) == dimensions
        and cnp.PyArray_TYPE(<cnp.ndarray>values) == cnp.NPY_FLOAT64
        and cnp.PyArray_ISBEHAVED_RO(<cnp.ndarray>values)
    )


cdef inline bint is_finite(vector) except -1:
    return largest_of(doubles(vector, len(vector)), len(vector)) < INFINITY


cdef filled(Py_ssize_t size, double value):
    vector = new_vector(size)
    cdef double* entry = doubles(vector, size)
    for index in range(size):
        entry[index] = value
    return vector
