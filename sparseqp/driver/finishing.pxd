cimport cython

from sparseqp.driver.termination cimport Finisher, Judge
from sparseqp.finish.active_set cimport ActiveSet
from sparseqp.linalg.newton.system cimport NewtonSystem


@cython.final
cdef class Finish(Finisher):
    cdef object settings, systems
    cdef NewtonSystem system  # the method's, whose form the engine borrows
    cdef ActiveSet engine
    cdef bint was_early
    cdef int tries
    cdef double mu, mu_when_tried

    cdef stand_by(self, Judge judge)
    cdef conclude(self, Judge judge)

    cdef bint is_worthwhile(self, Judge judge) noexcept nogil
    cdef int start_engine(self, Judge judge) except -1 nogil
    cdef make_engine(self, Judge judge)
    cdef int try_from(self, Judge judge, int slot, int earlier) except -1 nogil
    cdef int settles(self, Judge judge, int slot, int earlier, double budget) except -1 nogil
    cdef void offer(self, Judge judge, bint exact) noexcept nogil
