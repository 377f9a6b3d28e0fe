"""The dense Schur complement on the rows that couple the commodities."""

import numpy as np
import scipy.sparse as sp

from sparseqp.flow.arcnode import NO_ROW, ArcNode
from sparseqp.flow.block._schur import LANES, Laplacians
from sparseqp.linalg.ordering import Analysis, analyse
from sparseqp.model.arrays import Indices, Matrix, Vector, canonical

# An arc's weight times the resistance from its ends to the root: the inverse loses this factor of
# accuracy on it. It is large in a part of the network that the commodity has ceased to enter.
MOST_LOSS = 1e5


def analyse_graph(layout: ArcNode) -> Analysis:
    """An elimination order for the graph that all Laplacians are part of."""
    network, nodes = layout.network, np.arange(layout.network.n_nodes)
    ends = np.sort([np.r_[network.tail, nodes], np.r_[network.head, nodes]], axis=0)
    lower = canonical(sp.coo_array((np.ones(ends.shape[1]), (ends[1], ends[0]))))
    return analyse(lower.indptr, lower.indices)


class Assembly:
    """Sums ``E inverse(Laplacian) E'`` over the commodities, where ``E = C diag(theta) N'``.

    N are the conservation rows of A, and C the coupling rows.
    """

    def __init__(self, layout: ArcNode, graph: Analysis, invert: bool) -> None:
        network, self._layout, self._invert = layout.network, layout, invert
        self._rank = graph.order.argsort().astype(np.intc)
        self._tail, self._head = self._rank[network.tail], self._rank[network.head]
        low, high = np.sort([self._tail, self._head], axis=0).astype(np.int64)
        start, row = _filled(network.n_nodes, low, high)
        self._laplacians, self._diagonal = Laplacians(start, row, invert), start[:-1]
        keys = np.arange(network.n_nodes).repeat(np.diff(start)) * network.n_nodes + row
        entry = np.searchsorted(keys, low * network.n_nodes + high)
        arcs = np.arange(network.n_arcs)
        self._entries = sp.csr_array((np.ones(len(arcs)), (entry, arcs)), (len(row), len(arcs)))
        batch, lane = np.divmod(layout.pairs.commodity, LANES)
        self._slot = (batch * network.n_arcs + layout.pairs.arc) * LANES + lane
        self._batches = -(-network.n_commodities // LANES)

    def load(self, N: Matrix, C: Matrix) -> None:
        flows = len(self._slot)
        self._squares = N.power(2)
        self._at_tail, self._at_head = N.maximum(0).sum(0)[:flows], N.minimum(0).sum(0)[:flows]
        self._coupling = C.sum(0)[:flows]

    def subtract(self, schur: Vector, rows: Indices, theta: Vector, w: Vector) -> None:
        """Take the sum off the lower triangle of S in these rows of A; ``w`` is that of N."""
        layout, flows = self._layout, theta[: len(self._slot)]
        degree = np.ones((self._batches * LANES, layout.network.n_nodes))
        commodity, node = np.nonzero(layout.row != NO_ROW)
        degree[commodity, self._rank[node]] = self._squares @ theta + w
        between = self._by_arc(flows * self._at_tail * self._at_head)
        at_tail = self._by_arc(flows * self._coupling * self._at_tail)
        at_head = self._by_arc(flows * self._coupling * self._at_head)
        coupled = np.flatnonzero(np.isin(layout.arc_row, rows))
        coupled = coupled[layout.arc_row[coupled].argsort()]  # so that S is filled row by row
        place = np.searchsorted(rows, layout.arc_row).astype(np.intc)
        for batch in range(self._batches if len(coupled) else 0):
            values = self._entries @ between[batch]
            values[self._diagonal] = degree[batch * LANES : (batch + 1) * LANES].T
            self._laplacians.factor(values)
            lossy = self._lossy(between[batch])[coupled]
            arcs = np.concatenate([coupled[lossy], coupled[~lossy]])
            ends = self._tail[arcs], self._head[arcs], at_tail[batch, arcs], at_head[batch, arcs]
            self._laplacians.subtract(schur, place[arcs], *ends, int(lossy.sum()))

    def _lossy(self, between: Vector) -> np.ndarray:
        if not self._invert:
            return np.ones(len(between), bool)
        resistance = np.sqrt(self._laplacians.inverse_diagonal())
        return (-between * resistance[self._tail] * resistance[self._head]).max(1) > MOST_LOSS

    def _by_arc(self, values: Vector) -> Vector:
        """Values of the flow variables, by batch, arc and lane."""
        table = np.zeros((self._batches, self._layout.network.n_arcs, LANES))
        table.ravel()[self._slot] = values
        return table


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
