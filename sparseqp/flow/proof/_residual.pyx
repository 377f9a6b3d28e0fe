"""Compiled searches for cycles in the residual graphs of the commodities."""

import numpy as np
import scipy.sparse as sp


cdef class ResidualGraphs:
    """One graph with a row of lengths for each commodity; a length is infinite where it is barred.

    Edge 2a is arc a, and edge 2a + 1 is the way back along it. `start` is where each edge starts.
    Cycles are returned as a matrix of cycles by edges.
    """

    cdef const int[::1] start
    cdef const float[:, ::1] length
    cdef int[::1] first, following, entry, queue
    cdef int nodes

    def __init__(self, nodes, start, length):
        self.nodes, self.start, self.length = nodes, start, length
        self.first, self.entry = np.full((2, nodes), -1, np.intc)
        self.following, self.queue = np.empty(len(start), np.intc), np.empty(nodes, np.intc)
        cdef int edge
        for edge in range(self.start.shape[0]):
            self.following[edge], self.first[self.start[edge]] = self.first[self.start[edge]], edge

    def ties(self, const unsigned char[::1] is_priced):
        """A basis of the cycles that have no length either way round, on the priced arcs only."""
        cdef int[::1] depth = np.empty(self.nodes, np.intc), leader = np.empty(self.nodes, np.intc)
        cdef unsigned char[::1] in_forest = np.empty(len(is_priced), np.uint8)
        cdef int commodity, arc, edge, near, far, priced
        cdef list edges = [], ends = [0], closing
        for commodity in range(self.length.shape[0]):
            in_forest[:], closing = False, []
            for near in range(self.nodes):
                leader[near] = near
            # Kruskal's forest takes the priced arcs last, so most cycles hold just one.
            for priced in range(2):
                for arc in range(is_priced.shape[0]):
                    if is_priced[arc] != priced or (
                        self.length[commodity, 2 * arc] or self.length[commodity, 2 * arc + 1]
                    ):
                        continue
                    near = find(&leader[0], self.start[2 * arc])
                    far = find(&leader[0], self.start[2 * arc + 1])
                    leader[near], in_forest[arc] = far, near != far
                    if near == far and priced:
                        closing.append(2 * arc)
            if closing:
                self.hang(&in_forest[0], depth)
            for edge in closing:
                near, far = self.start[edge], self.start[edge ^ 1]
                edges.append(edge)
                while near != far:
                    if depth[near] > depth[far]:
                        edge, near = self.entry[near], self.start[self.entry[near]]
                    else:
                        edge, far = self.entry[far] ^ 1, self.start[self.entry[far]]
                    if is_priced[edge >> 1]:
                        edges.append(edge)
                ends.append(len(edges))
        self.entry[:] = -1
        return self.matrix(edges, ends)

    cdef void hang(self, const unsigned char* in_forest, int[::1] depth) noexcept:
        """Give each node of a forest its depth, and the edge from its parent."""
        cdef int root, node, edge, size
        depth[:] = -1
        for root in range(self.nodes):
            size = depth[root] < 0
            if size:
                depth[root], self.queue[0] = 0, root
            while size:
                size -= 1
                edge = self.first[self.queue[size]]
                while edge >= 0:
                    node = self.start[edge ^ 1]
                    if in_forest[edge >> 1] and depth[node] < 0:
                        depth[node], self.entry[node] = depth[self.start[edge]] + 1, edge
                        self.queue[size] = node
                        size += 1
                    edge = self.following[edge]

    def negative_cycles(self, const double[::1] change, double tolerance):
        """A cycle of each commodity, if a change of lengths makes one negative; and its old length.

        Labels spread only from the edges that the change shortens, so a local change is quick.
        """
        cdef const Py_ssize_t[::1] shortened = np.flatnonzero(np.asarray(change) < -tolerance)
        cdef double[::1] label = np.zeros(self.nodes)
        cdef unsigned char[::1] waits = np.zeros(self.nodes, np.uint8)
        cdef int commodity, node, edge, far, ancestor, size, front, closed
        cdef Py_ssize_t k
        cdef double offer
        cdef list edges = [], ends = [0], lengths = []
        for commodity in range(self.length.shape[0]):
            size, front, closed = 0, 0, -1
            for k in range(shortened.shape[0]):
                edge, node = shortened[k], self.start[shortened[k]]
                if self.length[commodity, edge] + change[edge] < 0 and not waits[node]:
                    self.queue[size], waits[node] = node, True
                    size += 1
            if not size:
                continue
            while size and closed < 0:
                node = self.queue[front]
                front, size, waits[node] = (front + 1) % self.nodes, size - 1, False
                edge = self.first[node]
                while edge >= 0 and closed < 0:
                    far = self.start[edge ^ 1]
                    offer = label[node] + self.length[commodity, edge] + change[edge]
                    if offer < label[far] - tolerance:
                        ancestor = node
                        while ancestor != far and self.entry[ancestor] >= 0:
                            ancestor = self.start[self.entry[ancestor]]
                        label[far], self.entry[far] = offer, edge
                        if ancestor == far:
                            closed = far
                        elif not waits[far]:
                            self.queue[(front + size) % self.nodes], waits[far] = far, True
                            size += 1
                    edge = self.following[edge]
            if closed >= 0:
                offer = 0
                while self.entry[closed] >= 0:
                    edge, self.entry[closed] = self.entry[closed], -1
                    edges.append(edge)
                    offer, closed = offer + self.length[commodity, edge], self.start[edge]
                ends.append(len(edges))
                lengths.append(offer)
            label[:], waits[:], self.entry[:] = 0, False, -1
        return self.matrix(edges, ends), np.array(lengths)

    cdef matrix(self, list edges, list ends):
        entries = np.ones(len(edges)), np.array(edges, np.intp), np.array(ends)
        return sp.csr_array(entries, (len(ends) - 1, len(self.start)))


cdef inline int find(int* leader, int node) noexcept:
    while leader[node] != node:
        leader[node] = leader[leader[node]]
        node = leader[node]
    return node
