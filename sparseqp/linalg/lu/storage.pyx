"""Sparse vectors, and sparse matrices whose rows or columns can grow and shrink."""

cimport cython
from libc.stdlib cimport free, realloc
from libc.string cimport memcpy, memset

from sparseqp.model.clock import check_clock

cdef double BETWEEN_CHECKS = 4e6  # entries visited between looks at the clock and at Ctrl-C


@cython.final
cdef class Arena:
    """Owns arrays, and holds the work on them to the time limit.

    Its `LinePool` may take ``budget`` bytes in all, beyond which they raise `MemoryError`.
    """

    def __init__(self, double budget):
        self.blocks, self.budget = [], budget

    cdef void* zeros(self, Py_ssize_t size, size_t width) except NULL:
        block = bytearray((size + 1) * width)
        self.blocks.append(block)
        return <char*>block

    cdef int* integers(self, Py_ssize_t size) except NULL:
        return <int*>self.zeros(size, sizeof(int))

    cdef double* doubles(self, Py_ssize_t size) except NULL:
        return <double*>self.zeros(size, sizeof(double))

    cdef SparseVector vector(self, Py_ssize_t size) except *:
        return SparseVector(self.doubles(size), self.integers(size), 0)

    cdef int spend(self, double work) except -1 nogil:
        self.work += work
        if self.work > BETWEEN_CHECKS:
            self.work = 0
            with gil:
                check_clock()
        return 0


@cython.final
cdef class LinePool:
    """The rows or the columns of a matrix, each an unsorted stretch of one pool of entries.

    A line that outgrows its stretch moves to the end of the pool, and the pool itself may move.
    """

    def __init__(self, Arena arena, int size):
        self.arena, self.size = arena, size
        self.start = <Py_ssize_t*>arena.zeros(size, sizeof(Py_ssize_t))
        self.count, self.capacity = arena.integers(size), arena.integers(size)

    def __dealloc__(self):
        free(self.index)
        free(self.value)

    cdef void clear(self) noexcept nogil:
        memset(self.count, 0, self.size * sizeof(int))
        memset(self.capacity, 0, self.size * sizeof(int))
        self.used = 0

    cdef int make_room(self, Py_ssize_t size) except -1 nogil:
        """Let the pool hold so many entries."""
        if size <= self.allocated:
            return 0
        cdef void* index = NULL
        cdef void* value = NULL
        self.arena.budget -= (size - self.allocated) * (sizeof(int) + sizeof(double))
        if self.arena.budget >= 0:
            index = realloc(self.index, size * sizeof(int))
        if index:
            self.index = <int*>index
            value = realloc(self.value, size * sizeof(double))
        if not value:
            with gil:
                raise MemoryError
        self.value, self.allocated = <double*>value, size
        return 0

    cdef int reserve(self, int line, int capacity) except -1 nogil:
        """Let a line hold so many entries without moving."""
        if capacity <= self.capacity[line]:
            return 0
        if self.used + capacity > self.allocated:
            self.make_room(2 * (self.used + capacity))
        cdef Py_ssize_t old = self.start[line], count = self.count[line]
        if count:
            memcpy(self.index + self.used, self.index + old, count * sizeof(int))
            memcpy(self.value + self.used, self.value + old, count * sizeof(double))
        self.start[line], self.capacity[line] = self.used, capacity
        self.used += capacity
        return 0

    cdef int transpose(self, LinePool other) except -1 nogil:
        """Become the other's matrix, stored the other way."""
        cdef int line, count
        cdef Py_ssize_t k
        self.clear()
        for line in range(other.size):
            for k in range(other.start[line], end(other, line)):
                self.count[other.index[k]] += 1
        for line in range(self.size):
            count, self.count[line] = self.count[line], 0
            self.reserve(line, count)
        for line in range(other.size):
            for k in range(other.start[line], end(other, line)):
                append(self, other.index[k], line, other.value[k])
        return 0
