cdef extern from *:
    # The entry of h that holds a variable still, or of w that switches a row off.
    const double PINNED "1e40"


cdef struct Allowed:  # an `Accuracy`: the largest residuals in the two blocks of equations
    double dual, primal


cdef class Kernel:
    cdef Py_ssize_t inputs  # how many values a factorization takes
    cdef int size
    cdef bint exhausted  # the last solve was iterative, and ran out of steps
    # A kernel may know shortcuts to a rough factor, each a bit of these sets.
    cdef int shortcuts  # those that have not failed it yet
    cdef int taken  # those of the last factor
    cdef bint rough  # set for the length of a `decompose` that may take them

    cdef int decompose(self, const double* values) except -1 nogil
    cdef int substitute(self, const double* rhs, double* solution, Allowed allowed) except -1 nogil


cdef Kernel kernel_of(object solver, Py_ssize_t inputs, int size)
