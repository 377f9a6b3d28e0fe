cimport cython


cdef struct SparseVector:  # all the values, and a list of those that are not zero
    double* value
    int* index
    int count


@cython.final
cdef class Arena:
    cdef list blocks
    cdef double budget, work

    cdef void* zeros(self, Py_ssize_t size, size_t width) except NULL
    cdef int* integers(self, Py_ssize_t size) except NULL
    cdef double* doubles(self, Py_ssize_t size) except NULL
    cdef SparseVector vector(self, Py_ssize_t size) except *
    cdef int spend(self, double work) except -1 nogil


@cython.final
cdef class LinePool:
    cdef Arena arena
    cdef int size
    cdef Py_ssize_t used, allocated
    cdef Py_ssize_t* start
    cdef int* count
    cdef int* capacity
    cdef int* index
    cdef double* value

    cdef void clear(self) noexcept nogil
    cdef int make_room(self, Py_ssize_t size) except -1 nogil
    cdef int reserve(self, int line, int capacity) except -1 nogil
    cdef int transpose(self, LinePool other) except -1 nogil


cdef inline Py_ssize_t end(LinePool lines, int line) noexcept nogil:
    return lines.start[line] + lines.count[line]


cdef inline int append(LinePool lines, int line, int index, double value) except -1 nogil:
    if lines.count[line] == lines.capacity[line]:
        lines.reserve(line, 2 * lines.count[line] + 2)
    cdef Py_ssize_t k = end(lines, line)
    lines.index[k], lines.value[k] = index, value
    lines.count[line] += 1
    return 0


cdef inline Py_ssize_t find(LinePool lines, int line, int index) noexcept nogil:
    """Where an entry is stored. The line must have it."""
    cdef Py_ssize_t k = lines.start[line]
    while lines.index[k] != index:
        k += 1
    return k


cdef inline double remove(LinePool lines, int line, int index) noexcept nogil:
    """Take an entry out of a line that has it, and return its value."""
    cdef Py_ssize_t k = find(lines, line, index), last = end(lines, line) - 1
    cdef double value = lines.value[k]
    lines.index[k], lines.value[k] = lines.index[last], lines.value[last]
    lines.count[line] -= 1
    return value


cdef inline void add(SparseVector* vector, int index, double amount) noexcept nogil:
    """An entry that cancels is left tiny, so that it cannot be listed twice."""
    cdef double total = vector.value[index] + amount
    if vector.value[index] == 0:
        vector.index[vector.count] = index
        vector.count += 1
    vector.value[index] = total if total != 0 else 1e-100


cdef inline void empty(SparseVector* vector) noexcept nogil:
    cdef int k
    for k in range(vector.count):
        vector.value[vector.index[k]] = 0
    vector.count = 0
