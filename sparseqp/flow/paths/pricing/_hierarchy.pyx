"""Compiled shortest paths by elimination: Gauss's method, with min and + in place of + and times.

Nodes are numbered in the order of elimination. Node v has the edges from `first[v]` up to
`first[v + 1]`, each to a node `above` it, in rising order. An edge has the length `rise` upwards
and `fall` downwards.
"""

import numpy as np

from libc.math cimport INFINITY

cdef enum:
    WIDTH = 8  # origins in one sweep: a cache line of distances for each node


def filled(const int[::1] first, const int[::1] below):
    """The edges after elimination, as `first` and `above`, from each node's lower neighbours."""
    cdef int nodes = first.shape[0] - 1, node, low, i, writing
    cdef int[::1] parent = np.full(nodes, -1, np.intc), seen_by = np.empty(nodes, np.intc)
    cdef int[::1] place = np.zeros(nodes + 1, np.intc), above = np.empty(0, np.intc)
    for writing in range(2):
        if writing:
            start = np.append(0, np.cumsum(place[:nodes])).astype(np.intc)
            place, above = start.copy(), np.empty(start[nodes], np.intc)
        for node in range(nodes):
            seen_by[node] = node
            for i in range(first[node], first[node + 1]):
                low = below[i]
                while seen_by[low] != node:
                    seen_by[low] = node
                    if writing:
                        above[place[low]] = node
                    place[low] += 1
                    if parent[low] < 0:
                        parent[low] = node
                    low = parent[low]
    return start, np.asarray(above)


def add_shortcuts(const int[::1] first, const int[::1] above, double[::1] rise, double[::1] fall):
    """Shorten each edge, in place, to the shortest way between its ends through lower nodes."""
    cdef int node, near, far, edge
    with nogil:
        for node in range(first.shape[0] - 1):
            for near in range(first[node], first[node + 1]):
                edge = first[above[near]]
                for far in range(near + 1, first[node + 1]):
                    while above[edge] != above[far]:
                        edge += 1
                    rise[edge] = least(rise[edge], fall[near] + rise[far])
                    fall[edge] = least(fall[edge], fall[far] + rise[near])


cdef inline double least(double a, double b) noexcept nogil:
    return a if a < b else b


cdef class Sweeper:
    """A shortest path first rises and then falls, so one pass each way finds all distances.

    The network's own arcs are sorted by head: node v has those from `first_in[v]` up to
    `first_in[v + 1]`.
    """

    cdef const int[::1] first, above, first_in, tail
    cdef const double[::1] rise, fall, length
    cdef double[:, ::1] distance
    cdef int[::1] parent, trail
    cdef Py_ssize_t[::1] in_tree_of, seen_by
    cdef Py_ssize_t walks

    def __init__(self, first, above, first_in, tail, rise, fall, length):
        self.first, self.above, self.first_in, self.tail = first, above, first_in, tail
        self.rise, self.fall, self.length = rise, fall, length
        self.distance = np.empty((len(first) - 1, WIDTH))
        self.parent, self.trail = np.empty((2, len(first)), np.intc)
        self.in_tree_of, self.seen_by = np.full((2, len(first)), -1, np.intp)

    cdef void climb(self, int node, int lane) noexcept nogil:
        cdef int edge
        cdef double* distance = &self.distance[0, lane]
        cdef double here
        distance[WIDTH * node] = 0
        while self.first[node] < self.first[node + 1]:
            here = distance[WIDTH * node]
            for edge in range(self.first[node], self.first[node + 1]):
                distance[WIDTH * self.above[edge]] = least(
                    distance[WIDTH * self.above[edge]], here + self.rise[edge]
                )
            node = self.above[self.first[node]]

    cdef void descend(self) noexcept nogil:
        cdef int node, edge, lane
        cdef double best[WIDTH]
        cdef double* distance = &self.distance[0, 0]
        cdef const double* higher
        cdef double fall
        for node in range(self.distance.shape[0] - 1, -1, -1):
            for lane in range(WIDTH):
                best[lane] = distance[WIDTH * node + lane]
            for edge in range(self.first[node], self.first[node + 1]):
                higher, fall = distance + WIDTH * self.above[edge], self.fall[edge]
                for lane in range(WIDTH):
                    best[lane] = least(best[lane], higher[lane] + fall)
            for lane in range(WIDTH):
                distance[WIDTH * node + lane] = best[lane]

    cdef bint attach(self, int node, int lane, Py_ssize_t tree, double slack) noexcept nogil:
        """Join a node to a tree of shortest paths, back along arcs that are tight to a slack.

        A cycle of free arcs is tight too, so this is a depth-first search.
        """
        cdef const double* distance = &self.distance[0, lane]
        cdef int arc, best, steps = 0
        cdef double shortest, offer
        self.walks += 1
        while self.in_tree_of[node] != tree:
            self.seen_by[node], best = self.walks, -1
            shortest = distance[WIDTH * node] * (1 + slack) + 1e-300
            for arc in range(self.first_in[node], self.first_in[node + 1]):
                offer = distance[WIDTH * self.tail[arc]] + self.length[arc]
                if offer < shortest and self.seen_by[self.tail[arc]] != self.walks:
                    best, shortest = arc, offer
            if best >= 0:
                self.parent[node], self.trail[steps], node = best, node, self.tail[best]
                steps += 1
            elif steps:
                steps -= 1
                node = self.trail[steps]
            else:
                return False
        for arc in range(steps):
            self.in_tree_of[self.trail[arc]] = tree
        return True

    def run(
        self, const int[::1] origin, const int[::1] destination, const double[::1] known, double reach
    ):
        """As `Dijkstra.run`."""
        cdef Py_ssize_t pairs = origin.shape[0], begin = 0, end, pair, used = 0
        cdef int node, lane, nodes = self.distance.shape[0]
        cdef double[::1] found = np.empty(pairs)
        cdef int[::1] hops = np.zeros(pairs, np.int32), arcs = np.empty(nodes, np.int32)
        cdef double slack
        with nogil:
            while begin < pairs:
                self.distance[:, :] = INFINITY
                end, lane = begin, 0
                while end < pairs and lane < WIDTH:
                    self.climb(origin[end], lane)
                    end, lane = end + 1, lane + 1
                    while end < pairs and origin[end] == origin[end - 1]:
                        end += 1
                self.descend()
                lane = -1
                for pair in range(begin, end):
                    lane += pair == begin or origin[pair] != origin[pair - 1]
                    node, self.in_tree_of[origin[pair]] = destination[pair], origin[pair]
                    found[pair] = least(self.distance[node, lane], reach)
                    if found[pair] >= known[pair] or found[pair] >= reach:
                        continue
                    slack = 1e-14
                    while not self.attach(node, lane, origin[pair], slack):
                        slack *= 10
                    if used + nodes > arcs.shape[0]:
                        with gil:
                            arcs = np.concatenate([arcs, arcs])
                    while node != origin[pair]:
                        arcs[used] = self.parent[node]
                        node = self.tail[arcs[used]]
                        used += 1
                        hops[pair] += 1
                begin = end
        return np.asarray(found), np.asarray(hops), np.asarray(arcs[:used])
