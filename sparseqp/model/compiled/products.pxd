from libc.math cimport fabs

from sparseqp.model.compiled.buffers cimport Columns
from sparseqp.model.compiled.simd cimport wide

cdef enum:
    SHORTEST_RUN = 12  # below this length a plain loop is as quick


cdef inline bint is_run(Columns matrix, int j) noexcept nogil:
    """Whether a column is long and has no gap, so that it can be read without its indices."""
    cdef int first = matrix.start[j], last = matrix.start[j + 1] - 1
    return last - first >= SHORTEST_RUN - 1 and matrix.row[last] - matrix.row[first] == last - first


cdef wide add_hessian_product(Columns P, int n, const double* x, double* Px) noexcept nogil
cdef void add_hessian_columns(Columns P, int n, const double* x, double* Px) noexcept nogil
cdef wide add_products(
    Columns A, int n, const double* x, const double* y, double* Ax, double* Aty
) noexcept nogil
cdef wide add_compensated_products(
    Columns A, int n, const double* x, const double* y, double* Ax, double* lost, double* Aty
) noexcept nogil
cdef (double, double) run_product(Columns matrix, int j, const double* vector) noexcept nogil
cdef wide add_run(Columns matrix, int j, double factor, double* image, double* terms) noexcept nogil
cdef double largest_in_run(Columns matrix, int j, const double* weights) noexcept nogil


cdef inline (double, double) column_product(
    Columns matrix, int j, const double* vector
) noexcept nogil:
    """A column times a vector, and the sum of the sizes of its terms."""
    cdef double term, total = 0, terms = 0
    cdef int k
    if is_run(matrix, j):
        return run_product(matrix, j, vector)
    for k in range(matrix.start[j], matrix.start[j + 1]):
        term = matrix.value[k] * vector[matrix.row[k]]
        total += term
        terms += fabs(term)
    return total, terms


cdef inline void add_multiple(
    Columns matrix, int j, double factor, double* image, double* terms
) noexcept nogil:
    """Add a multiple of a column to ``image``, and its sizes to ``terms``."""
    cdef double term
    cdef int k
    if is_run(matrix, j):
        add_run(matrix, j, factor, image, terms)
        return
    for k in range(matrix.start[j], matrix.start[j + 1]):
        term = matrix.value[k] * factor
        image[matrix.row[k]] += term
        terms[matrix.row[k]] += fabs(term)


cdef inline double largest_in_column(Columns matrix, int j, const double* weights) noexcept nogil:
    """The largest size of an entry times the weight of its row."""
    cdef double most = 0
    cdef int k
    if is_run(matrix, j):
        return largest_in_run(matrix, j, weights)
    for k in range(matrix.start[j], matrix.start[j + 1]):
        most = max(most, fabs(matrix.value[k]) * weights[matrix.row[k]])
    return most


cdef inline void raise_to_column(Columns matrix, int j, double weight, double* most) noexcept nogil:
    """Raise each row's entry of ``most`` to the size of its entry in a column, times a weight."""
    cdef Py_ssize_t k, offset
    if is_run(matrix, j):
        offset = matrix.row[matrix.start[j]] - matrix.start[j]
        for k in range(matrix.start[j], matrix.start[j + 1]):
            most[k + offset] = max(most[k + offset], fabs(matrix.value[k]) * weight)
    else:
        for k in range(matrix.start[j], matrix.start[j + 1]):
            most[matrix.row[k]] = max(most[matrix.row[k]], fabs(matrix.value[k]) * weight)
