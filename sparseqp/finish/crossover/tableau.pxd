from sparseqp.linalg.lu.factor cimport BasisFactor
from sparseqp.linalg.lu.storage cimport Arena, LinePool, SparseVector


cdef struct Block:  # a variable that ends a step: it has ``slack`` left, and uses it up at ``rate``
    int variable
    double slack, rate


cdef class Tableau:
    cdef readonly BasisFactor factor
    cdef object arrays
    cdef Arena arena
    cdef LinePool columns, rows
    cdef int m, size
    cdef const double* cost
    cdef const double* lower
    cdef const double* upper
    cdef const double* primal_tolerance
    cdef const double* dual_tolerance
    cdef double* x
    cdef double* d
    cdef SparseVector column  # by position
    cdef SparseVector row  # by variable, without the basic ones
    cdef SparseVector work
    cdef long double* sums
    cdef Block* blocks

    cdef int find_column(self, int entering) except -1 nogil
    cdef int find_row(self, int leaving) except -1 nogil
    cdef Block primal_ratio_test(self, double direction, double reach, double least) noexcept nogil
    cdef Block dual_ratio_test(self, double direction, double reach, double least) noexcept nogil
    cdef void move_primal(self, int entering, double step) noexcept nogil
    cdef void move_dual(self, int leaving, double step) noexcept nogil
    cdef int solve_primal(self) except -1 nogil
    cdef int solve_dual(self) except -1 nogil
    cdef double load_sums(self) noexcept nogil
