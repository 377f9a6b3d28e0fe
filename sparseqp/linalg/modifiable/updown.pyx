"""CHOLMOD's update and downdate, on a supernodal LDL' where it lies.

CHOLMOD modifies simplicial factors only, and would first copy a supernodal one to that layout. So
it is shown the panels as a simplicial factor.
"""

cimport cython
from libc.math cimport fabs, sqrt

from sparseqp.linalg.backends.embedded._layout cimport Layout
from sparseqp.linalg.backends.cholmod._binding cimport REAL, Binding, CholmodSparse, view_columns


@cython.final
cdef class Updown:
    def __init__(self, Layout ldl, Binding binding):
        self.kept, self.common = (ldl, view_columns(ldl, &self.factor)), Common(binding)

    cdef int add(self, double weight, int count, int* rows, double* values) except -1 nogil:
        """Add ``weight v v'``, for a v with the rows of one of L's columns. It spoils the values.

        Such a v brings no fill, so CHOLMOD never moves a column or reallocates our arrays.
        """
        cdef int[2] start = [0, count]
        cdef double root = sqrt(fabs(weight))
        cdef int i
        for i in range(count):
            values[i] *= root
        cdef CholmodSparse column = CholmodSparse(
            self.factor.n, 1, count, &start[0], rows, NULL, values, NULL, 0, 0, REAL, 0, True, True
        )
        if not self.common.binding.updown(weight > 0, &column, &self.factor, self.common.address):
            with gil:
                raise MemoryError
        return 0
