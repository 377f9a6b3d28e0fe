cimport cython

from sparseqp.linalg.backends.embedded._layout cimport Layout
from sparseqp.linalg.kernel cimport Kernel
from sparseqp.linalg.modifiable.factor cimport ModifiableFactor
from sparseqp.linalg.newton.refinement cimport Refinable
from sparseqp.linalg.newton.regularisation cimport Regularisation
from sparseqp.model.compiled.buffers cimport Columns


@cython.final
cdef class WorkingSystem(Refinable):
    cdef readonly object P, A, form
    cdef readonly int factorizations, updates, downdates
    cdef readonly double spent, solve_cost, factor_cost
    cdef public bint may_modify
    cdef double modifies_from  # what must be spent before it repays making the factor modifiable
    cdef object storage, make_modifiable
    cdef Kernel kernel
    cdef Layout ldl  # the form's factor, if it can be modified
    cdef ModifiableFactor modifiable
    cdef Columns hessian, constraints
    cdef int n, members
    cdef bint is_factored, is_modified
    cdef Regularisation regularisation
    cdef unsigned char* member
    cdef double* work
    cdef double* residual

    cdef int take(self, const unsigned char* wanted) except -1 nogil
    cdef void regularise(self, Regularisation amounts) noexcept nogil
    cdef void multiply(self, const double* vector, double* image) noexcept nogil
    cdef void add_column(self, int j, double factor, double* image) noexcept nogil
    cdef void add_up_terms(self, const double* vector, double* terms) noexcept nogil

    cdef int modify(self, const unsigned char* wanted) except -1 nogil
    cdef int refactor(self) except -1 nogil
