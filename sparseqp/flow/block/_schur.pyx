# distutils: extra_compile_args = -funroll-loops -fpeel-loops
"""What a few commodities take off the Schur complement, worked out side by side.

All commodities have the same graph, so their Laplacians share one pattern, and every operation on
it serves eight of them at once.
"""

import numpy as np

cdef enum:
    WIDTH = 8

LANES = WIDTH

cdef struct Lanes:
    double at[WIDTH]


cdef inline Lanes zero() noexcept nogil:
    cdef Lanes result
    cdef int k
    for k in range(WIDTH):
        result.at[k] = 0
    return result


cdef inline Lanes times(const Lanes* a, const Lanes* b) noexcept nogil:
    cdef Lanes result
    cdef int k
    for k in range(WIDTH):
        result.at[k] = a.at[k] * b.at[k]
    return result


cdef inline void take_product(Lanes* target, const Lanes* a, const Lanes* b) noexcept nogil:
    cdef double result[WIDTH]  # a copy, as the compiler must assume that the three overlap
    cdef int k
    for k in range(WIDTH):
        result[k] = target.at[k] - a.at[k] * b.at[k]
    for k in range(WIDTH):
        target.at[k] = result[k]


cdef inline double two_dots(
    const Lanes* a, const Lanes* b, const Lanes* c, const Lanes* d
) noexcept nogil:
    """a'b + c'd, summed in pairs so that it stays in vector registers."""
    cdef double total[2]
    cdef int k, half
    total[0] = total[1] = 0
    for k in range(0, WIDTH, 2):
        for half in range(2):
            total[half] += a.at[k + half] * b.at[k + half] + c.at[k + half] * d.at[k + half]
    return total[0] + total[1]


cdef inline Lanes* lanes(double[:, ::1] array) noexcept nogil:
    return <Lanes*> &array[0, 0]


cdef class Laplacians:
    """LDL' factors on a filled pattern, given by sorted columns that start at the diagonal."""

    cdef const int[::1] start, row, row_start, row_entry, row_column
    cdef int size
    cdef Lanes* value
    cdef Lanes* work
    cdef Lanes* inverse
    cdef object kept

    def __init__(self, start, row, bint invertible):
        """Unless ``invertible``, no room is set aside for the dense inverses."""
        self.start, self.row, self.size = start, row, len(start) - 1
        by_rows = np.argsort(row, kind="stable").astype(np.intc)
        self.row_entry = by_rows
        self.row_column = np.repeat(np.arange(self.size, dtype=np.intc), np.diff(start))[by_rows]
        self.row_start = np.searchsorted(row[by_rows], np.arange(self.size + 1)).astype(np.intc)
        work, inverse = np.zeros((self.size, WIDTH)), np.empty((1 + invertible * self.size**2, WIDTH))
        self.work, self.inverse = lanes(work), lanes(inverse) if invertible else NULL
        self.kept = [work, inverse, None]

    def factor(self, values):
        """Factor in place; the diagonal then holds 1 / D. A pivot lost to rounding is raised."""
        cdef int j, k, p, q, column
        cdef Lanes weight
        self.kept[2], self.value = values, lanes(values)
        with nogil:
            for j in range(self.size):
                for q in range(self.start[j], self.start[j + 1]):
                    self.work[self.row[q]] = self.value[q]
                for p in range(self.row_start[j], self.row_start[j + 1] - 1):
                    column = self.row_column[p]
                    for k in range(WIDTH):
                        weight.at[k] = (
                            self.value[self.row_entry[p]].at[k] / self.value[self.start[column]].at[k]
                        )
                    for q in range(self.row_entry[p], self.start[column + 1]):
                        take_product(&self.work[self.row[q]], &weight, &self.value[q])
                p = self.start[j]
                for k in range(WIDTH):
                    self.value[p].at[k] = 1 / max(self.work[j].at[k], 1e-15 * self.value[p].at[k])
                for q in range(p + 1, self.start[j + 1]):
                    self.value[q] = times(&self.work[self.row[q]], &self.value[p])
            if self.inverse:
                self.invert()

    cdef void invert(self) noexcept nogil:
        """Row by row from the last, by L' Z = inverse(L D), which is lower triangular."""
        cdef Py_ssize_t i, j, q, n = self.size
        cdef Lanes* own
        cdef Lanes* later
        cdef Lanes weight
        for j in range(n - 1, -1, -1):
            own = self.inverse + j * n
            for i in range(j + 1, n):
                own[i] = zero()
            for q in range(self.start[j] + 1, self.start[j + 1]):
                later, weight = self.inverse + self.row[q] * n, self.value[q]
                for i in range(j + 1, n):
                    take_product(&own[i], &weight, &later[i])
            own[j] = self.value[self.start[j]]
            for q in range(self.start[j] + 1, self.start[j + 1]):
                take_product(&own[j], &self.value[q], &own[self.row[q]])
            for i in range(j + 1, n):
                self.inverse[i * n + j] = own[i]

    def inverse_diagonal(self):
        return self.kept[1][: self.size**2 : self.size + 1]

    def subtract(
        self, double[:, ::1] schur, const int[::1] place, const int[::1] tail, const int[::1] head,
        double[:, ::1] at_tail, double[:, ::1] at_head, int solved,
    ):
        """Take E inverse(Laplacian) E', summed over the lanes, off the lower triangle of schur.

        Arc a puts ``at_tail[a]`` and ``at_head[a]`` in row ``place[a]`` of E. The first ``solved``
        arcs are paired with each other by substitution; all other pairs need the inverse.
        """
        cdef Lanes* u = lanes(at_tail)
        cdef Lanes* v = lanes(at_head)
        cdef Lanes* x = self.work
        cdef double term
        cdef Py_ssize_t a, b, i, j
        with nogil:
            for a in range(place.shape[0]):
                if a < solved:
                    self.substitute(tail[a], head[a], u[a], v[a])
                else:
                    self.combine(tail[a], head[a], u[a], v[a])
                i = place[a]
                for b in range(a + 1):
                    j, term = place[b], two_dots(&u[b], &x[tail[b]], &v[b], &x[head[b]])
                    if j < i:
                        schur[i, j] += term
                    else:
                        schur[j, i] += 2 * term if j == i and b < a else term

    cdef void combine(self, Py_ssize_t tail, Py_ssize_t head, Lanes u, Lanes v) noexcept nogil:
        """work = -inverse(Laplacian) (u at the tail + v at the head)."""
        cdef Lanes total
        cdef int i
        for i in range(self.size):
            total = zero()
            take_product(&total, &u, &self.inverse[tail * self.size + i])
            take_product(&total, &v, &self.inverse[head * self.size + i])
            self.work[i] = total

    cdef void substitute(self, int tail, int head, Lanes u, Lanes v) noexcept nogil:
        """The same without the inverse. Only the ancestors of both ends are reached going up."""
        cdef Lanes known
        cdef int j, k, q
        for j in range(self.size):
            self.work[j] = zero()
        for k in range(WIDTH):
            self.work[tail].at[k] -= u.at[k]
            self.work[head].at[k] -= v.at[k]
        while min(tail, head) < self.size:
            j = min(tail, head)
            known = self.work[j]
            for q in range(self.start[j] + 1, self.start[j + 1]):
                take_product(&self.work[self.row[q]], &known, &self.value[q])
            k = self.row[self.start[j] + 1] if self.start[j] + 1 < self.start[j + 1] else self.size
            tail, head = k if tail == j else tail, k if head == j else head
        for j in range(self.size - 1, -1, -1):
            known = times(&self.work[j], &self.value[self.start[j]])
            for q in range(self.start[j] + 1, self.start[j + 1]):
                take_product(&known, &self.value[q], &self.work[self.row[q]])
            self.work[j] = known
