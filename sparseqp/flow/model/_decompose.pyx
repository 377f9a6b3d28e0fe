"""The inner loop of path decomposition."""

import numpy as np


cdef class Peeler:
    """Takes paths and cycles off one flow at a time, walking back along the fullest arcs.

    Piece ``i`` has ``amounts[i]`` on ``arcs[starts[i]:starts[i + 1]]``, and belongs to ``owners[i]``.
    """

    cdef const int[::1] tail, head, arc
    cdef double[::1] flow, supply
    cdef int[::1] first, following, trail, depth
    cdef readonly list arcs, starts, amounts, owners

    def __init__(self, tail, head, nodes):
        self.tail, self.head = tail, head
        self.trail = np.empty(nodes + 1, np.intc)
        self.first = np.full(nodes, -1, np.intc)
        self.depth = np.full(nodes, -1, np.intc)
        self.arc = np.empty(0, np.intc)
        self.arcs, self.starts, self.amounts, self.owners = [], [0], [], []

    def load(self, const int[::1] arc, double[::1] flow, double[::1] supply):
        """Start on a flow. It and the positive supplies are used up in place."""
        cdef int k
        for k in range(self.arc.shape[0]):
            self.first[self.head[self.arc[k]]] = -1
        self.arc, self.flow, self.supply = arc, flow, supply
        self.following = np.empty(arc.shape[0], np.intc)
        for k in range(arc.shape[0]):
            self.following[k] = self.first[self.head[arc[k]]]
            self.first[self.head[arc[k]]] = k

    def paths(self, int owner, int sink, double wanted, double dust, bint keep_cycles):
        """Take paths from sources to a sink, until no more than ``dust`` is still wanted."""
        cdef int start, length, source
        cdef double amount
        while wanted > dust and self.fullest(sink) >= 0:
            start = self.walk(sink, True, &length)
            source = self.tail[self.arc[self.trail[length - 1]]]
            if start >= 0:
                self.take_cycle(owner, start, length, dust, keep_cycles)
            elif self.supply[source] > 0:
                amount = self.take(0, length, min(wanted, self.supply[source]))
                self.supply[source] -= amount
                wanted -= amount
                self.record(owner, 0, length, amount)
            else:  # flow from nowhere, which is rounding
                self.flow[self.trail[length - 1]] = 0

    def cycles(self, int owner, double dust):
        """Take the cycles that the paths have left."""
        cdef int k, start, length
        for k in range(self.arc.shape[0]):
            while self.flow[k] > dust:
                start = self.walk(self.head[self.arc[k]], False, &length)
                if start >= 0:
                    self.take_cycle(owner, start, length, dust, True)
                else:
                    self.flow[self.trail[length - 1]] = 0

    cdef int fullest(self, int node) noexcept:
        cdef int best = -1, k = self.first[node]
        cdef double most = 0
        while k >= 0:
            if self.flow[k] > most:
                best, most = k, self.flow[k]
            k = self.following[k]
        return best

    cdef int walk(self, int node, bint to_source, int *length) noexcept:
        """Lay a trail back from a node. Returns where on it a cycle starts, or -1."""
        cdef int k = self.fullest(node), steps = 0, start = -1
        while k >= 0:
            self.depth[node], self.trail[steps] = steps, k
            steps += 1
            node = self.tail[self.arc[k]]
            start = self.depth[node]
            if start >= 0 or (to_source and self.supply[node] > 0):
                break
            k = self.fullest(node)
        for k in range(steps):
            self.depth[self.head[self.arc[self.trail[k]]]] = -1
        length[0] = steps
        return start

    cdef double take(self, int start, int end, double amount) noexcept:
        cdef int k
        for k in range(start, end):
            amount = min(amount, self.flow[self.trail[k]])
        for k in range(start, end):
            self.flow[self.trail[k]] -= amount
        return amount

    cdef take_cycle(self, int owner, int start, int end, double dust, bint keep):
        cdef double amount = self.take(start, end, self.flow[self.trail[start]])
        if keep and amount > dust:
            self.record(owner, start, end, amount)

    cdef record(self, int owner, int start, int end, double amount):
        cdef int k
        for k in range(end - 1, start - 1, -1):
            self.arcs.append(self.arc[self.trail[k]])
        self.starts.append(len(self.arcs))
        self.amounts.append(amount)
        self.owners.append(owner)
