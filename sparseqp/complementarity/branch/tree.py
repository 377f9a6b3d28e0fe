"""Branch and bound on the pairs that a relaxation violates."""

import heapq
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from math import inf

import numpy as np

from sparseqp.complementarity.branch.relaxation import Relaxation
from sparseqp.complementarity.search.pairs import Box
from sparseqp.complementarity.search.state import PROVED, VIOLATED, Search, Stop, proved_bound
from sparseqp.model.arrays import Indices, Vector, largest
from sparseqp.model.result import Result, Status

ROOT_TUNINGS, NODE_TUNINGS = 12, 2
FIRST_HEURISTIC = 200  # the node at which it first runs; then at four times as many, and so on
LOG_SECONDS = 1.0


@dataclass
class Node:
    """The part of its parent's box in which one side of a pair holds."""

    bound: float
    box: Box
    tangents: Vector
    parent: Result | None = None
    choice: tuple[int, int] | None = None  # the side and the pair
    distance: float = 0.0  # of the parent's solution from that side


class Pseudocosts:
    """By how much each side has raised the bound so far, for each unit of distance."""

    def __init__(self, pairs: int) -> None:
        self._total, self._count = np.zeros((2, pairs)), np.zeros((2, pairs))

    def learn(self, node: Node, bound: float) -> None:
        if node.choice and node.distance > VIOLATED and np.isfinite(bound - node.bound):
            self._total[node.choice] += max(bound - node.bound, 0.0) / node.distance
            self._count[node.choice] += 1

    def gains(self, distances: Vector) -> Vector:
        """The expected rise on each side. One never tried gets the average of the others."""
        average = self._total.sum(axis=1) / np.maximum(self._count.sum(axis=1), 1)
        average = np.maximum(average, 1e-6 * average.max()) if average.any() else np.ones(2)
        return distances * (self._total + 0.1 * average[:, None]) / (self._count + 0.1)


class Tree:
    """Takes the open node of least bound, and dives from it while that stays promising.

    A node is dropped only on a proof: a checked optimum or Farkas vector of its relaxation, or an
    empty box. One whose solve fails keeps its parent's bound, and is split like any other.
    """

    def __init__(self, search: Search, root: Box, heuristic: Callable[[Box], None]) -> None:
        self._search, self._pairs, self._heuristic = search, search.pairs, heuristic
        self._relaxation = Relaxation(search.problem, search.pairs, root, search.propagator)
        self._costs = Pseudocosts(search.pairs.value.shape[1])
        self._root = Node(search.bound, root, self._relaxation.first_tangents)
        self._open: list[tuple[float, int, Node]] = []
        self._order = count(0, -1)  # of equal bounds the newest comes first
        self._closed = inf  # the least bound of all that was dropped
        self._next_heuristic = FIRST_HEURISTIC
        self._logged = (inf, -inf)

    def explore(self, node_limit: int | None) -> None:
        search = self._search
        node: Node | None = self._root
        while node and search.bound < search.cutoff:
            if node_limit is not None and search.nodes >= node_limit:
                raise Stop(Status.ITERATION_LIMIT)
            node = self._next(self._children(node))
            search.bound = min(self._closed, self._least_open(), node.bound if node else inf)
            self._log(last=not node or search.bound >= search.cutoff)

    def _least_open(self) -> float:
        return self._open[0][0] if self._open else inf

    def _next(self, children: list[Node]) -> Node | None:
        cutoff, least = self._search.cutoff, self._least_open()
        dives = children and not children[0].bound > least + (cutoff - least) / 2
        for child in children[bool(dives) :]:
            heapq.heappush(self._open, (child.bound, next(self._order), child))
        if dives:
            return children[0]
        return heapq.heappop(self._open)[2] if self._least_open() < cutoff else None

    def _children(self, node: Node) -> list[Node]:
        """Solve a node, and split it unless that settles it. The likelier child comes first."""
        search, pairs = self._search, self._pairs
        box = search.propagator.shrink(
            pairs.impose(node.box, *node.choice) if node.choice else node.box
        )
        if box is None:
            return []
        search.nodes += 1
        result, bound, tangents = self._solve(node, box)
        self._costs.learn(node, bound)
        distances = pairs.distances(x := _far_point(result))
        if bound < search.cutoff and not search.try_if_complementary(box, x):
            self._look_for_points(box, distances)
        if result.status == Status.OPTIMAL and bound < search.cutoff:
            box = self._without_costly_sides(box, result, distances)
        undecided = pairs.undecided(box)
        if bound >= search.cutoff or not len(undecided):
            return self._close(box, bound)
        gains = self._costs.gains(distances)
        k = _most_promising(undecided, distances, gains)
        start = result if result.status == Status.OPTIMAL else None
        return [
            Node(bound, box, tangents, start, (int(side), k), distances[side, k])
            for side in gains[:, k].argsort()
        ]

    def _solve(self, node: Node, box: Box) -> tuple[Result, float, Vector]:
        """Solve the relaxation, and again with better tangents while that may settle the node."""
        search, relaxation = self._search, self._relaxation
        result, bound, tangents = node.parent, node.bound, node.tangents
        for _ in range(NODE_TUNINGS if node.choice else ROOT_TUNINGS):
            result = search.solve(relaxation.within(box, tangents), "relaxation", result)
            bound = max(bound, proved_bound(result))
            if result.status != Status.OPTIMAL:
                break
            tangents, most_gain = relaxation.retuned(box, tangents, result.x)
            needed = search.cutoff - bound if node.choice else 1e-4 * abs(bound)
            if bound >= search.cutoff or most_gain <= needed:
                break
        assert result is not None
        return result, bound, tangents

    def _look_for_points(self, box: Box, distances: Vector) -> None:
        search = self._search
        if search.nodes == 1:
            search.try_sides(box, distances.argmin(axis=0))
        elif search.nodes >= self._next_heuristic and len(self._pairs.undecided(box)):
            self._next_heuristic *= 4
            self._heuristic(box)

    def _without_costly_sides(self, box: Box, result: Result, distances: Vector) -> Box:
        """Decide the pairs of which one side, by its multiplier alone, reaches the cutoff."""
        pairs = self._pairs
        rise = result.z[pairs.variable] * (result.x[pairs.variable] - pairs.value)
        bounds = proved_bound(result) + rise
        costly = (bounds >= self._search.cutoff) & (distances[::-1] == 0)
        sides, which = np.nonzero(costly & ~pairs.held(box).any(axis=0))
        self._closed = min(self._closed, bounds[sides, which].min(initial=inf))
        return pairs.impose(box, 1 - sides, which)

    def _close(self, box: Box, bound: float) -> list[Node]:
        search = self._search
        if bound < search.cutoff:  # no pair is left, so the node is one convex problem
            leaf = search.try_sides(box, self._pairs.held(box).argmax(axis=0))
            if leaf is None or leaf.status in PROVED:
                return []
        self._closed = min(self._closed, bound)
        return []

    def _log(self, last: bool) -> None:
        search = self._search
        value, seconds = self._logged
        if last or search.value < value or search.run.seconds > seconds + LOG_SECONDS:
            self._logged = search.value, search.run.seconds
            search.record(nodes=search.nodes, open=len(self._open))


def _far_point(result: Result) -> Vector:
    """The solution, or for an unbounded relaxation a point well along its ray."""
    if result.ray is None:
        return np.nan_to_num(result.x)
    return result.x + result.ray * (1 + largest(result.x))


def _most_promising(undecided: Indices, distances: Vector, gains: Vector) -> int:
    violated = undecided[distances[:, undecided].min(axis=0) > VIOLATED]
    if len(violated):
        return int(violated[gains[:, violated].prod(axis=0).argmax()])
    return int(undecided[distances[:, undecided].min(axis=0).argmax()])
