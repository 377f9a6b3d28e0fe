ctypedef int (*Unlocked)(void* argument) except -1 nogil


cdef bint is_brief(double nanoseconds) noexcept nogil
cdef int without_gil(Unlocked work, void* argument, double nanoseconds) except -1
