cimport cython

from sparseqp.linalg.backends.embedded._layout cimport Layout, Panel
from sparseqp.linalg.modifiable.updown cimport Updown
from sparseqp.model.compiled.buffers cimport Columns


@cython.final
cdef class ModifiableFactor:
    cdef Layout ldl
    cdef Updown updown
    cdef list kept
    cdef Columns P, A, rows_of_A
    cdef int n
    cdef int* rank
    cdef double* work  # zero between calls
    cdef double* column
    cdef double* path_cost  # by panel, in entries: of a rank-one change that begins there
    cdef double* row_cost  # and of finding one of its rows
    cdef readonly int updates, downdates

    cdef double cost_of(self, int k, bint inserting) noexcept nogil
    cdef int remove(self, int k) except -1 nogil
    cdef int insert(self, int k, double diagonal) except -1 nogil

    cdef void find_costs(self) noexcept
    cdef void scatter(self, Columns matrix, int j, int offset) noexcept nogil
    cdef void eliminate(self, Panel* panel, int end, int place) noexcept nogil
    cdef int change_below(self, int j, double weight) except -1 nogil
    cdef void add_outer_product(self, int j, double weight) noexcept nogil
    cdef bint takes_new_pivots(self, int j) noexcept nogil


cdef void substitute_present(Layout ldl, const double* rhs, double* x, double* work) noexcept nogil
