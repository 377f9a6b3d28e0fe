"""Products of P and A with vectors, which read dense parts without their indices.

A *run* is a column with no gap. Neighbouring runs over the same rows are a dense array as they
stand. Sums over a run are kept in four parts, which the processor adds side by side.
"""

from libc.math cimport fabs
from scipy.linalg.cython_blas cimport daxpy

from sparseqp.model.compiled.blocks cimport add_columns, add_dots, add_four_columns, dot, four_dots
from sparseqp.model.compiled.simd cimport (
    Peak, Quad, accumulate, accumulate_sizes, clear, height_of, higher, total_of,
)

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
    cdef int width = block_width(P, j, n), top = P.row[P.start[j]]
    cdef int height = P.start[j + 1] - P.start[j]
    cdef const double* block = P.value + P.start[j]
    if top == j and width == height:
        add_symmetric(block, width, x + j, Px + j)
    else:
        add_dots(block, height, height, width, x + top, Px + j)
    return width


cdef wide add_symmetric(
    const double* block, Py_ssize_t size, const double* x, double* image
) noexcept nogil:
    """``image += block @ x``. What is above the diagonal's squares of order 4 is not read."""
    cdef Py_ssize_t j, blocked = size - size % 4
    cdef const double* square
    cdef double s, t, u, v
    for j in range(0, blocked, 4):
        square = block + j * (size + 1)
        s, t, u, v = four_dots(square, size, size - j, x + j)
        image[j], image[j + 1] = image[j] + s, image[j + 1] + t
        image[j + 2], image[j + 3] = image[j + 2] + u, image[j + 3] + v
        add_four_columns(
            square + 4, size, size - j - 4, x[j], x[j + 1], x[j + 2], x[j + 3], image + j + 4
        )
    for j in range(blocked, size):
        image[j] += dot(block + j * size + blocked, x + blocked, size - blocked)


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
    cdef Py_ssize_t k, first, end, top, height, width, j = 0
    cdef double total, value
    while j < n:
        first, end = A.start[j], A.start[j + 1]
        if end - first >= SHORTEST_RUN and is_run(A, j):
            top, height, width = A.row[first], end - first, block_width(A, j, min(j + 4, n))
            add_dots(A.value + first, height, height, width, y + top, Aty + j)
            add_columns(A.value + first, height, height, width, x + j, Ax + top)
            j += width
            continue
        total, value = Aty[j], x[j]
        for k in range(first, end):
            total += A.value[k] * y[A.row[k]]
            Ax[A.row[k]] += A.value[k] * value
        Aty[j] = total
        j += 1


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
    cdef Py_ssize_t first = matrix.start[j]
    cdef double[2] sums
    sum_terms(matrix.value + first, vector + matrix.row[first], matrix.start[j + 1] - first, sums)
    return sums[0], sums[1]


cdef wide sum_terms(
    const double* left, const double* right, Py_ssize_t size, double* sums
) noexcept nogil:
    """The sum of the products, and that of their sizes."""
    cdef Py_ssize_t k, end = size - size % 4
    cdef Quad products, sizes
    clear(products)
    clear(sizes)
    for k in range(0, end, 4):
        accumulate(products, left + k, right + k)
        accumulate_sizes(sizes, left + k, right + k)
    cdef double total = total_of(products), terms = total_of(sizes)
    for k in range(end, size):
        total += left[k] * right[k]
        terms += fabs(left[k] * right[k])
    sums[0], sums[1] = total, terms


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
