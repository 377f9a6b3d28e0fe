cimport cython
from libc.stdint cimport uint32_t

from sparseqp.linalg.lu.markowitz cimport Elimination
from sparseqp.linalg.lu.storage cimport Arena, LinePool, SparseVector


cdef struct Sequence:  # an order of the pivots in which a factor is triangular
    int* row
    int* rank
    int length


@cython.final
cdef class BasisFactor:
    cdef readonly int factorizations, updates
    cdef Arena arena
    cdef LinePool matrix
    cdef int m, age, most_changes
    cdef bint is_stale
    cdef int* basic  # the column at each position
    cdef int* position  # of each column, or -1
    cdef Elimination elimination
    cdef LinePool lower_columns, lower_rows, upper_columns, upper_rows, etas
    cdef double* diagonal
    cdef Sequence lower_order, upper_order
    cdef uint32_t* pending
    cdef SparseVector spike, eta
    cdef double growth, surcharge

    cdef int choose(self, const int* candidates, int count, double least) except -1 nogil
    cdef int refresh(self) except -1 nogil
    cdef int renew(self) except -1 nogil
    cdef int solve(self, SparseVector* vector) except -1 nogil
    cdef int solve_transposed(self, SparseVector* vector) except -1 nogil
    cdef int prepare(self, int entering) except -1 nogil
    cdef int solve_prepared(self, SparseVector* column) except -1 nogil
    cdef int exchange(self, int entering, int leaving, double pivot) except -1 nogil
    cdef int replace_column(self, int position, double diagonal) except -1 nogil
    cdef int forward(self, SparseVector* vector) except -1 nogil
    cdef int sweep(
        self, LinePool lines, const double* diagonal, Sequence order, int step, SparseVector* vector
    ) except -1 nogil
