"""The Laplacian of each commodity, factored in batches on the pattern of the whole graph."""

import numpy as np
import scipy.sparse as sp

from sparseqp.flow.block._schur import LANES, Laplacians, aligned
from sparseqp.flow.model.arcnode import NO_ROW, ArcNode
from sparseqp.linalg.backends.ordering import Analysis, analyse
from sparseqp.model.arrays import Indices, Matrix, Vector, canonical
from sparseqp.model.clock import check_clock

# An arc's weight times the resistance from its ends to the root: the inverse loses this factor of
# accuracy on it. It is large in a part of the network that the commodity has ceased to enter.
MOST_LOSS = 1e5
MOST_INVERTED_NODES = 3000


def analyse_graph(layout: ArcNode) -> Analysis:
    """An elimination order for the graph that all Laplacians are part of."""
    network, nodes = layout.network, np.arange(layout.network.n_nodes)
    ends = np.sort([np.r_[network.tail, nodes], np.r_[network.head, nodes]], axis=0)
    lower = canonical(sp.coo_array((np.ones(ends.shape[1]), (ends[1], ends[0]))))
    return analyse(lower.indptr, lower.indices)


class Blocks:
    """The Laplacians ``N theta N' + W``, and their part ``E inverse(Laplacian) E'`` of S.

    N are the conservation rows of A, C the coupling rows, and ``E = C theta N'``.
    """

    def __init__(self, layout: ArcNode, graph: Analysis, memory: float) -> None:
        network, self._layout = layout.network, layout
        nodes, arcs = network.n_nodes, np.arange(network.n_arcs)
        self._rank = graph.order.argsort().astype(np.intc)
        tail, head = self._rank[network.tail], self._rank[network.head]
        low, high = np.sort([tail, head], axis=0).astype(np.int64)
        start, row = _filled(nodes, low, high)
        self._laplacians, self._diagonal = Laplacians(start, row), start[:-1]
        # Arcs go by coupling row, so that S is filled row by row. Those without one come first.
        order = layout.arc_row.argsort(kind="stable")
        self._tail, self._head = tail[order], head[order]
        self._place = (layout.arc_row[order] - layout.n_conservation).astype(np.intc)
        keys = np.arange(nodes).repeat(np.diff(start)) * nodes + row
        entry = np.searchsorted(keys, low * nodes + high)[order]
        self._entries = sp.csr_array((np.ones(len(arcs)), (entry, arcs)), (len(row), len(arcs)))
        batch, lane = np.divmod(layout.pairs.commodity, LANES)
        self._slot = (batch * len(arcs) + order.argsort()[layout.pairs.arc]) * LANES + lane
        batches = -(-network.n_commodities // LANES)
        commodity, node = np.nonzero(layout.row != NO_ROW)
        self._node_slot = (
            commodity // LANES * nodes + self._rank[node]
        ) * LANES + commodity % LANES
        self._between, self._at_tail, self._at_head = aligned(3, batches, len(arcs))
        self._factors, self._at_nodes = aligned(batches, len(row)), aligned(batches, nodes)
        # An odd row length keeps the rows from competing for the same few places in the cache.
        inverted = nodes if nodes <= MOST_INVERTED_NODES and 8 * LANES * nodes**2 <= memory else 1
        self._inverse = aligned(inverted, inverted | 1)

    def load(self, N: Matrix, C: Matrix) -> None:
        parts = N.maximum(0), N.minimum(0), C
        tail, head, coupling = (part.sum(axis=0)[: len(self._slot)] for part in parts)
        self._products, self._squares = (tail * head, coupling * tail, coupling * head), N.power(2)

    def factor(self, theta: Vector, w: Vector) -> None:
        """``w`` is that of the conservation rows."""
        tables = self._between, self._at_tail, self._at_head
        for table, product in zip(tables, self._products, strict=True):
            table.ravel()[self._slot] = theta[: len(product)] * product
        degree = self._by_node(self._squares @ theta + w, elsewhere=1.0)
        for batch, values in enumerate(self._factors):
            check_clock()
            values[:] = self._entries @ self._between[batch]
            values[self._diagonal] = degree[batch]
            self._laplacians.factor(values)

    def solve(self, rhs: Vector) -> Vector:
        """With every commodity's Laplacian."""
        table = self._by_node(rhs, elsewhere=0.0)
        for factor, part in zip(self._factors, table, strict=True):
            self._laplacians.solve(factor, part)
        return table.ravel()[self._node_slot]

    def subtract_product(self, result: Vector, vector: Vector) -> None:
        """Take the product of that part with a vector off ``result``."""
        coupled = slice(np.searchsorted(self._place, 0), None)
        for batch, factor in enumerate(self._factors):
            arcs = self._place[coupled], *self._arcs(batch, coupled)
            self._laplacians.subtract_product(result, vector, factor, *arcs)

    def subtract(self, schur: Vector, rows: Indices) -> None:
        """Take the part in these coupling rows off the lower triangle of ``schur``."""
        coupled = np.flatnonzero(np.isin(self._place, rows))
        place = np.searchsorted(rows, self._place).astype(np.intc)
        for batch, factor in enumerate(self._factors if len(coupled) else ()):
            check_clock()
            solved = np.ones(len(coupled), bool)
            if len(self._inverse) == len(self._rank) and repays_inverse(
                len(self._rank), len(coupled)
            ):
                self._laplacians.invert(factor, self._inverse)
                solved = self._loss(batch)[coupled] > MOST_LOSS
            order = np.concatenate([coupled[solved], coupled[~solved]])
            arcs = place[order], *self._arcs(batch, order)
            self._laplacians.subtract(schur, self._inverse, int(solved.sum()), factor, *arcs)

    def _by_node(self, values: Vector, elsewhere: float) -> Vector:
        self._at_nodes.fill(elsewhere)
        self._at_nodes.ravel()[self._node_slot] = values
        return self._at_nodes

    def _arcs(self, batch: int, arcs: Indices | slice) -> tuple[Indices, Indices, Vector, Vector]:
        ends = self._tail[arcs], self._head[arcs]
        return *ends, self._at_tail[batch, arcs], self._at_head[batch, arcs]

    def _loss(self, batch: int) -> Vector:
        root = np.sqrt(self._inverse.diagonal().T)
        return (-self._between[batch] * root[self._tail] * root[self._head]).max(axis=1)


def repays_inverse(nodes: int, arcs: float) -> bool:
    return nodes <= min(MOST_INVERTED_NODES, 4 * arcs)


def _filled(size: int, low: Indices, high: Indices) -> tuple[Indices, Indices]:
    """The pattern of a graph's Cholesky factor: each column passes its rows on to its parent."""
    below: list[set[int]] = [set() for _ in range(size)]
    for column, row in zip(low.tolist(), high.tolist(), strict=True):
        below[column].add(row)
    for column, rows in enumerate(below):
        rows.discard(column)
        if rows:
            below[min(rows)] |= rows
    columns = [[column, *sorted(rows)] for column, rows in enumerate(below)]
    start = np.cumsum([0, *map(len, columns)], dtype=np.intc)
    return start, np.concatenate(columns).astype(np.intc)
