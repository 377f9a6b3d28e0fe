cimport cython

from sparseqp.linalg.lu.storage cimport Arena, LinePool


cdef struct Buckets:  # lines in doubly linked rings, one for each count; their heads come last
    int* next
    int* previous
    int size


cdef struct Choice:
    int row, column
    double fill, size


@cython.final
cdef class Elimination:
    cdef Arena arena
    cdef int m, width, rank
    cdef double least, work
    cdef LinePool lower, upper  # L by columns and U by rows, each under the row of its pivot
    cdef double* diagonal
    cdef int* order  # the rows, as they were eliminated
    cdef int* column_at  # for each row, the candidate that has its pivot there, or -1
    cdef int* row_of  # the reverse
    cdef LinePool columns, rows  # what is left to eliminate; the rows give its pattern only
    cdef LinePool array  # its pool holds what is left once that is dense
    cdef Buckets by_column_count, by_row_count
    cdef int* column_count
    cdef int* row_count
    cdef int* queue
    cdef double* largest  # in each column
    cdef double* multiplier
    cdef int* seen

    cdef int run(
        self, LinePool matrix, const int* candidates, int count, double least
    ) except -1 nogil
    cdef int take_column_singletons(self) except -1 nogil
    cdef int take_row_singletons(self) except -1 nogil
    cdef int gather_nucleus(self) except -1 nogil
    cdef Choice search(self) noexcept nogil
    cdef void consider(self, Choice* best, int row, int column, double entry) noexcept nogil
    cdef int eliminate(self, int row, int column) except -1 nogil
    cdef int subtract(self, int row, int column, double entry) except -1 nogil
    cdef int finish_densely(self) except -1 nogil
    cdef void file_column(self, int column) noexcept nogil
    cdef void record(self, int row, int column, double pivot) noexcept nogil
    cdef void renumber(self) noexcept nogil
