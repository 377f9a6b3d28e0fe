"""A part of the Schur complement as a dense matrix: which links belong in it, and their terms."""

cimport cython
from libc.math cimport INFINITY, sqrt
from libc.stdlib cimport calloc, free, qsort
from libc.string cimport memcpy, memset
from scipy.linalg.cython_blas cimport dgemm, dtrsm

from sparseqp.linalg.backends.embedded._layout cimport Layout, Panel, locate_rows

import numpy as np

cdef enum:
    NONE = -1
    STACK = 96  # finished rows that are worth a pass over the Schur complement
    SMALL_FRONT = 1500  # multiplications up to which plain loops beat a call to BLAS

cdef double ONE = 1, ZERO = 0, MINUS_ONE = -1


def dominant_links(const int[::1] start, const double[::1] term, const double[::1] w, double share):
    """Which links' terms exceed a share of the rest of their row, and that rest, with w in it.

    The links go by rows. Taking some out lessens the rest, which may bring out others.
    """
    cdef unsigned char[::1] dominant = np.empty(term.shape[0], np.uint8)
    cdef double[::1] rest = np.empty(w.shape[0])
    cdef double limit, total
    cdef int row, k
    with nogil:
        for row in range(w.shape[0]):
            limit = INFINITY
            while True:
                total = w[row]
                for k in range(start[row], start[row + 1]):
                    total += term[k] if term[k] <= limit else 0
                if not share * total < limit:
                    break
                limit = share * total
            rest[row] = total
            for k in range(start[row], start[row + 1]):
                dominant[k] = term[k] > limit
    return np.asarray(dominant).view(bool), np.asarray(rest)


cdef struct Front:  # the rows of E that reach a supernode, and their values at each of its nodes
    int count
    int* lines
    double* values
    int child, sibling  # the children that have a front; the one with the most lines is first
    int entry  # the first of those entries of E that lie in its own columns
    int waiting  # finished nodes, here and down the first children, not yet multiplied out


@cython.final
cdef class Gram:
    """Takes ``E inverse(L) E'`` off a lower triangle, for one embedded factor L after another.

    Forward substitution carries a row of E, here called a line, only from its nodes up the
    elimination tree. So each supernode works on the few lines that reach it, as a dense front.
    """

    cdef double[:, ::1] lower
    cdef int[::1] slot, gathered  # of each line in the front at hand, and the other way round
    cdef double[::1] stack, product
    cdef Layout factor
    cdef Front* fronts
    cdef const int[::1] line
    cdef const double[::1] value
    cdef int[::1] pivot, next_entry  # of each entry of E
    cdef int[::1] local_row

    def __init__(self, lower):
        size, self.lower = len(lower), lower
        self.slot, self.gathered = np.full((2, size), NONE, np.int32)
        self.stack, self.product = np.empty((2, STACK * size))

    def subtract(self, Layout factor, line, const int[::1] node, value):
        """E is given by its entries, of which those at the ground are passed over."""
        cdef unsigned char[::1] storage = np.zeros(factor.count * sizeof(Front), np.uint8)
        cdef int s
        self.factor, self.line, self.value, self.fronts = factor, line, value, <Front*>&storage[0]
        self.pivot, self.next_entry = np.empty((2, node.shape[0]), np.int32)
        self.local_row = np.empty(factor.size, np.int32)
        if self.stack.shape[0] < (STACK + factor.widest) * self.slot.shape[0]:
            self.stack = np.empty((STACK + factor.widest) * self.slot.shape[0])
        with nogil:
            self.place_entries(node)
            try:
                for s in range(factor.count):
                    if self.fronts[s].child != NONE or self.fronts[s].entry != NONE:
                        self.visit(s)
            finally:
                for s in range(factor.count):
                    free(self.fronts[s].values)

    cdef void place_entries(self, const int[::1] node) noexcept nogil:
        cdef int k
        cdef int* rank = &self.local_row[0]
        cdef Front* front
        for k in range(self.factor.size):
            rank[self.factor.order[k]] = k
        for k in range(self.factor.count):
            self.fronts[k].child = self.fronts[k].entry = NONE
        for k in range(node.shape[0]):
            if node[k] < self.factor.size:
                self.pivot[k] = rank[node[k]]
                front = &self.fronts[self.factor.owner[self.pivot[k]]]
                self.next_entry[k], front.entry = front.entry, k

    cdef int visit(self, int s) except -1 nogil:
        cdef Front* front = &self.fronts[s]
        cdef Panel* panel = &self.factor.panels[s]
        self.gather_lines(front, panel.height)
        self.assemble(front, panel)
        eliminate(front, panel)
        cdef int child = front.child
        front.waiting = panel.width
        while child != NONE:
            if child == front.child and self.fronts[child].waiting < STACK:
                front.waiting += self.fronts[child].waiting
            else:
                self.multiply_out(child)
            child = self.fronts[child].sibling
        if panel.height == panel.width:
            self.multiply_out(s)
        else:
            self.hand_up(s, &self.fronts[self.factor.owner[panel.rows[panel.width]]])
        return 0

    cdef int gather_lines(self, Front* front, int height) except -1 nogil:
        """Those of the first child come first, in their order."""
        cdef int k, child = front.child, entry = front.entry
        while child != NONE:
            for k in range(self.fronts[child].count):
                self.admit(front, self.fronts[child].lines[k])
            child = self.fronts[child].sibling
        while entry != NONE:
            self.admit(front, self.line[entry])
            entry = self.next_entry[entry]
        cdef Py_ssize_t entries = <Py_ssize_t>front.count * height
        front.values = <double*>calloc(entries + front.count, sizeof(double))
        if front.values == NULL:
            raise MemoryError
        front.lines = <int*>(front.values + entries)
        memcpy(front.lines, &self.gathered[0], front.count * sizeof(int))
        return 0

    cdef inline void admit(self, Front* front, int line) noexcept nogil:
        if self.slot[line] == NONE:
            self.slot[line], self.gathered[front.count] = front.count, line
            front.count += 1

    cdef void assemble(self, Front* front, Panel* panel) noexcept nogil:
        cdef int i, k, s = front.child, entry = front.entry
        cdef int* slot = &self.slot[0]
        cdef Front* child
        cdef Panel* below
        cdef double* into
        cdef double* passed
        locate_rows(panel, &self.local_row[0])
        while s != NONE:
            child, below = &self.fronts[s], &self.factor.panels[s]
            for i in range(below.width, below.height):
                into, passed = row_of(front, self.local_row[below.rows[i]]), row_of(child, i)
                if s == front.child:
                    memcpy(into, passed, child.count * sizeof(double))
                else:
                    for k in range(child.count):
                        into[slot[child.lines[k]]] += passed[k]
            s = child.sibling
        while entry != NONE:
            into = row_of(front, self.pivot[entry] - panel.first)
            into[slot[self.line[entry]]] += self.value[entry]
            entry = self.next_entry[entry]
        for k in range(front.count):
            slot[front.lines[k]] = NONE

    cdef void hand_up(self, int s, Front* parent) noexcept nogil:
        cdef int* link = &parent.child
        if link[0] != NONE and self.fronts[link[0]].count > self.fronts[s].count:
            link = &self.fronts[link[0]].sibling
        self.fronts[s].sibling, link[0] = link[0], s

    cdef void multiply_out(self, int s) noexcept nogil:
        """Take off the outer product of each waiting node's values, over its pivot."""
        cdef int i, j, strip, first, height, width, count = self.fronts[s].count
        cdef int depth = self.fronts[s].waiting
        cdef const int* lines = &self.gathered[0]
        cdef double* stack = &self.stack[0]
        cdef double* product = &self.product[0]
        cdef double* into
        self.stack_up(s)
        for strip in range((count + STACK - 1) // STACK):
            first = strip * STACK
            height = min(<int>STACK, count - first)
            width = first + height
            dgemm("N", "T", &width, &height, &depth, &ONE, stack, &count, stack + first, &count,
                  &ZERO, product, &width)
            for i in range(height):
                into = &self.lower[lines[first + i], 0]
                for j in range(first + i + 1):
                    into[lines[j]] -= product[i * width + j]

    cdef void stack_up(self, int s) noexcept nogil:
        """Copy the waiting nodes' values, with their lines sorted, and let go of their fronts."""
        cdef Front* front = &self.fronts[s]
        cdef int i, k, count = front.count, left = front.waiting
        cdef int* lines = <int*>memcpy(&self.gathered[0], front.lines, count * sizeof(int))
        cdef double* into = <double*>memset(&self.stack[0], 0, sizeof(double) * count * left)
        cdef Panel* panel
        cdef double scale
        qsort(lines, count, sizeof(int), lower_first)
        for i in range(count):
            self.slot[lines[i]] = i
        while left:
            front, panel = &self.fronts[s], &self.factor.panels[s]
            for k in range(panel.width):
                scale = sqrt(self.factor.reciprocal[panel.first + k])
                for i in range(front.count):
                    into[self.slot[front.lines[i]]] = scale * row_of(front, k)[i]
                into += count
            free(front.values)
            front.values, s, left = NULL, front.child, left - panel.width
        for i in range(count):
            self.slot[lines[i]] = NONE


cdef int lower_first(const void* left, const void* right) noexcept nogil:
    return (<int*>left)[0] - (<int*>right)[0]


cdef inline double* row_of(Front* front, int row) noexcept nogil:
    return front.values + <Py_ssize_t>row * front.count


cdef void eliminate(Front* front, Panel* panel) noexcept nogil:
    """A supernode's steps of forward substitution."""
    cdef int i, j, k, count = front.count, below = panel.height - panel.width
    cdef double* known
    cdef double* into
    cdef double entry
    if <double>count * panel.width * panel.height > SMALL_FRONT:
        dtrsm("R", "L", "T", "U", &count, &panel.width, &ONE, panel.values, &panel.height,
              front.values, &count)
        dgemm("N", "T", &count, &below, &panel.width, &MINUS_ONE, front.values, &count,
              panel.values + panel.width, &panel.height, &ONE, row_of(front, panel.width), &count)
        return
    for j in range(panel.width):
        known = row_of(front, j)
        for i in range(j + 1, panel.height):
            into, entry = row_of(front, i), panel.values[j * panel.height + i]
            for k in range(count):
                into[k] -= entry * known[k]
