cdef class Refinable:
    cdef int size

    cdef int apply(self, const double* vector, double* image) except -1 nogil
    cdef int precondition(self, const double* residual, double* correction) except -1 nogil
    cdef double refine(
        self, double* solution, double* residual, const double* weights, double must_reach
    ) except -1 nogil
    cdef double take_step(
        self, double** basis, int count, double* solution, double* residual
    ) noexcept nogil
