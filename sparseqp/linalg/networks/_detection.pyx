"""Find rows that can be the nodes of networks: no column has more than two entries in them."""

cimport cython

import numpy as np

from sparseqp.linalg.backends._symbolic import transpose

# Rows become nodes in this order, for as long as their columns have an end to spare. Flow both
# enters and leaves most nodes, while a shared limit adds its flows up, perhaps with a slack.
cdef enum Likeness:
    CROSSING  # an equation with two or more entries of each sign
    PASSAGE  # an equation with both signs
    TERMINAL  # an equation with one sign
    LEAKING  # an equation with both signs and a column of its own, such as an arc to the root
    LIMIT  # any other row: a node only where that joins no two networks


def network_labels(A, const unsigned char[::1] equation):
    """For each row the network of which it is a node, or -1; networks count from 0.

    Only the pattern and the signs of A matter, so no scaling of rows or columns changes the answer.
    """
    cdef Forest forest = Forest(A)
    cdef int[::1] likeness = np.empty(A.shape[0], np.int32)
    cdef int row, kind
    for row in range(likeness.shape[0]):
        likeness[row] = forest.likeness(row) if equation[row] else LIMIT
    for kind in range(LIMIT + 1):
        for row in range(likeness.shape[0]):
            if likeness[row] == kind and forest.has_room(row):
                if kind != LIMIT or not forest.joins_networks(row):
                    forest.add(row)
    return forest.labels()


@cython.final
cdef class Forest:
    """The nodes so far, in disjoint sets by network."""

    cdef const int[::1] start, column, source, column_start
    cdef const double[::1] value
    cdef int[::1] ends, last_end  # of each column
    cdef int[::1] parent, size  # of each row; a row that is no node has size 0

    def __init__(self, A):
        m, n = A.shape
        self.start, self.column, self.source = transpose(A.indptr, A.indices, m)
        self.column_start, self.value = A.indptr, A.data
        self.ends, self.last_end = np.zeros((2, n), np.int32)
        self.parent, self.size = np.arange(m, dtype=np.int32), np.zeros(m, np.int32)

    cdef Likeness likeness(self, int row) noexcept:
        cdef int j, k, own = 0, positive = 0, negative = 0
        for k in range(self.start[row], self.start[row + 1]):
            j = self.column[k]
            if self.column_start[j + 1] - self.column_start[j] == 1:
                own += 1
            elif self.value[self.source[k]] > 0:
                positive += 1
            else:
                negative += 1
        if not (positive and negative):
            return LIMIT if own else TERMINAL
        return LEAKING if own else CROSSING if min(positive, negative) > 1 else PASSAGE

    cdef bint has_room(self, int row) noexcept:
        cdef int k
        for k in range(self.start[row], self.start[row + 1]):
            if self.ends[self.column[k]] == 2:
                return False
        return True

    cdef bint joins_networks(self, int row) noexcept:
        """A node without neighbours is no network yet, as with the sinks of a transport problem."""
        cdef int k, root, met = -1
        for k in range(self.start[row], self.start[row + 1]):
            if self.ends[self.column[k]]:
                root = self.root(self.last_end[self.column[k]])
                if self.size[root] > 1:
                    if met >= 0 and met != root:
                        return True
                    met = root
        return False

    cdef void add(self, int row) noexcept:
        cdef int j, k, large, small
        self.size[row] = 1
        for k in range(self.start[row], self.start[row + 1]):
            j = self.column[k]
            if self.ends[j]:
                large, small = self.root(self.last_end[j]), self.root(row)
                if self.size[large] < self.size[small]:
                    large, small = small, large
                if large != small:
                    self.parent[small] = large
                    self.size[large] += self.size[small]
            self.ends[j] += 1
            self.last_end[j] = row

    cdef int root(self, int row) noexcept:
        while self.parent[row] != row:
            self.parent[row] = self.parent[self.parent[row]]
            row = self.parent[row]
        return row

    cdef object labels(self):
        result = np.full(self.size.shape[0], -1, np.int32)
        cdef int[::1] label = result
        cdef int row, root, count = 0
        for row in range(label.shape[0]):
            if self.size[row]:
                root = self.root(row)
                if label[root] < 0:
                    label[root], count = count, count + 1
                label[row] = label[root]
        return result
