cdef struct Pattern:
    int size
    int* start
    int* index


cdef Pattern pattern_of(start, index) except *
cdef void write_permuted(
    Pattern old, const int* order, int* rank, Pattern new, int* source
) noexcept nogil
