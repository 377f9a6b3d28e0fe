"""Compiled shortest paths from many origins."""

import numpy as np


cdef struct Label:
    double distance
    int node


cdef inline void push(Label* heap, int size, Label label) noexcept nogil:
    """Add a label to a binary heap that holds `size` labels in places 1 to `size`."""
    cdef int place = size + 1
    while place > 1 and heap[place >> 1].distance > label.distance:
        heap[place] = heap[place >> 1]
        place >>= 1
    heap[place] = label


cdef inline Label pop(Label* heap, int size) noexcept nogil:
    """Remove the nearest label. The gap sinks to a leaf first, which spares a branch a level."""
    cdef Label nearest = heap[1], last = heap[size]
    cdef int place = 1, child = 2
    while child < size:
        child += heap[child + 1].distance < heap[child].distance
        heap[place] = heap[child]
        place, child = child, 2 * child
    push(heap, place - 1, last)
    return nearest


cdef class Dijkstra:
    """Dijkstra's method on a graph whose arcs are sorted by tail."""

    cdef const int[::1] first, tail, head
    cdef const unsigned char[::1] is_zone
    cdef double[::1] distance
    cdef int[::1] parent, wanted_by
    cdef Label[::1] heap

    def __init__(self, first, tail, head, is_zone):
        self.first, self.tail, self.head = first, tail, head
        self.is_zone = is_zone.view(np.uint8)
        self.distance = np.empty(len(is_zone))
        self.parent = np.empty(len(is_zone), np.int32)
        self.wanted_by = np.full(len(is_zone), -1, np.int32)
        self.heap = np.empty(len(head) + 2, np.dtype("f8,i4", align=True))

    cdef void grow(self, int origin, int wanted, const double* length, double reach) noexcept nogil:
        """Settle nodes nearer than `reach` until `wanted` of those marked for `origin` are."""
        cdef Label* heap = &self.heap[0]
        cdef double* distance = &self.distance[0]
        cdef int arc, node, size = 1
        cdef Label label
        cdef double further
        for node in range(self.distance.shape[0]):
            distance[node] = reach
        distance[origin] = 0
        heap[1] = Label(0, origin)
        while size:
            label = pop(heap, size)
            size -= 1
            if label.distance > distance[label.node]:
                continue
            wanted -= self.wanted_by[label.node] == origin
            if wanted == 0:
                return
            if self.is_zone[label.node] and label.node != origin:
                continue
            for arc in range(self.first[label.node], self.first[label.node + 1]):
                node, further = self.head[arc], label.distance + length[arc]
                if further < distance[node]:
                    distance[node], self.parent[node] = further, arc
                    push(heap, size, Label(further, node))
                    size += 1

    def run(
        self,
        const double[::1] length,
        const int[::1] origin,
        const int[::1] destination,
        const double[::1] known,
        double reach,
    ):
        """Each pair's distance, at most `reach`, and the paths that are shorter than `known`.

        Pairs are sorted by origin. Returns the distances, each pair's number of arcs, and the arcs
        in one array. A pair that is out of reach, or no nearer than known, has no arcs.
        """
        cdef Py_ssize_t pairs = origin.shape[0], begin = 0, end, pair, used = 0
        cdef int node, wanted, nodes = self.distance.shape[0]
        cdef double[::1] found = np.empty(pairs)
        cdef int[::1] hops = np.zeros(pairs, np.int32), arcs = np.empty(nodes, np.int32)
        with nogil:
            while begin < pairs:
                end, wanted = begin, 0
                while end < pairs and origin[end] == origin[begin]:
                    wanted += self.wanted_by[destination[end]] != origin[begin]
                    self.wanted_by[destination[end]] = origin[begin]
                    end += 1
                self.grow(origin[begin], wanted, &length[0], reach)
                for pair in range(begin, end):
                    node = destination[pair]
                    found[pair], self.wanted_by[node] = self.distance[node], -1
                    if found[pair] >= known[pair] or found[pair] >= reach:
                        continue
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
