cimport cython

from sparseqp.linalg.backends.embedded._layout cimport Layout

cdef enum:
    REAL = 1  # CHOLMOD's code for real entries; those for int and double are 0
    LOWER = -1
    UPPER = 1


cdef struct CholmodSparse:  # these structs are alike in CHOLMOD 3, 4 and 5
    size_t nrow, ncol, nzmax
    int *p
    int *i
    int *nz
    double *x
    double *z
    int stype, itype, xtype, dtype, is_sorted, packed


cdef struct CholmodL:  # cholmod_factor
    size_t n, minor
    int *Perm
    int *ColCount
    int *IPerm
    size_t nzmax
    int *p
    int *i
    double *x
    double *z
    int *nz
    int *next
    int *prev
    size_t nsuper, ssize, xsize, maxcsize, maxesize
    int *first_columns  # CHOLMOD's "super"
    int *pi
    int *px
    int *s
    int ordering, is_ll, is_super, is_monotonic, itype, xtype, dtype, useGPU


@cython.final
cdef class Binding:
    cdef int (*start)(void* common) noexcept nogil
    cdef int (*finish)(void* common) noexcept nogil
    cdef int (*updown)(int, CholmodSparse*, CholmodL*, void*) noexcept nogil
    cdef int (*rowfac)(
        CholmodSparse*, void*, double*, size_t, size_t, CholmodL*, void*
    ) noexcept nogil
    cdef int (*super_numeric)(CholmodSparse*, void*, double*, CholmodL*, void*) noexcept nogil
    cdef int (*metis)(CholmodSparse*, int*, size_t, int, int*, void*) noexcept nogil
    cdef int (*openmp_levels)() noexcept nogil  # NULL without OpenMP
    cdef void (*set_openmp_levels)(int) noexcept nogil


@cython.final
cdef class Common:
    cdef Binding binding
    cdef void* address


cdef object view_columns(Layout layout, CholmodL* factor)


cdef inline CholmodSparse triangle(
    int size, int* start, int* index, double* values, int half, bint is_sorted
) noexcept nogil:
    return CholmodSparse(
        size, size, start[size], start, index, NULL, values, NULL, half, 0,
        REAL if values else 0, 0, is_sorted, True,
    )
