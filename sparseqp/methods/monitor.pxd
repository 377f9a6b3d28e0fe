from sparseqp.model.compiled.gauge cimport Evaluated


cdef struct Step:  # how the predictor-corrector came to an iterate
    double mu, primal_step, dual_step


cdef class Monitor:
    cdef readonly object chain
    cdef public double patience
    cdef readonly double error

    cdef int is_finished(self, Evaluated point, Step step) except -1 nogil
    cdef void forget_progress(self) noexcept nogil
