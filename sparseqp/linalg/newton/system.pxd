cimport cython

from sparseqp.linalg.kernel cimport Allowed, Kernel
from sparseqp.linalg.newton.refinement cimport Refinable
from sparseqp.linalg.newton.regularisation cimport Regularisation
from sparseqp.model.compiled.buffers cimport Columns
from sparseqp.model.compiled.simd cimport wide


@cython.final
cdef class NewtonSystem(Refinable):
    cdef readonly object P, A, form
    cdef readonly int factorizations, solves, updates, downdates
    cdef readonly bint cut_short  # the time limit or Ctrl-C has ended the iterator of forms
    cdef object forms, storage, last_tolerance
    cdef Kernel kernel
    cdef Columns hessian, constraints
    cdef int n, useless_factors
    cdef double effort
    cdef bint direct, rough, has_adapted, modified, recovery_failed
    cdef Regularisation wanted, applied
    cdef Allowed allowed, trusted
    cdef double* diagonal
    cdef double* work
    cdef double* residual
    cdef double* candidate

    cdef int factor_for(self, const double* diagonal, bint rough=*) except -1 nogil
    cdef int solve_into(
        self, const double* rhs, double* solution, Allowed allowed, bint insist
    ) except -1 nogil
    cdef void multiply(self, const double* vector, double* image) noexcept nogil

    cdef int use(self, form) except -1
    cdef int refactor(self) except -1 nogil
    cdef int next_form(self) except -1 with gil
    cdef void shift_diagonal(self) noexcept nogil
    cdef double solve_refined(self, const double* rhs, double* solution, bint stubborn) except -1 nogil
    cdef wide adapt(self, const double* solution, bint missed) noexcept nogil
    cdef double recover(self, const double* rhs, double* solution, double error) except -1 nogil
    cdef int applies(self, int stage) except -1 nogil
