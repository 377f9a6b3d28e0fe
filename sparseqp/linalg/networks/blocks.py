"""Sort the rows, columns and entries of A by block, and order each block's Laplacian."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sparseqp.linalg.backends.analysis import Analysis
from sparseqp.linalg.backends.ordering import analyse
from sparseqp.linalg.networks.structure import SIDE
from sparseqp.model.arrays import Indices, Matrix, entry_columns
from sparseqp.model.clock import check_clock

LEAST_BLOCK = 48  # nodes; smaller networks share a factor, which has its overhead only once


class Block(NamedTuple):
    """One or more whole networks, as stretches of the lists in `Blocks`."""

    nodes: slice
    arcs: slice
    links: slice
    analysis: Analysis

    @property
    def n_links(self) -> int:
        return self.links.stop - self.links.start


class Blocks:
    """The pattern of A, for the networks that ``label`` gives its rows.

    Every column is an arc of one block, even if it has no ends. A *link* is an entry in a side row.
    Nodes, arcs and the entries of a Laplacian count from 0 in each block, and a missing end or
    entry has the number after the last.

    Attributes
    ----------
    side_rows, node_rows : rows of A
    column, tail, head, entry : for each arc
    tail_source, head_source, link_source : places in ``A.data``, or -1 for a missing end
    link_row, link_arc, link_block : the side row, the arc in the whole list, and its block
    """

    def __init__(self, A: Matrix, label: Indices) -> None:
        self.shape, is_side = A.shape, label == SIDE
        self.side_rows, nodes = np.flatnonzero(is_side), np.flatnonzero(~is_side)
        of_nodes = _grouped(label[nodes])
        self._count = int(of_nodes.max()) + 1
        of_nodes, self.node_rows, first_node = self._sorted(of_nodes, nodes)
        # Each row's block, and its number in that block or among the side rows.
        row_block, number = np.zeros((2, A.shape[0]), np.int32)
        row_block[self.node_rows] = of_nodes
        number[self.node_rows] = np.arange(len(nodes)) - first_node[of_nodes]
        number[self.side_rows] = np.arange(len(self.side_rows))

        columns, is_link = entry_columns(A), is_side[A.indices]
        ends = _ends(np.flatnonzero(~is_link), columns, A.shape[1])
        of_columns = np.append(row_block[A.indices], 0)[ends[0]]
        of_arcs, order, first_arc = self._sorted(of_columns, np.arange(A.shape[1]))
        self.column, (self.tail_source, self.head_source) = _short(order), ends[:, order]
        end_numbers = np.append(number[A.indices], -1)[ends[:, order]]
        ground = np.diff(first_node)[of_arcs]
        self.tail, self.head = np.ascontiguousarray(
            np.where(end_numbers < 0, ground, end_numbers), np.int32
        )

        links = np.flatnonzero(is_link)
        self.link_block, self.link_source, first_link = self._sorted(
            of_columns[columns[links]], links
        )
        self.link_row = number[A.indices[self.link_source]]
        self.link_arc = _short(np.argsort(order, kind="stable"))[columns[self.link_source]]

        self.entry = np.empty_like(self.column)
        stretches = zip(*map(_stretches, (first_node, first_arc, first_link)), strict=True)
        self.each = [Block(n, a, k, self._analysed(n.stop - n.start, a)) for n, a, k in stretches]

    def _sorted(self, block: Indices, items: Indices) -> tuple[Indices, Indices, Indices]:
        """Both lists in the order of the blocks, and where each block starts in them."""
        order, sizes = np.argsort(block, kind="stable"), np.bincount(block, minlength=self._count)
        return block[order], items[order], np.r_[0, sizes.cumsum()]

    def _analysed(self, size: int, arcs: slice) -> Analysis:
        """Rows keep their order in a block, so an arc's tail comes before its head."""
        check_clock()
        tail, head = self.tail[arcs].astype(np.int64), self.head[arcs]
        nowhere, diagonal = size * size, (size + 1) * np.arange(size)
        keys = np.r_[np.where(head < size, size * tail + head, nowhere), diagonal, nowhere]
        keys, entry = np.unique(keys, return_inverse=True)
        self.entry[arcs] = entry[: len(tail)]
        start = np.searchsorted(keys, np.r_[diagonal, nowhere])
        return analyse(_short(start), _short(keys[:-1] % size))


def _grouped(label: Indices) -> Indices:
    """Number the blocks: a large network is one, and small ones are put together."""
    sizes = np.bincount(label)
    small = sizes < LEAST_BLOCK
    key = np.where(small, -1 - (sizes * small).cumsum() // LEAST_BLOCK, np.arange(len(sizes)))
    return np.unique(key[label], return_inverse=True)[1]


def _ends(entries: Indices, columns: Indices, count: int) -> Indices:
    """The first and the second of these entries in each column, or -1."""
    ends, column = np.full((2, count), -1, np.int32), columns[entries]
    ends[_short(np.diff(column, prepend=-1) == 0), column] = entries
    return ends


def _stretches(start: Indices) -> list[slice]:
    return [slice(*ends) for ends in pairwise(start.tolist())]


def _short(values: ArrayLike) -> Indices:
    return np.asarray(values, np.int32)
