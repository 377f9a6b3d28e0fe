cimport cython

from sparseqp.methods.monitor cimport Step

cdef enum:
    MOST_PENDING = 64


cdef struct Record:
    double objective, primal, dual, gap
    Step step
    bint counts  # a starting point does not


@cython.final
cdef class Recorder:
    cdef object run
    cdef bint watched  # by a log or a callback
    cdef bint halted
    cdef double began, deadline, next_poll, iterations_left
    cdef int count
    cdef Record pending[MOST_PENDING]
    cdef double seconds[MOST_PENDING]

    cdef int note(self, Record record) except -1 nogil
    cdef flush(self)
    cdef dict entry(self, int place, iteration)
