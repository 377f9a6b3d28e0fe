"""Where a commodity can go, and how far it is."""

from itertools import pairwise

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components, dijkstra

from sparseqp.flow.model.inputs import SUM_ERROR
from sparseqp.flow.model.network import Network
from sparseqp.model.arrays import Indices, Mask, Vector
from sparseqp.model.clock import check_clock, seconds_left

DISTANCES_AT_ONCE = 2**19


def components(size: int, tail: Indices, head: Indices, connection: str) -> Indices:
    """The "weak" or "strong" component of each node."""
    graph = sp.csr_array((np.ones(len(tail)), (tail, head)), shape=(size, size))
    return connected_components(graph, connection=connection)[1] if size else np.empty(0, int)


class Distances:
    """Shortest distances over the arcs that have capacity, passing through no zone."""

    def __init__(self, network: Network) -> None:
        # Arcs into a zone end at a copy of it, which no arc leaves.
        self._arrival = np.arange(network.n_nodes) + network.n_nodes * network.is_zone
        self._size = int(self._arrival.max(initial=0)) + 1
        arcs = np.flatnonzero(network.capacity > 0)
        key = network.tail[arcs].astype(np.int64) * self._size + self._arrival[network.head[arcs]]
        order = key.argsort()
        self._arcs = arcs[order]
        pairs, self._first_parallel = np.unique(key[order], return_index=True)
        tail, head = np.divmod(pairs, self._size)
        indptr = np.searchsorted(tail, np.arange(self._size + 1))
        self._pattern = head.astype(np.int32), indptr.astype(np.int32)

    def between(self, origin: Indices, destination: Indices, length: Vector) -> Vector:
        """The distance of each pair, for arc lengths of 0 or more.

        Once time is up, the remaining pairs get 0, which is still a lower bound.
        """
        graph = self._graph(length)
        origins, row = np.unique(origin, return_inverse=True)
        distance = np.zeros(len(origin))
        step = max(1, DISTANCES_AT_ONCE // self._size)
        for start in range(0, len(origins), step):
            if seconds_left() <= 0:
                break
            table = dijkstra(graph, indices=origins[start : start + step])
            pairs = np.flatnonzero((row >= start) & (row < start + step))
            distance[pairs] = table[row[pairs] - start, self._arrival[destination[pairs]]]
        return distance

    def to_all(self, origin: int, length: Vector) -> Vector:
        """The distance from one origin to each node."""
        distance = dijkstra(self._graph(length), indices=origin)[self._arrival]
        distance[origin] = 0
        return distance

    def _graph(self, length: Vector) -> sp.csr_array:
        shortest = np.minimum.reduceat(length[self._arcs], self._first_parallel)
        return sp.csr_array((shortest, *self._pattern), shape=(self._size, self._size))


def connected(network: Network, origin: Indices, destination: Indices) -> Mask:
    """Whether a route leads from each origin to its destination."""
    zone = network.is_zone
    through = (network.capacity > 0) & ~zone[network.tail] & ~zone[network.head]
    part = components(network.n_nodes, network.tail[through], network.head[through], "strong")
    # A zone leaves for, and is entered from, the part of any one of its neighbours.
    start, end = part.copy(), part.copy()
    for side, near, far in ((start, network.tail, network.head), (end, network.head, network.tail)):
        connectors = (network.capacity > 0) & zone[near] & ~zone[far]
        side[near[connectors]] = part[far[connectors]]
    found = start[origin] == end[destination]
    if not found.all():
        pairs = origin[~found], destination[~found]
        found[~found] = np.isfinite(Distances(network).between(*pairs, np.ones(network.n_arcs)))
        check_clock()
    return found


def negative_cycle(size: int, tail: Indices, head: Indices, length: Vector) -> list[int]:
    """The arcs of a cycle of negative length, in order; none if there is no such cycle."""
    part = components(size, tail, head, "strong")
    arcs = np.flatnonzero(part[tail] == part[head])
    distance, entry = np.zeros(size), np.full(size, -1)
    while True:  # Bellman and Ford: the entries close a cycle only if it is negative
        check_clock()
        start = distance[tail[arcs]]
        offer = start + length[arcs] + SUM_ERROR / 8 * (abs(start) + abs(length[arcs]))
        better = np.flatnonzero(offer < distance[head[arcs]])
        if not len(better):
            return []
        better = better[np.argsort(-offer[better])]  # so that the least is written last
        distance[head[arcs[better]]], entry[head[arcs[better]]] = offer[better], arcs[better]
        tree = entry[entry >= 0]
        loop = components(size, tail[tree], head[tree], "strong")
        for arc in tree[loop[tail[tree]] == loop[head[tree]]][:1]:
            cycle = [int(arc)]
            while (before := int(entry[tail[cycle[-1]]])) != arc:
                cycle.append(before)
            return cycle[::-1]


def runs(keys: Indices, count: int) -> list[slice]:
    """The slice that each of ``range(count)`` takes up in sorted keys."""
    return [slice(*ends) for ends in pairwise(np.searchsorted(keys, np.arange(count + 1)).tolist())]
