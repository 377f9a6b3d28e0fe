"""Products of P and A with vectors, which read dense parts without their indices.

A *run* is a column with no gap. Neighbouring runs over the same rows are a dense array as they
stand. Sums over a run are kept in four parts, which the processor adds side by side.
"""

from libc.math cimport fabs
from scipy.linalg.cython_blas cimport daxpy, dsymv

from sparseqp.model._blocks cimport add_four_columns, dot, four_dots
from sparseqp.model._simd cimport Peak, height_of, higher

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


cdef inline bint is_diagonal(Columns P, int n) noexcept nogil:
    """Whether a symmetric matrix has all of its diagonal, and nothing else."""
    cdef int j, differs = P.start[n] != n
    for j in range(0 if differs else n):
        differs |= P.row[j] ^ j
    return not differs


cdef wide add_hessian_product(Columns P, int n, const double* x, double* Px) noexcept nogil:
    cdef Py_ssize_t k, first, end = 0, j = 0
    cdef double total
    if is_diagonal(P, n):
        for j in range(n):
            Px[j] += P.value[j] * x[j]
        return
    while end < P.start[n]:
        first, end = P.start[j], P.start[j + 1]
        if end - first >= SHORTEST_RUN and is_run(P, j):
            j += add_hessian_block(P, j, n, x, Px)
            end = P.start[j]
            continue
        total = Px[j]
        for k in range(first, end):
            total += P.value[k] * x[P.row[k]]
        Px[j] = total
        j += 1


cdef inline int add_hessian_block(
    Columns P, int j, int n, const double* x, double* Px
) noexcept nogil:
    """The runs from column j on that have the same rows. Returns how many they are."""
    cdef int k, width = block_width(P, j, n), top = P.row[P.start[j]]
    cdef int height = P.start[j + 1] - P.start[j]
    cdef double* block = <double*>P.value + P.start[j]
    if top == j and width == height:
        dsymv("L", &width, &ONE, block, &height, <double*>x + j, &STRIDE, &ONE, Px + j, &STRIDE)
    else:
        add_dots(block, height, width, x + top, Px + j)
    return width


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


cdef wide add_products(
    Columns A, int n, const double* x, const double* y, double* Ax, double* Aty
) noexcept nogil:
    cdef Py_ssize_t k, first, end, top, width, j = 0
    cdef double total, value
    while j < n:
        first, end = A.start[j], A.start[j + 1]
        if end - first >= SHORTEST_RUN and is_run(A, j):
            top, width = A.row[first], block_width(A, j, min(j + 4, n))
            add_dots(A.value + first, end - first, width, y + top, Aty + j)
            add_columns(A.value + first, end - first, width, x + j, Ax + top)
            j += width
            continue
        total, value = Aty[j], x[j]
        for k in range(first, end):
            total += A.value[k] * y[A.row[k]]
            Ax[A.row[k]] += A.value[k] * value
        Aty[j] = total
        j += 1


cdef wide add_columns(
    const double* block, Py_ssize_t height, Py_ssize_t width, const double* x, double* image
) noexcept nogil:
    """``image += block @ x``."""
    cdef Py_ssize_t i, j, blocked = width - width % 4
    cdef double value
    for j in range(0, blocked, 4):
        add_four_columns(block + j * height, height, height, x[j], x[j + 1], x[j + 2], x[j + 3], image)
    for j in range(blocked, width):
        value = x[j]
        for i in range(height):
            image[i] += block[j * height + i] * value


cdef wide add_dots(
    const double* block, Py_ssize_t height, Py_ssize_t width, const double* y, double* image
) noexcept nogil:
    """``image += block.T @ y``."""
    cdef Py_ssize_t j, blocked = width - width % 4
    cdef double s, t, u, v
    for j in range(0, blocked, 4):
        s, t, u, v = four_dots(block + j * height, height, height, y)
        image[j], image[j + 1] = image[j] + s, image[j + 1] + t
        image[j + 2], image[j + 3] = image[j + 2] + u, image[j + 3] + v
    for j in range(blocked, width):
        image[j] += dot(block + j * height, y, height)


cdef wide add_compensated_products(
    Columns A, int n, const double* x, const double* y, double* Ax, double* lost, double* Aty
) noexcept nogil:
    """As `add_products`, and what rounding takes from each sum in Ax is added to ``lost``."""
    cdef Py_ssize_t j, k, top, first
    cdef double total, value
    for j in range(n):
        total, value, first = Aty[j], x[j], A.start[j]
        if is_run(A, j):
            top = A.row[first]
            total += dot(A.value + first, y + top, A.start[j + 1] - first)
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


cdef wide add_run(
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
    cdef Py_ssize_t first = matrix.start[j]
    cdef double most
    find_largest(matrix.value + first, weights + matrix.row[first], matrix.start[j + 1] - first, &most)
    return most


cdef wide find_largest(
    const double* values, const double* weights, Py_ssize_t size, double* most
) noexcept nogil:
    cdef Py_ssize_t k
    cdef Peak peak = 0
    for k in range(size):
        peak = higher(peak, fabs(values[k]) * weights[k])
    most[0] = height_of(peak)
