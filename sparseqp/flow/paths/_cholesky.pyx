"""The two steps of a blocked Cholesky factorization U'U, on the upper triangle of a matrix."""

from scipy.linalg.cython_blas cimport dgemm, dsyrk, dtrsm
from scipy.linalg.cython_lapack cimport dpotrf


def factor_panel(double[::1, :] matrix, int left, int right):
    """Finish the rows from `left` up to `right`. False if a pivot is not positive."""
    cdef int size = matrix.shape[0], width = right - left, rest = size - right, failed
    cdef double one = 1
    cdef double* corner = &matrix[left, left]
    with nogil:
        dpotrf("U", &width, corner, &size, &failed)
        if rest and not failed:
            dtrsm("L", "U", "T", "N", &width, &rest, &one, corner, &size, &matrix[left, right], &size)
    return not failed


def update_columns(double[::1, :] matrix, int left, int right, int begin, int end):
    """Eliminate those rows from the columns from `begin` up to `end`."""
    cdef int size = matrix.shape[0], width = right - left, count = end - begin, above = begin - right
    cdef double one = 1, minus = -1
    cdef double* panel = &matrix[left, begin]
    with nogil:
        dsyrk("U", "T", &count, &width, &minus, panel, &size, &one, &matrix[begin, begin], &size)
        if above:
            dgemm(
                "T", "N", &above, &count, &width, &minus, &matrix[left, right], &size, panel, &size,
                &one, &matrix[right, begin], &size,
            )
