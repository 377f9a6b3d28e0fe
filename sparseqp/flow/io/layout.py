"""Where the nodes and the labels of a map go."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import shortest_path

from sparseqp.flow.model.network import Network
from sparseqp.model.arrays import Indices, Vector

PIVOTS = 50
RELAXED_UP_TO = 400  # nodes
CELL = 2.0  # points, the side of a square of `Crowding`
DIRECTIONS = np.exp(2j * np.pi * (np.arange(16) + 2) / 16)


def layout(network: Network) -> Vector:
    """The nodes' coordinates, or else places at which distances resemble those in the graph."""
    known = network.coordinates
    if known is not None and np.isfinite(known[np.r_[network.tail, network.head]]).all():
        return known
    size = network.n_nodes
    if size < 3:
        return np.c_[np.arange(size), np.zeros(size)]
    graph = sp.csr_array((np.ones(network.n_arcs), (network.tail, network.head)), (size, size))
    count = size if size <= RELAXED_UP_TO else PIVOTS
    pivots = np.random.default_rng(0).permutation(size)[:count]
    hops = shortest_path(graph, "D", directed=False, unweighted=True, indices=np.sort(pivots)).T
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    # Classical scaling from the distances to the pivots alone, after Brandes and Pich (2006).
    centred = hops**2 - (hops**2).mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    vectors, values, _ = np.linalg.svd(centred, full_matrices=False)
    points = vectors[:, :2] * np.sqrt(values[:2])
    return _relaxed(points, hops) if count == size else points


def _relaxed(points: Vector, hops: Vector, steps: int = 100) -> Vector:
    """Move each node to where the others, the near ones most, would have it."""
    points = points + np.random.default_rng(0).normal(0, 0.01, points.shape)
    weight = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    place = points @ [1, 1j]
    for _ in range(steps):
        apart = place[:, None] - place
        wanted = place + hops * apart / (abs(apart) + 1e-12)
        place = (weight * wanted).sum(axis=1) / weight.sum(axis=1)
    return np.c_[place.real, place.imag]


class Crowding:
    """How much it would matter to cover each part of a map. All lengths are in points."""

    def __init__(self, size: Vector) -> None:
        self._weight = np.zeros((size / CELL).astype(int) + 1)

    def add_lines(self, segments: Vector, weight: float) -> None:
        start, span = segments[:, 0], segments[:, 1] - segments[:, 0]
        steps = (np.hypot(*span.T) / CELL).astype(int) + 1
        line = np.arange(len(steps)).repeat(steps)
        along = (np.arange(len(line)) - (steps.cumsum() - steps)[line] + 0.5) / steps[line]
        cells = tuple(self._cells(start[line] + along[:, None] * span[line]).T)
        self._weight[cells] = np.maximum(self._weight[cells], weight)

    def add_box(self, centre: Vector, size: Vector, weight: float) -> None:
        self._box(centre, size)[:] += weight

    def place(self, anchor: Vector, size: Vector, gaps: tuple[float, ...], weight: float) -> Vector:
        """The centre of a box near the anchor that covers the least, which is then taken."""
        options = []
        for gap in gaps:
            for turn in DIRECTIONS:
                way = np.array([turn.real, turn.imag])
                centre = anchor + way * gap + way / abs(way).max() * size / 2
                inside = (size / 2 <= centre) & (
                    centre + size / 2 <= CELL * np.array(self._weight.shape)
                )
                options.append((not inside.all(), self._box(centre, size).sum() + gap, *centre))
        centre = np.array(min(options)[2:])
        self.add_box(centre, size, weight)
        return centre

    def _box(self, centre: Vector, size: Vector) -> Vector:
        (left, bottom), (right, top) = self._cells(np.array([centre - size / 2, centre + size / 2]))
        return self._weight[left : right + 1, bottom : top + 1]

    def _cells(self, points: Vector) -> Indices:
        return np.clip((points / CELL).astype(int), 0, np.array(self._weight.shape) - 1)
