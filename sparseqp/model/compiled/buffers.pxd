"""Raw access to numpy vectors. A memoryview takes longer to acquire than a small kernel runs."""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy, memset


cdef inline void* _checked(object array, int kind, Py_ssize_t size) except NULL:
    if not (
        cnp.PyArray_Check(array)
        and cnp.PyArray_TYPE(<cnp.ndarray>array) == kind
        and cnp.PyArray_ISCARRAY_RO(<cnp.ndarray>array)
        and cnp.PyArray_SIZE(<cnp.ndarray>array) == size
    ):
        raise ValueError(f"a kernel needs a contiguous array of {size} entries of its own type")
    return cnp.PyArray_DATA(<cnp.ndarray>array)


cdef inline double* doubles(object array, Py_ssize_t size) except NULL:
    return <double*>_checked(array, cnp.NPY_FLOAT64, size)


cdef inline int* integers(object array, Py_ssize_t size) except NULL:
    return <int*>_checked(array, cnp.NPY_INT32, size)


cdef inline object new_vector(cnp.npy_intp size):
    return cnp.PyArray_EMPTY(1, &size, cnp.NPY_FLOAT64, 0)


cdef inline object new_zeros(cnp.npy_intp size, int kind):
    """numpy would release the GIL to allocate even a few zeros, and then have to wait for it."""
    if size > 1 << 15:
        return cnp.PyArray_ZEROS(1, &size, kind, 0)
    cdef cnp.ndarray zeros = cnp.PyArray_EMPTY(1, &size, kind, 0)
    memset(cnp.PyArray_DATA(zeros), 0, cnp.PyArray_NBYTES(zeros))
    return zeros


cdef inline object new_indices(cnp.npy_intp size):
    return new_zeros(size, cnp.NPY_INT32)


cdef inline void copy(double* into, const double* values, Py_ssize_t size) noexcept nogil:
    memcpy(into, values, size * sizeof(double))


cdef inline object copy_of(const double* values, Py_ssize_t size):
    vector = new_vector(size)
    copy(<double*>cnp.PyArray_DATA(<cnp.ndarray>vector), values, size)
    return vector


cdef inline double* carve(double** free, Py_ssize_t size) noexcept nogil:
    """The next stretch of a block of memory, of which ``free`` is the unused end."""
    free[0] += size
    return free[0] - size


cdef inline double largest_of(const double* values, Py_ssize_t size) noexcept nogil:
    """The infinity norm; infinite if an entry is NaN."""
    cdef double[4] most = [0, 0, 0, 0], total = [0, 0, 0, 0]  # four chains run side by side
    cdef Py_ssize_t i, part
    for i in range(size // 4):
        for part in range(4):
            most[part] = max(most[part], fabs(values[4 * i + part]))
            total[part] += fabs(values[4 * i + part])
    for i in range(size - size % 4, size):
        most[0] = max(most[0], fabs(values[i]))
        total[0] += fabs(values[i])
    cdef double whole = total[0] + total[1] + total[2] + total[3]
    return max(most[0], most[1], most[2], most[3]) if whole == whole else INFINITY


cdef struct Columns:  # a canonical CSC matrix, valid for as long as the matrix lives
    const int* start
    const int* row
    const double* value


cdef inline Columns columns_of(object matrix, Py_ssize_t count) except *:
    cdef const int* start = integers(matrix.indptr, count + 1)
    return Columns(start, integers(matrix.indices, start[count]), doubles(matrix.data, start[count]))
