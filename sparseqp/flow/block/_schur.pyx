"""What the commodities take off the Schur complement, worked out for several side by side.

All commodities have the same graph, so their Laplacians share one pattern, and every operation on
it serves eight of them at once. In the products, arc a puts ``u[a]`` at its tail and ``v[a]`` at
its head in row ``place[a]`` of a matrix E.
"""

from libc.string cimport memset

import numpy as np

LANES = 8

# With named fields in place of an array, compilers keep these in vector registers.
cdef struct Lanes:
    double a, b, c, d, e, f, g, h

# A filled lower triangle by sorted columns, and by rows. A factor has 1 / D on its diagonal.
cdef struct Pattern:
    Py_ssize_t size
    const int* start
    const int* row
    const int* row_start
    const int* row_entry
    const int* row_column

cdef struct Arcs:
    Py_ssize_t count
    const int* place
    const int* tail
    const int* head
    Lanes* u
    Lanes* v


cdef inline Lanes each(double x) noexcept nogil:
    return Lanes(x, x, x, x, x, x, x, x)


cdef inline Lanes times(Lanes x, Lanes y) noexcept nogil:
    return Lanes(
        x.a * y.a, x.b * y.b, x.c * y.c, x.d * y.d, x.e * y.e, x.f * y.f, x.g * y.g, x.h * y.h
    )


cdef inline Lanes less(Lanes x, Lanes y, Lanes z) noexcept nogil:
    """x - y z."""
    y = times(y, z)
    return Lanes(
        x.a - y.a, x.b - y.b, x.c - y.c, x.d - y.d, x.e - y.e, x.f - y.f, x.g - y.g, x.h - y.h
    )


cdef inline double across(Arcs arcs, Py_ssize_t arc, Lanes* x) noexcept nogil:
    """An arc's row of E times x, summed over the lanes."""
    cdef double* u = &arcs.u[arc].a
    cdef double* v = &arcs.v[arc].a
    cdef double* at_tail = &x[arcs.tail[arc]].a
    cdef double* at_head = &x[arcs.head[arc]].a
    cdef double part[4]
    cdef int k
    for k in range(4):
        part[k] = u[k] * at_tail[k] + v[k] * at_head[k] + (
            u[k + 4] * at_tail[k + 4] + v[k + 4] * at_head[k + 4]
        )
    return (part[0] + part[2]) + (part[1] + part[3])


cdef void factorise(Pattern p, Lanes* L, Lanes* x) noexcept nogil:
    cdef Py_ssize_t j, k, q, left
    cdef Lanes weight
    cdef double* pivot
    cdef double* diagonal
    for j in range(p.size):
        for q in range(p.start[j], p.start[j + 1]):
            x[p.row[q]] = L[q]
        for left in range(p.row_start[j], p.row_start[j + 1] - 1):
            k = p.row_column[left]
            weight = times(L[p.row_entry[left]], x[k])  # x keeps the earlier pivots
            for q in range(p.row_entry[left], p.start[k + 1]):
                x[p.row[q]] = less(x[p.row[q]], weight, L[q])
        pivot, diagonal = &x[j].a, &L[p.start[j]].a
        for k in range(8):  # a pivot that is lost to rounding is raised to the size of rounding
            pivot[k] = max(pivot[k], 1e-15 * diagonal[k])
            diagonal[k] = 1 / pivot[k]
        for q in range(p.start[j] + 1, p.start[j + 1]):
            L[q] = times(x[p.row[q]], L[p.start[j]])


cdef inline void pass_up(Pattern p, Lanes* L, Lanes* x, Py_ssize_t j) noexcept nogil:
    """Column j's step of forward substitution."""
    cdef Lanes known = x[j]
    cdef Py_ssize_t q
    for q in range(p.start[j] + 1, p.start[j + 1]):
        x[p.row[q]] = less(x[p.row[q]], known, L[q])


cdef void pass_down(Pattern p, Lanes* L, Lanes* x) noexcept nogil:
    """x = inverse(D L') x."""
    cdef Lanes known
    cdef Py_ssize_t j, q
    for j in range(p.size - 1, -1, -1):
        known = times(x[j], L[p.start[j]])
        for q in range(p.start[j] + 1, p.start[j + 1]):
            known = less(known, L[q], x[p.row[q]])
        x[j] = known


cdef void up_and_down(Pattern p, Lanes* L, Lanes* x) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(p.size):
        pass_up(p, L, x, j)
    pass_down(p, L, x)


cdef void invert(Pattern p, Lanes* L, Lanes* Z, Py_ssize_t stride) noexcept nogil:
    """Row by row from the last, by L' Z = inverse(L D), which is lower triangular."""
    cdef Py_ssize_t i, j, q
    cdef Lanes* own
    cdef Lanes* later
    cdef Lanes weight
    for j in range(p.size - 1, -1, -1):
        own = Z + j * stride
        memset(own + j, 0, (p.size - j) * sizeof(Lanes))
        for q in range(p.start[j] + 1, p.start[j + 1]):
            later, weight = Z + p.row[q] * stride, L[q]
            for i in range(j + 1, p.size):
                own[i] = less(own[i], weight, later[i])
        own[j] = L[p.start[j]]
        for q in range(p.start[j] + 1, p.start[j + 1]):
            own[j] = less(own[j], L[q], own[p.row[q]])
        for i in range(j + 1, p.size):
            Z[i * stride + j] = own[i]


cdef inline void take_ends(Arcs arcs, Py_ssize_t a, double amount, Lanes* x) noexcept nogil:
    x[arcs.tail[a]] = less(x[arcs.tail[a]], each(amount), arcs.u[a])
    x[arcs.head[a]] = less(x[arcs.head[a]], each(amount), arcs.v[a])


cdef void by_substitution(Pattern p, Lanes* L, Arcs arcs, Py_ssize_t a, Lanes* x) noexcept nogil:
    """x = -inverse(Laplacian) times an arc's row of E. Going up, only ancestors are reached."""
    cdef Py_ssize_t j, parent, tail = arcs.tail[a], head = arcs.head[a]
    memset(x, 0, p.size * sizeof(Lanes))
    take_ends(arcs, a, 1, x)
    while min(tail, head) < p.size:
        j = min(tail, head)
        pass_up(p, L, x, j)
        parent = p.size if p.start[j] + 1 == p.start[j + 1] else p.row[p.start[j] + 1]
        tail, head = parent if tail == j else tail, parent if head == j else head
    pass_down(p, L, x)


cdef void by_inverse(
    Py_ssize_t size, Lanes* Z, Py_ssize_t stride, Arcs arcs, Py_ssize_t a, Lanes* x
) noexcept nogil:
    """The same from two rows of the inverse."""
    cdef Lanes u = arcs.u[a], v = arcs.v[a]
    cdef Lanes* of_tail = Z + arcs.tail[a] * stride
    cdef Lanes* of_head = Z + arcs.head[a] * stride
    cdef Py_ssize_t i
    for i in range(size):
        x[i] = less(less(each(0), u, of_tail[i]), v, of_head[i])


cdef void pair_up(Arcs arcs, Py_ssize_t a, Lanes* x, double* S, Py_ssize_t n) noexcept nogil:
    """Add the terms of arc a with itself and the earlier arcs to a lower triangle."""
    cdef Py_ssize_t b, j, i = arcs.place[a]
    cdef double term
    for b in range(a + 1):
        j, term = arcs.place[b], across(arcs, b, x)
        if j < i:
            S[i * n + j] += term
        else:
            S[j * n + i] += 2 * term if j == i and b < a else term


def aligned(*shape):
    """Zeros of shape ``(*shape, LANES)``, with each set of lanes in one cache line."""
    storage = np.zeros((np.prod(shape, dtype=int) + 1) * LANES)
    skip = -storage.ctypes.data // 8 % LANES
    return storage[skip : len(storage) - LANES + skip].reshape(*shape, LANES)


cdef inline Lanes* lanes(double[:, ::1] array) noexcept nogil:
    return <Lanes*> &array[0, 0]


cdef const int* first(const int[::1] array):
    return &array[0]


cdef Arcs as_arcs(place, tail, head, u, v):
    return Arcs(len(place), first(place), first(tail), first(head), lanes(u), lanes(v))


cdef class Laplacians:
    """Works with LDL' factors, each an array of entries by lanes, on one filled pattern."""

    cdef Pattern pattern
    cdef Lanes* work
    cdef object memory

    def __init__(self, start, row):
        size, by_rows = len(start) - 1, np.argsort(row, kind="stable").astype(np.intc)
        column = np.repeat(np.arange(size, dtype=np.intc), np.diff(start))[by_rows]
        row_start = np.searchsorted(row[by_rows], np.arange(size + 1)).astype(np.intc)
        self.memory = aligned(size), start, row, row_start, by_rows, column
        self.work = lanes(self.memory[0])
        self.pattern = Pattern(
            size, first(start), first(row), first(row_start), first(by_rows), first(column)
        )

    def factor(self, double[:, ::1] values):
        """In place."""
        with nogil:
            factorise(self.pattern, lanes(values), self.work)

    def solve(self, double[:, ::1] factor, double[:, ::1] rhs):
        """In place."""
        with nogil:
            up_and_down(self.pattern, lanes(factor), lanes(rhs))

    def invert(self, double[:, ::1] factor, double[:, :, ::1] inverse):
        with nogil:
            invert(self.pattern, lanes(factor), lanes(inverse[0]), inverse.shape[1])

    def subtract_product(self, double[::1] result, double[::1] vector, double[:, ::1] factor, *E):
        """Take E inverse(Laplacian) E' vector, summed over the lanes, off ``result``."""
        cdef Arcs arcs = as_arcs(E[0], E[1], E[2], E[3], E[4])
        cdef Py_ssize_t a
        with nogil:
            memset(self.work, 0, self.pattern.size * sizeof(Lanes))
            for a in range(arcs.count):
                take_ends(arcs, a, vector[arcs.place[a]], self.work)
            up_and_down(self.pattern, lanes(factor), self.work)
            for a in range(arcs.count):
                result[arcs.place[a]] += across(arcs, a, self.work)

    def subtract(
        self, double[:, ::1] schur, double[:, :, ::1] inverse, int solved, double[:, ::1] factor, *E
    ):
        """Take E inverse(Laplacian) E', summed over the lanes, off the lower triangle of schur.

        The first ``solved`` arcs are paired with each other by substitution, without the inverse.
        """
        cdef Arcs arcs = as_arcs(E[0], E[1], E[2], E[3], E[4])
        cdef Lanes* Z = lanes(inverse[0])
        cdef Py_ssize_t a
        with nogil:
            for a in range(arcs.count):
                if a < solved:
                    by_substitution(self.pattern, lanes(factor), arcs, a, self.work)
                else:
                    by_inverse(self.pattern.size, Z, inverse.shape[1], arcs, a, self.work)
                pair_up(arcs, a, self.work, &schur[0, 0], schur.shape[1])
