"""Compiled loops that move flow round cycles, which leaves every node's balance as it is."""

import numpy as np

from libc.math cimport fabs

from sparseqp.model.clock import check_clock

cdef double ROUNDING = 1e-12  # of its arcs' costs, what a cycle may gain and still count as idle


def round_fractions(
    int nodes, const int[::1] tail, const int[::1] head, const double[::1] cost, double[::1] fraction
):
    """Take each fraction of a circulation to 0 or 1, in place, and at no higher cost.

    A node that has one fractional arc has a second, so a walk along them closes a cycle. Flow goes
    the cheaper way round until an arc is whole. A walk can only end at an arc that is all but whole.
    """
    # Edge 2a is arc a, and edge 2a + 1 is the way back along it.
    cdef int[::1] start = np.stack([tail, head], axis=1).ravel()
    cdef int[::1] first = np.full(nodes, -1, np.intc), following = np.empty(len(start), np.intc)
    cdef int[::1] trail = np.empty(nodes + 1, np.intc), depth = np.full(nodes, -1, np.intc)
    cdef int root, node, edge, steps, k
    cdef int* link
    for edge in range(start.shape[0]):
        following[edge], first[start[edge]] = first[start[edge]], edge
    for root in range(nodes):
        node, steps = root, 0
        while True:
            depth[node], link = steps, &first[node]
            while link[0] >= 0:
                if not 0 < fraction[link[0] >> 1] < 1:
                    link[0] = following[link[0]]
                elif steps and link[0] == trail[steps - 1] ^ 1:
                    link = &following[link[0]]
                else:
                    break
            if link[0] < 0:
                depth[node] = -1
                if not steps:
                    break
                steps -= 1
                node, fraction[trail[steps] >> 1] = start[trail[steps]], fraction[trail[steps] >> 1] > 0.5
                continue
            trail[steps], node = link[0], start[link[0] ^ 1]
            steps += 1
            if depth[node] >= 0:
                push_round(&trail[depth[node]], steps - depth[node], &cost[0], &fraction[0])
                for k in range(depth[node] + 1, steps):
                    depth[start[trail[k]]] = -1
                steps = depth[node]


cdef void push_round(const int* edges, int size, const double* cost, double* fraction) noexcept:
    cdef double total = 0, amount = 1, room
    cdef int k, arc, backward
    for k in range(size):
        total += -cost[edges[k] >> 1] if edges[k] & 1 else cost[edges[k] >> 1]
    backward = total > 0
    for k in range(size):
        arc = edges[k] >> 1
        amount = min(amount, fraction[arc] if (edges[k] & 1) != backward else 1 - fraction[arc])
    for k in range(size):
        arc = edges[k] >> 1
        if (edges[k] & 1) != backward:
            fraction[arc] -= amount
        else:
            fraction[arc] = 1 if amount == 1 - fraction[arc] else fraction[arc] + amount


def cyclic_rows(int nodes, const int[::1] tail, const int[::1] head, flows):
    """The rows of a CSR matrix whose arcs hold a directed cycle, by Kahn's topological sort."""
    cdef const Py_ssize_t[::1] begin = flows.indptr.astype(np.intp)
    cdef const int[::1] arc = flows.indices.astype(np.intc, copy=False)
    cdef int[::1] entering = np.zeros(nodes, np.intc), first = np.full(nodes, -1, np.intc)
    cdef int[::1] following = np.empty(len(tail), np.intc)
    cdef int[::1] ready = np.empty(len(tail), np.intc)
    cdef Py_ssize_t row, i
    cdef int size, done, node, leaving
    found = []
    for row in range(begin.shape[0] - 1):
        size = done = 0
        for i in range(begin[row], begin[row + 1]):
            entering[head[arc[i]]] += 1
            following[arc[i]], first[tail[arc[i]]] = first[tail[arc[i]]], arc[i]
        for i in range(begin[row], begin[row + 1]):
            ready[size] = arc[i]
            size += entering[tail[arc[i]]] == 0
        while done < size:
            node = head[ready[done]]
            done += 1
            entering[node] -= 1
            leaving = -1 if entering[node] else first[node]
            while leaving >= 0:
                ready[size], leaving = leaving, following[leaving]
                size += 1
        for i in range(begin[row], begin[row + 1]):
            entering[head[arc[i]]], first[tail[arc[i]]] = 0, -1
        if size < begin[row + 1] - begin[row]:
            found.append(row)
    return found


def cancel_idle(
    int nodes, const int[::1] tail, const int[::1] head, const double[::1] cost, double[::1] flow
):
    """Take off a flow, in place, every directed cycle whose cost is not negative.

    Bellman and Ford's method seeks the dearest walks, and of equally dear ones the longest. The
    arcs by which these enter their last nodes close a cycle only if it is such a one.
    """
    cdef double[::1] label = np.zeros(nodes)
    cdef long long[::1] hops = np.zeros(nodes, np.longlong)
    cdef int[::1] entry = np.full(nodes, -1, np.intc), visitor = np.empty(nodes, np.intc)
    cdef int arc, root, node, end
    cdef double offer
    cdef bint changed = True
    while changed:
        check_clock()
        changed = False
        for arc in range(flow.shape[0]):
            node, end = tail[arc], head[arc]
            offer = label[node] + cost[arc] + ROUNDING * fabs(cost[arc])
            if flow[arc] > 0 and (
                offer > label[end] or (offer == label[end] and hops[node] >= hops[end])
            ):
                label[end], hops[end], entry[end], changed = offer, hops[node] + 1, arc, True
        visitor[:] = -1
        for root in range(nodes):
            node = root
            while visitor[node] < 0 and entry[node] >= 0:
                visitor[node] = root
                node = tail[entry[node]]
            if visitor[node] == root and entry[node] >= 0:
                take_cycle(node, &tail[0], &entry[0], &flow[0])


cdef void take_cycle(int start, const int* tail, int* entry, double* flow) noexcept:
    cdef double amount = flow[entry[start]]
    cdef int arc, node = tail[entry[start]]
    while node != start:
        amount, node = min(amount, flow[entry[node]]), tail[entry[node]]
    while entry[node] >= 0:
        arc, entry[node] = entry[node], -1
        flow[arc] = flow[arc] - amount if flow[arc] > amount * (1 + 1e-15) else 0
        node = tail[arc]
