"""A compiled list of paths. A sparse matrix would do but is slow to cut and join."""

import numpy as np

from libc.string cimport memcpy


cdef class Routes:
    """Paths, from the number of arcs in each and all their arcs in one array."""

    cdef const long long[::1] start
    cdef readonly const int[::1] arcs
    cdef readonly object hops

    def __init__(self, hops, arcs):
        start = np.zeros(len(hops) + 1, np.longlong)
        np.cumsum(hops, out=start[1:])
        self.start, self.arcs, self.hops = start, arcs, hops

    def totals(self, const double[::1] value):
        """The sum of the arcs' values along each path."""
        cdef double[::1] out = np.zeros(len(self.hops))
        cdef Py_ssize_t i, j
        cdef double total
        for j in range(out.shape[0]):
            total = 0
            for i in range(self.start[j], self.start[j + 1]):
                total += value[self.arcs[i]]
            out[j] = total
        return np.asarray(out)

    def fingerprints(self, const Py_ssize_t[::1] paths, const unsigned long long[::1] code):
        """The sum of the arcs' codes along some paths, modulo 2**64."""
        cdef unsigned long long[::1] out = np.zeros(paths.shape[0], np.ulonglong)
        cdef unsigned long long total
        cdef Py_ssize_t i, k
        for k in range(out.shape[0]):
            total = 0
            for i in range(self.start[paths[k]], self.start[paths[k] + 1]):
                total += code[self.arcs[i]]
            out[k] = total
        return np.asarray(out)

    def largest(self, const double[::1] value):
        """The largest of 0 and the arcs' values along each path."""
        cdef double[::1] out = np.zeros(len(self.hops))
        cdef Py_ssize_t i, j
        cdef double most
        for j in range(out.shape[0]):
            most = 0
            for i in range(self.start[j], self.start[j + 1]):
                most = max(most, value[self.arcs[i]])
            out[j] = most
        return np.asarray(out)

    def arc_flow(self, const double[::1] flow, int arcs):
        cdef double[::1] out = np.zeros(arcs)
        cdef Py_ssize_t i, j
        for j in range(flow.shape[0]):
            if flow[j]:
                for i in range(self.start[j], self.start[j + 1]):
                    out[self.arcs[i]] += flow[j]
        return np.asarray(out)

    def summed(self, const Py_ssize_t[::1] first, const double[::1] flow, int arcs):
        """The flow on each arc from the paths ``first[k]`` up to ``first[k + 1]``, as CSR arrays."""
        cdef Py_ssize_t most = self.hops[np.asarray(flow) != 0].sum(), used = 0, i, j, k
        cdef int[::1] index = np.empty(most, np.int32)
        cdef double[::1] value = np.zeros(most)
        cdef Py_ssize_t[::1] place = np.full(arcs, -1, np.intp), start = np.zeros_like(first)
        for k in range(first.shape[0] - 1):
            for j in range(first[k], first[k + 1]):
                for i in range(self.start[j], self.start[j + 1] if flow[j] else 0):
                    if place[self.arcs[i]] < start[k]:
                        place[self.arcs[i]], index[used] = used, self.arcs[i]
                        used += 1
                    value[place[self.arcs[i]]] += flow[j]
            start[k + 1] = used
        kind = np.int32 if used < 2**31 else np.int64
        return np.asarray(value[:used]), np.asarray(index[:used]), np.asarray(start, kind)

    def chosen(self, const Py_ssize_t[::1] which, Routes more=None):
        """Some of these paths and of more, which are numbered after them."""
        hops = (self.hops if more is None else np.append(self.hops, more.hops))[which]
        cdef int[::1] arcs = np.empty(hops.sum(), np.int32)
        cdef Py_ssize_t size, j, k, used = 0, own = len(self.hops)
        cdef Routes source
        for k in range(which.shape[0]):
            source, j = (self, which[k]) if which[k] < own else (more, which[k] - own)
            size = source.start[j + 1] - source.start[j]
            if size:
                memcpy(&arcs[used], &source.arcs[source.start[j]], size * sizeof(int))
            used += size
        return Routes(hops, arcs)

    def differences(
        self, const Py_ssize_t[::1] paths, const Py_ssize_t[::1] keys, const int[::1] row, int rows
    ):
        """How much more often each of `paths` than its key meets each row, as sorted CSR arrays.

        `row` gives each arc's row, or `rows` for none.
        """
        cdef Py_ssize_t most = self.hops[paths].sum() + self.hops[keys].sum()
        cdef int[::1] index = np.empty(most, np.int32), count = np.zeros(rows + 1, np.int32)
        cdef int[::1] start = np.zeros(paths.shape[0] + 1, np.int32)
        cdef double[::1] value = np.empty(most)
        cdef int k, begin, end
        for k in range(paths.shape[0]):
            begin = end = start[k]
            if paths[k] != keys[k]:
                self.tally(paths[k], 1, &row[0], &count[0])
                self.tally(keys[k], -1, &row[0], &count[0])
                count[rows] = 0
                end = self.collect(paths[k], &row[0], &count[0], &index[0], &value[0], begin, end)
                end = self.collect(keys[k], &row[0], &count[0], &index[0], &value[0], begin, end)
            start[k + 1] = end
        end = start[paths.shape[0]]
        return np.array(value[:end]), np.array(index[:end]), np.asarray(start)

    cdef inline void tally(self, int j, int sign, const int* row, int* count) noexcept:
        cdef Py_ssize_t i
        for i in range(self.start[j], self.start[j + 1]):
            count[row[self.arcs[i]]] += sign

    cdef inline int collect(
        self, int j, const int* row, int* count, int* index, double* value, int begin, int end
    ) noexcept:
        """Move the counts along a path into the sorted entries from `begin` up to `end`."""
        cdef Py_ssize_t i
        cdef int r, place
        for i in range(self.start[j], self.start[j + 1]):
            r = row[self.arcs[i]]
            if count[r]:
                place = end
                while place > begin and index[place - 1] > r:
                    index[place], value[place] = index[place - 1], value[place - 1]
                    place -= 1
                index[place], value[place], count[r] = r, count[r], 0
                end += 1
        return end
