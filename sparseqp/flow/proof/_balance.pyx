"""Compiled loops over node balances: to measure them, and to restore them."""

import numpy as np

from libc.math cimport fabs


def measure(network, flows, double rounding):
    """Each commodity's worst leak, and the net and the gross flow at each entry of the supply.

    A leak is the net flow at a node without supply, less ``rounding`` times the gross flow there;
    or a flow that is negative, is on a closed arc or passes through a zone.
    """
    cdef const int[::1] tail = network.tail, head = network.head
    cdef const unsigned char[::1] is_zone = network.is_zone.view(np.uint8)
    cdef const double[::1] capacity = network.capacity, supply = network.supply.data, flow = flows.data
    cdef const Py_ssize_t[::1] first = flows.indptr.astype(np.intp)
    cdef const Py_ssize_t[::1] first_terminal = network.supply.indptr.astype(np.intp)
    cdef const int[::1] arc = flows.indices.astype(np.intc, copy=False)
    cdef const int[::1] terminal = network.supply.indices.astype(np.intc, copy=False)
    cdef double[::1] net = np.zeros(network.n_nodes), gross = np.zeros(network.n_nodes)
    cdef double[::1] own = np.zeros(network.n_nodes), leak = np.zeros(network.n_commodities)
    cdef double[::1] outflow = np.zeros(supply.shape[0]), through = np.zeros(supply.shape[0])
    cdef Py_ssize_t k, i
    cdef int start, end, node, side
    for k in range(leak.shape[0]):
        for i in range(first_terminal[k], first_terminal[k + 1]):
            own[terminal[i]] = supply[i]
        for i in range(first[k], first[k + 1]):
            start, end = tail[arc[i]], head[arc[i]]
            if start != end:
                net[start] += flow[i]
                net[end] -= flow[i]
                gross[start] += flow[i]
                gross[end] += flow[i]
            if (
                flow[i] < 0 or capacity[arc[i]] == 0
                or (is_zone[start] and own[start] <= 0) or (is_zone[end] and own[end] >= 0)
            ):
                leak[k] = max(leak[k], fabs(flow[i]))
        for i in range(first_terminal[k], first_terminal[k + 1]):
            node = terminal[i]
            outflow[i], through[i] = net[node], gross[node]
            net[node] = gross[node] = own[node] = 0
        for i in range(first[k], first[k + 1]):
            for side in range(2):
                node = head[arc[i]] if side else tail[arc[i]]
                leak[k] = max(leak[k], fabs(net[node]) - rounding * gross[node])
                net[node] = gross[node] = 0
    return np.asarray(leak), np.asarray(outflow), np.asarray(through)


def augment(
    const int[::1] tail, const int[::1] head, const double[::1] lower, const double[::1] upper,
    double[::1] flow, double[::1] excess,
):
    """One phase of Edmonds and Karp: send positive excesses to negative ones, in place.

    Returns whether any flow moved, and the nodes that a positive excess could reach.
    """
    cdef int nodes = excess.shape[0], arcs = tail.shape[0], size = 0, done = 0, node, sink, edge, far
    # Edge 2a is arc a, and edge 2a + 1 is the way back along it.
    cdef int[::1] first = np.full(nodes, -1, np.intc), following = np.empty(2 * arcs, np.intc)
    cdef int[::1] origin = np.stack([tail, head], axis=1).ravel(), queue = np.empty(nodes, np.intc)
    cdef int[::1] entry = np.full(nodes, -2, np.intc)  # -1 at a root, and -2 where not reached
    cdef double amount
    cdef bint moved = False
    for edge in range(2 * arcs):
        following[edge], first[origin[edge]] = first[origin[edge]], edge
    for node in range(nodes):
        if excess[node] > 0:
            entry[node], queue[size] = -1, node
            size += 1
    while done < size:
        sink, edge = queue[done], first[queue[done]]
        done += 1
        while edge >= 0:
            far = origin[edge ^ 1]
            if entry[far] == -2 and spare(edge, &lower[0], &upper[0], &flow[0]) > 0:
                entry[far], queue[size] = edge, far
                size += 1
            edge = following[edge]
        node, amount = sink, -excess[sink]
        while amount > 0 and entry[node] >= 0:
            amount = min(amount, spare(entry[node], &lower[0], &upper[0], &flow[0]))
            node = origin[entry[node]]
        amount = min(amount, excess[node])
        if amount > 0:
            moved = True
            excess[node] -= amount
            excess[sink] += amount
            while sink != node:
                edge, sink = entry[sink], origin[entry[sink]]
                if amount >= spare(edge, &lower[0], &upper[0], &flow[0]):
                    flow[edge >> 1] = lower[edge >> 1] if edge & 1 else upper[edge >> 1]
                else:
                    flow[edge >> 1] += -amount if edge & 1 else amount
    return moved, np.asarray(entry) > -2


cdef inline double spare(int edge, const double* lower, const double* upper, double* flow) noexcept:
    return flow[edge >> 1] - lower[edge >> 1] if edge & 1 else upper[edge >> 1] - flow[edge >> 1]
