"""CHOLMOD's C functions, called by address and without the GIL, on arrays that stay ours."""

cimport cython
cimport numpy as cnp
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy

from sparseqp.linalg.backends.embedded._layout cimport Panel, column_of
from sparseqp.model.compiled.buffers cimport integers, new_indices

from threading import Lock

cnp.import_array()

cdef enum:
    COMMON_BYTES = 1 << 13  # for cholmod_common, which takes under 3,000


cdef struct Parameters:  # the beginning of cholmod_common
    double dbound, grow0, grow1
    size_t grow2, maxrank
    double supernodal_switch
    int modes[7]
    double zrelax[3]
    size_t nrelax[3]
    int preferences[4]
    int print_level


# METIS draws from the C library's one sequence of random numbers, so two calls would mix theirs.
cdef object metis_turn = Lock()


@cython.final
cdef class Binding:
    """Takes a function that gives the address of a C function by its name, or else 0."""

    def __init__(self, address_of):
        cdef void** places[8]
        places[:] = [
            <void**>&self.start, <void**>&self.finish, <void**>&self.updown, <void**>&self.rowfac,
            <void**>&self.super_numeric, <void**>&self.metis,
            <void**>&self.openmp_levels, <void**>&self.set_openmp_levels,
        ]
        for k, name in enumerate(["start", "finish", "updown", "rowfac", "super_numeric", "metis"]):
            places[k][0] = <void*><size_t>address_of(f"cholmod_{name}")
            if places[k][0] == NULL:
                raise LookupError(f"there is no cholmod_{name}")
        places[6][0] = <void*><size_t>address_of("omp_get_max_active_levels")
        places[7][0] = <void*><size_t>address_of("omp_set_max_active_levels")

    def dissect(self, start, index):
        """METIS's order for a lower triangle."""
        cdef int done, size = len(start) - 1
        cdef CholmodSparse pattern = triangle(
            size, integers(start, size + 1), integers(index, len(index)), NULL, LOWER, False
        )
        cdef Common common = Common(self)
        order = new_indices(size)
        cdef int* places = integers(order, size)
        with metis_turn, nogil:
            done = self.metis(&pattern, NULL, 0, False, places, common.address)
        if not done:
            raise MemoryError
        return order


@cython.final
@cython.no_gc_clear
cdef class Common:
    """CHOLMOD's settings and workspace, for one thread at a time. It prints nothing."""

    def __cinit__(self, Binding binding not None):
        self.binding, self.address = binding, calloc(1, COMMON_BYTES)
        if self.address == NULL:
            raise MemoryError
        binding.start(self.address)
        cdef Parameters* known = <Parameters*>self.address
        if (known.supernodal_switch, known.nrelax[2], known.print_level) != (40, 48, 3):
            raise LookupError("the defaults of cholmod_common are not where they should be")
        known.print_level = 0

    def __dealloc__(self):
        if self.address != NULL:
            self.binding.finish(self.address)
            free(self.address)


cdef object view_columns(Layout layout, CholmodL* factor):
    """Describe the panels as a simplicial LDL', and return the arrays that the description needs.

    Each column of a panel, from its diagonal down, is a simplicial column already: D, then L.
    """
    cdef int j, size = layout.size
    storage = new_indices(4 * (size + 2) + layout.entries)
    factor.p = integers(storage, len(storage))
    factor.nz = factor.ColCount = factor.p + size + 2
    factor.next, factor.prev = factor.nz + size + 2, factor.nz + 2 * (size + 2)
    factor.i, factor.x = factor.prev + size + 2, layout.values
    cdef Panel* panel
    for j in range(size):
        panel = &layout.panels[layout.owner[j]]
        factor.p[j] = column_of(panel, j) - layout.values + j - panel.first
        factor.nz[j] = panel.height - (j - panel.first)
        memcpy(factor.i + factor.p[j], panel.rows + j - panel.first, factor.nz[j] * sizeof(int))
        factor.next[j], factor.prev[j + 1] = j + 1, j
    # The columns are a linked list, with its tail at `size` and its head after that.
    factor.p[size], factor.next[size], factor.next[size + 1] = layout.entries, -1, 0
    factor.prev[0], factor.prev[size + 1] = size + 1, -1
    factor.n = factor.minor = size
    factor.nzmax, factor.xtype, factor.is_monotonic = layout.entries, REAL, True
    return storage
