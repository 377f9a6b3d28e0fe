"""Products of P and A with vectors, which read dense parts without their indices.

A *run* is a column with no gap. Neighbouring runs over the same rows are a Fortran array as they
stand, and go to BLAS. What measures a point uses no BLAS, and so rounds alike on every machine.
Sums over a run are kept in four parts, which the processor adds side by side.
"""

from libc.math cimport fabs
from scipy.linalg.cython_blas cimport daxpy, dgemv, dsymv

cdef enum:
    CACHED = 16384  # entries of a block that are still in the cache for a second product

cdef double ONE = 1
cdef int STRIDE = 1


cdef inline int block_width(Columns matrix, int j, int n) noexcept nogil:
    """How many columns, from this run on, are runs over the same rows."""
    cdef int end = j + 1, height = matrix.start[j + 1] - matrix.start[j]
    while (
        end < n and matrix.start[end + 1] - matrix.start[end] == height
        and matrix.row[matrix.start[end]] == matrix.row[matrix.start[j]] and is_run(matrix, end)
    ):
        end += 1
    return end - j


cdef void add_hessian_product(Columns P, int n, const double* x, double* Px) noexcept nogil:
    cdef int k, top, height, width, j = 0
    cdef double total
    cdef double* block
    while j < n and P.start[j] < P.start[n]:
        width = block_width(P, j, n) if is_run(P, j) else 1
        if width > 1:
            block, top = <double*>P.value + P.start[j], P.row[P.start[j]]
            height = P.start[j + 1] - P.start[j]
            if top == j and width == height:
                dsymv("L", &width, &ONE, block, &height, <double*>x + j, &STRIDE,
                      &ONE, Px + j, &STRIDE)
            else:
                dgemv("T", &height, &width, &ONE, block, &height, <double*>x + top, &STRIDE,
                      &ONE, Px + j, &STRIDE)
        else:
            total = Px[j]
            for k in range(P.start[j], P.start[j + 1]):
                total += P.value[k] * x[P.row[k]]
            Px[j] = total
        j += width


cdef void add_hessian_columns(Columns P, int n, const double* x, double* Px) noexcept nogil:
    """As `add_hessian_product`, for an x with many zeros, whose columns are passed over."""
    cdef int j, k, height
    cdef double value
    for j in range(n):
        value, k, height = x[j], P.start[j], P.start[j + 1] - P.start[j]
        if value and is_run(P, j):
            daxpy(&height, &value, <double*>P.value + k, &STRIDE, Px + P.row[k], &STRIDE)
        elif value:
            for k in range(P.start[j], P.start[j + 1]):
                Px[P.row[k]] += P.value[k] * value


cdef void add_products(
    Columns A, int n, const double* x, const double* y, double* Ax, double* Aty
) noexcept nogil:
    cdef int k, top, height, width, j = 0
    cdef double total, value
    cdef double* block
    while j < n:
        height, width = A.start[j + 1] - A.start[j], 1
        if is_run(A, j):
            width = block_width(A, j, j + min(n - j, 8 + CACHED // height))
        if width > 1:
            block, top = <double*>A.value + A.start[j], A.row[A.start[j]]
            dgemv("N", &height, &width, &ONE, block, &height, <double*>x + j, &STRIDE,
                  &ONE, Ax + top, &STRIDE)
            dgemv("T", &height, &width, &ONE, block, &height, <double*>y + top, &STRIDE,
                  &ONE, Aty + j, &STRIDE)
        else:
            total, value = Aty[j], x[j]
            for k in range(A.start[j], A.start[j + 1]):
                total += A.value[k] * y[A.row[k]]
                Ax[A.row[k]] += A.value[k] * value
            Aty[j] = total
        j += width


cdef void add_compensated_products(
    Columns A, int n, const double* x, const double* y, double* Ax, double* lost, double* Aty
) noexcept nogil:
    """As `add_products`, and what rounding takes from each sum in Ax is added to ``lost``."""
    cdef Py_ssize_t j, k, top, first
    cdef double total, value
    for j in range(n):
        total, value, first = Aty[j], x[j], A.start[j]
        if is_run(A, j):
            top = A.row[first]
            total += run_product(A, j, y)[0]
            for k in range(A.start[j + 1] - first):
                two_sum(Ax + top + k, lost + top + k, A.value[first + k] * value)
        else:
            for k in range(first, A.start[j + 1]):
                total += A.value[k] * y[A.row[k]]
                two_sum(Ax + A.row[k], lost + A.row[k], A.value[k] * value)
        Aty[j] = total


cdef inline void two_sum(double* total, double* lost, double term) noexcept nogil:
    """Knuth's exact addition."""
    cdef double before = total[0], after = before + term, added = after - before
    total[0] = after
    lost[0] += (before - (after - added)) + (term - added)


cdef (double, double) run_product(Columns matrix, int j, const double* vector) noexcept nogil:
    cdef const double* value = matrix.value + matrix.start[j]
    cdef Py_ssize_t k, size = matrix.start[j + 1] - matrix.start[j]
    cdef double[4] total = [0, 0, 0, 0], terms = [0, 0, 0, 0]
    vector += matrix.row[matrix.start[j]]
    for k in range(size // 4):
        add_pair(value + 4 * k, vector + 4 * k, total, terms)
        add_pair(value + 4 * k + 2, vector + 4 * k + 2, total + 2, terms + 2)
    cdef double whole = (total[0] + total[2]) + (total[1] + total[3])
    cdef double sizes = (terms[0] + terms[2]) + (terms[1] + terms[3])
    for k in range(size - size % 4, size):
        whole += value[k] * vector[k]
        sizes += fabs(value[k] * vector[k])
    return whole, sizes


cdef inline void add_pair(
    const double* left, const double* right, double* total, double* terms
) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(2):  # compilers make this one instruction, and keep the sums in registers
        total[k] += left[k] * right[k]
        terms[k] += fabs(left[k] * right[k])


cdef void add_run(
    Columns matrix, int j, double factor, double* image, double* terms
) noexcept nogil:
    cdef const double* value = matrix.value + matrix.start[j]
    cdef Py_ssize_t k, top = matrix.row[matrix.start[j]]
    cdef double term
    for k in range(matrix.start[j + 1] - matrix.start[j]):
        term = value[k] * factor
        image[top + k] += term
        terms[top + k] += fabs(term)


cdef double largest_in_run(Columns matrix, int j, const double* weights) noexcept nogil:
    cdef const double* value = matrix.value + matrix.start[j]
    cdef Py_ssize_t k, part, size = matrix.start[j + 1] - matrix.start[j]
    cdef double[4] most = [0, 0, 0, 0]
    weights += matrix.row[matrix.start[j]]
    for k in range(size // 4):
        for part in range(4):
            most[part] = max(most[part], fabs(value[4 * k + part]) * weights[4 * k + part])
    for k in range(size - size % 4, size):
        most[0] = max(most[0], fabs(value[k]) * weights[k])
    return max(most[0], most[1], most[2], most[3])
