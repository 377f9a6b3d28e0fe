"""CHOLMOD's update and downdate, on a supernodal LDL' where it lies.

CHOLMOD modifies simplicial factors only, and would first copy a supernodal one to that layout. But
each column of a panel, from its diagonal down, is a simplicial column already: D, then L.
"""

cimport cython
cimport numpy as cnp
from libc.math cimport fabs, sqrt
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy

from sparseqp.linalg.backends._layout cimport Panel, column_of
from sparseqp.model._buffers cimport integers, new_indices

cnp.import_array()

cdef enum:
    COMMON_BYTES = 1 << 15  # for cholmod_common, which takes under 3,000
    REAL = 1  # CHOLMOD's code for real entries; those for int and double are 0


@cython.final
cdef class Updown:
    """Takes the addresses of ``cholmod_start``, ``cholmod_updown`` and ``cholmod_finish``."""

    def __init__(self, Layout ldl, size_t start, size_t updown, size_t finish):
        cdef int j, size = ldl.size
        self.kept = [ldl, *[new_indices(size + 2) for _ in range(4)], new_indices(ldl.entries)]
        cdef int* first = integers(self.kept[1], size + 2)
        cdef int* length = integers(self.kept[2], size + 2)
        cdef int* following = integers(self.kept[3], size + 2)
        cdef int* preceding = integers(self.kept[4], size + 2)
        cdef int* rows = integers(self.kept[5], ldl.entries)
        cdef Panel* panel
        for j in range(size):
            panel = &ldl.panels[ldl.owner[j]]
            first[j] = column_of(panel, j) - ldl.values + j - panel.first
            length[j] = panel.height - (j - panel.first)
            memcpy(rows + first[j], panel.rows + j - panel.first, length[j] * sizeof(int))
            following[j], preceding[j + 1] = j + 1, j
        # The columns are a linked list, with its tail at `size` and its head after that.
        first[size], following[size], following[size + 1] = ldl.entries, -1, 0
        preceding[0], preceding[size + 1] = size + 1, -1
        self.factor.n = self.factor.minor = size
        self.factor.nzmax, self.factor.xtype, self.factor.is_monotonic = ldl.entries, REAL, True
        self.factor.p, self.factor.nz, self.factor.ColCount = first, length, length
        self.factor.next, self.factor.prev = following, preceding
        self.factor.i, self.factor.x = rows, ldl.values
        self.updown, self.finish = <UpdownFunction>updown, <CommonFunction>finish
        self.common = calloc(1, COMMON_BYTES)
        if self.common == NULL:
            raise MemoryError
        (<CommonFunction>start)(self.common)

    def __dealloc__(self):
        if self.common != NULL:
            self.finish(self.common)
            free(self.common)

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
        if not self.updown(weight > 0, &column, &self.factor, self.common):
            with gil:
                raise MemoryError
        return 0
