"""Pricing: the shortest path of every demand, found here or on an executor."""

from concurrent.futures import Executor, Future
from functools import partial
from itertools import pairwise
from threading import TIMEOUT_MAX
from typing import NamedTuple

import numpy as np

from sparseqp.flow.model.network import Network
from sparseqp.flow.paths.pricing._dijkstra import Dijkstra
from sparseqp.flow.paths.pricing._routes import Routes
from sparseqp.flow.paths.pricing.hierarchy import aligned, hierarchy_if_quicker, sweep
from sparseqp.linalg.threads import on_threads
from sparseqp.model.arrays import Indices, Mask, Vector
from sparseqp.model.clock import check_clock, seconds_left

ARCS_PER_JOB = 1e6  # arcs scanned: enough work to be worth sending to another process
MAX_JOBS = 64


class Graph(NamedTuple):
    """Arcs sorted by tail: node v has those from ``first[v]`` up to ``first[v + 1]``."""

    first: Indices
    tail: Indices
    head: Indices
    is_zone: Mask


class Offer(NamedTuple):
    """What a round of pricing found."""

    distance: Vector  # for each demand; never above its true distance
    demand: Indices  # those with a new path
    routes: Routes


class Pricer:
    """One search for each origin, or a backward one for each destination if they are fewer."""

    def __init__(self, network: Network, executor: Executor | None = None) -> None:
        ends = network.tail, network.head, network.origin, network.destination
        tail, head, origin, destination = (nodes.astype(np.int32) for nodes in ends)
        if len(np.unique(destination)) < len(np.unique(origin)):
            tail, head, origin, destination = head, tail, destination, origin
        self.arcs = np.argsort(tail, kind="stable").astype(np.int32)
        self.demands = np.argsort(origin, kind="stable")
        self.origin, self.destination = origin[self.demands], destination[self.demands]
        tail, head = tail[self.arcs], head[self.arcs]
        first = np.searchsorted(tail, np.arange(network.n_nodes + 1)).astype(np.int32)
        self.graph = Graph(first, tail, head, network.is_zone)
        self.executor = executor
        self.hierarchy = hierarchy_if_quicker(tail, head, network.is_zone, len(np.unique(origin)))
        self.parts = self._parts()
        # Ties go to cheap paths with few arcs. The tolls along a path add up to less than 1.
        cost = network.cost[self.arcs]
        self.toll = (cost / (cost.max() or 1) + 0.01) / (1.01 * network.n_nodes)

    def offer(self, length: Vector, known: Vector, tolerance: float, reach: float) -> Offer:
        """Distances to within ``tolerance``, and the paths that beat ``known`` by more than it.

        A demand whose ends are ``reach`` or more apart has that distance, and the empty path.
        """
        to_beat = known[self.demands] * (1 - 1e-14) - tolerance
        found, hops, arcs = self._search(length[self.arcs] + tolerance * self.toll, to_beat, reach)
        better = found < to_beat
        distance = np.empty_like(found)
        distance[self.demands] = np.maximum(found - tolerance, 0)
        return Offer(distance, self.demands[better], Routes(hops[better], arcs))

    def _search(self, length: Vector, to_beat: Vector, reach: float) -> tuple[np.ndarray, ...]:
        hierarchy = self.hierarchy if np.isfinite(length).all() else None
        if hierarchy is None:
            job, ends = partial(search, self.graph, length, reach), (self.origin, self.destination)
        else:
            job = partial(sweep, hierarchy.shortcuts(length), reach)
            ends = hierarchy.departure[self.origin], hierarchy.arrival[self.destination]
        parts = [(ends[0][part], ends[1][part], to_beat[part]) for part in self.parts]
        if self.executor is None:
            found = on_threads([partial(job, *part) for part in parts])
        else:
            futures = [self.executor.submit(job, *part) for part in parts]
            try:
                found = [_awaited(future) for future in futures]
            except BaseException:
                for future in futures:
                    future.cancel()
                raise
        distance, hops, arcs = map(np.concatenate, zip(*found, strict=True))
        return distance, hops, (self.arcs if hierarchy is None else self.arcs[hierarchy.arcs])[arcs]

    def _parts(self) -> list[slice]:
        """The demands in runs of whole origins."""
        starts = np.unique(self.origin, return_index=True)[1]
        least = 1 if self.executor is None else 4
        jobs = np.clip(len(starts) * len(self.arcs) // ARCS_PER_JOB, least, MAX_JOBS)
        cuts = [run[0] for run in np.array_split(starts, int(jobs)) if len(run)]
        return [slice(*ends) for ends in pairwise([*cuts, len(self.origin)])]


def _awaited(future: Future[tuple[Vector, Indices, Indices]]) -> tuple[Vector, Indices, Indices]:
    """The result of a job, unless time runs out first."""
    try:
        return future.result(None if seconds_left() > TIMEOUT_MAX else max(seconds_left(), 0))
    except TimeoutError:
        check_clock()
        raise


def search(
    graph: Graph, length: Vector, reach: float, origin: Indices, destination: Indices, known: Vector
) -> tuple[Vector, Indices, Indices]:
    """One job of a round of pricing. It keeps no state, so any worker can run or repeat it."""
    *arrays, length, origin, destination, known = aligned(
        *graph, length, origin, destination, known
    )
    return Dijkstra(*arrays).run(length, origin, destination, known, reach)
