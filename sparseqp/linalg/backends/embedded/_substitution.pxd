from sparseqp.linalg.backends.embedded._layout cimport Layout
from sparseqp.linalg.backends.embedded._schedule cimport Schedule
from sparseqp.linalg.threads.team cimport Team


cdef class Substitution(Layout):
    cdef readonly Schedule schedule
    cdef Team team
    cdef public object before_blas  # called ahead of a factorization, and of a solve on threads
    cdef double* work  # a vector in the elimination order, and then one for each worker
    cdef double* below  # a panel's height for each worker
    cdef double** outflow  # what each forest adds to its parent's rows; NULL if solves are short

    cdef int muster(self) except -1
