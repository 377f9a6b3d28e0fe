cimport cython

from sparseqp.linalg.backends._layout cimport Layout


cdef struct CholmodSparse:  # cholmod_sparse and cholmod_factor, alike in CHOLMOD 3, 4 and 5
    size_t nrow, ncol, nzmax
    void *p
    void *i
    void *nz
    void *x
    void *z
    int stype, itype, xtype, dtype, is_sorted, packed


cdef struct CholmodLDL:
    size_t n, minor
    void *Perm
    void *ColCount
    void *IPerm
    size_t nzmax
    void *p
    void *i
    void *x
    void *z
    void *nz
    void *next
    void *prev
    size_t nsuper, ssize, xsize, maxcsize, maxesize
    void *supernodal_arrays[4]
    int ordering, is_ll, is_super, is_monotonic, itype, xtype, dtype, useGPU


ctypedef int (*CommonFunction)(void*) noexcept nogil
ctypedef int (*UpdownFunction)(int, CholmodSparse*, CholmodLDL*, void*) noexcept nogil


@cython.final
cdef class Updown:
    cdef object kept
    cdef CholmodLDL factor
    cdef void* common
    cdef CommonFunction finish
    cdef UpdownFunction updown

    cdef int add(self, double weight, int count, int* rows, double* values) except -1 nogil
