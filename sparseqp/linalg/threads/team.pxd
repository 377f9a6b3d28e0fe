cimport cython
from cpython.pythread cimport PyThread_type_lock

# Does the task of this number. Workers are numbered from 0, the caller, for their scratch space.
ctypedef void (*Work)(void* owner, int task, int worker) noexcept nogil


cdef struct Job:
    Work work
    void* owner
    int count, handed_out  # tasks
    int seats, seated, at_work  # helpers: that may join, that have joined, that have not yet left
    bint is_open, is_abandoned
    PyThread_type_lock* unfinished  # for each task, held until it is done
    PyThread_type_lock occupied  # released by the last helper to leave a closed job
    Job* next


@cython.final
cdef class Team:
    cdef readonly int threads
    cdef int capacity
    cdef Job job
    cdef double unchecked  # the caller's multiplications since its last look at the clock
    cdef object failure

    cdef int muster(self) except -1
    cdef int run(self, Work work, void* owner, int count) except -1 nogil
    cdef bint is_done(self, int task) noexcept nogil
    cdef bint wait_for(self, int task, int worker) noexcept nogil
    cdef bint goes_on(self, int worker, double multiplications) noexcept nogil
    cdef void acquire(self, PyThread_type_lock lock, int worker) noexcept nogil
    cdef void look_at_clock(self) noexcept nogil
