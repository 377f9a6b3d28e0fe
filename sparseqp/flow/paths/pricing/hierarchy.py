"""Shortest paths from many origins at once, on networks that have small separators.

This is the customizable contraction hierarchy of Dibbelt, Strasser and Wagner. The nodes are
eliminated in the order of a sparse factorization, which does not depend on the lengths.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from sparseqp.flow.paths.pricing._hierarchy import Sweeper, add_shortcuts, filled
from sparseqp.linalg.backends.ordering import analyse
from sparseqp.model.arrays import Indices, Mask, Vector

LEAST_ORIGINS = 8  # that one pass serves
WORTH_ORDERING = 2e5  # origins times arcs: fewer are searched before an order would be found
# Nanoseconds, for each origin: Dijkstra's method for an arc, and the two passes for an edge.
ARC_COST, EDGE_COST = 15.0, 0.6


class Shortcuts(NamedTuple):
    """The arguments of `Sweeper`: all that a search needs at one set of lengths."""

    first: Indices
    above: Indices
    first_in: Indices
    tail: Indices
    rise: Vector
    fall: Vector
    length: Vector


class Hierarchy:
    """The edges that elimination leaves, and where the network's nodes and arcs are among them.

    Attributes
    ----------
    departure, arrival : ndarray
        The number of each node. A zone has two, so that no path passes through it.
    arcs : ndarray
        The arcs, in the order in which a search numbers them.
    """

    def __init__(self, tail: Indices, head: Indices, arrival: Indices, order: Indices) -> None:
        size, rank = len(order), np.argsort(order).astype(np.intc)
        self.departure, self.arrival = rank[: len(arrival)], rank[arrival]
        self.arcs = np.argsort(self.arrival[head], kind="stable").astype(np.intc)
        self._tail, head = self.departure[tail[self.arcs]], self.arrival[head[self.arcs]]
        self._first_in = np.searchsorted(head, np.arange(size + 1)).astype(np.intc)
        low, high = np.minimum(self._tail, head), np.maximum(self._tail, head)
        below = sp.csr_array((np.ones(len(low)), (high, low)), (size, size))
        self._edges = first, above = filled(
            *(v.astype(np.intc) for v in (below.indptr, below.indices))
        )
        keys = np.arange(size, dtype=np.int64).repeat(np.diff(first)) * size + above
        edge = np.searchsorted(keys, low.astype(np.int64) * size + high)
        # Rising edges come first, then falling ones, then a place for the loops.
        self._place = np.where(low == high, 2 * len(above), edge + len(above) * (head < self._tail))

    def shortcuts(self, length: Vector) -> Shortcuts:
        edges, length = len(self._edges[1]), length[self.arcs]
        both = np.full(2 * edges + 1, np.inf)
        np.minimum.at(both, self._place, length)
        rise, fall = both[:-1].reshape(2, edges)
        add_shortcuts(*self._edges, rise, fall)
        return Shortcuts(*self._edges, self._first_in, self._tail, rise, fall, length)


def hierarchy_if_quicker(
    tail: Indices, head: Indices, is_zone: Mask, origins: int
) -> Hierarchy | None:
    """None where Dijkstra's method would be quicker: for few origins, or much fill."""
    if origins * len(tail) < WORTH_ORDERING or origins < LEAST_ORIGINS:
        return None
    arrival, size = np.arange(len(is_zone)), len(is_zone) + int(is_zone.sum())
    arrival[is_zone] = np.arange(len(is_zone), size)
    ends = np.r_[tail, :size], np.r_[arrival[head], :size]
    pairs = np.maximum(*ends), np.minimum(*ends)
    triangle = sp.csc_array((np.ones(len(ends[0])), pairs), (size, size))
    analysis = analyse(triangle.indptr.astype(np.intc), triangle.indices.astype(np.intc))
    if analysis.flops + origins * EDGE_COST * analysis.nonzeros > origins * ARC_COST * len(tail):
        return None
    return Hierarchy(tail, head, arrival, analysis.order)


def sweep(
    shortcuts: Shortcuts, reach: float, origin: Indices, destination: Indices, known: Vector
) -> tuple[Vector, Indices, Indices]:
    """One job of a round of pricing, like `pricing.search`."""
    *graph, origin, destination, known = aligned(*shortcuts, origin, destination, known)
    return Sweeper(*graph).run(origin, destination, known, reach)


def aligned(*arrays: np.ndarray) -> list[Any]:
    """Arrays that came in a message may lie anywhere in it."""
    return [np.require(array, requirements=["C", "A"]) for array in arrays]
