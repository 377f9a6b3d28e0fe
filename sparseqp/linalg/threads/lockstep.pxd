cimport cython
from cpython.pythread cimport PyThread_type_lock

from sparseqp.linalg.threads.team cimport Team

# Does one share of one round.
ctypedef void (*RoundWork)(void* owner, int round, int share) noexcept nogil


cdef struct Turn:  # of one share in one round
    PyThread_type_lock taken  # held by whoever does it
    PyThread_type_lock unfinished
    double seconds


@cython.final
cdef class Credit:
    cdef double seconds

    cpdef bint allows_sharing(self) noexcept
    cpdef void note_shared(self, double saved) noexcept
    cpdef void note_alone(self, double spent) noexcept


@cython.final
cdef class Lockstep:
    cdef readonly int threads
    cdef public bint alone  # the other threads have other work, which changes no result
    cdef Team team
    cdef Credit credit
    cdef Turn* turns
    cdef int capacity
    cdef RoundWork work
    cdef void* owner
    cdef int rounds, shares

    cdef int run(self, RoundWork work, void* owner, int rounds, int shares) except -1
    cdef int share_out(self) except -1
    cdef double seconds_alone(self) noexcept
    cdef void take_part(self, int worker) noexcept nogil
