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
        self.shape = A.shape
        self.side_rows, nodes = np.flatnonzero(label == SIDE), np.flatnonzero(label != SIDE)
        block, self.node_rows, first_node = _sorted_by(_grouped(label[nodes]), nodes)
        rank = np.zeros(A.shape[0], np.int32)
        rank[self.side_rows], rank[self.node_rows] = map(
            np.arange, (len(self.side_rows), len(nodes))
        )
        columns, is_link = entry_columns(A), (label == SIDE)[A.indices]
        tail, head = _ends(np.flatnonzero(~is_link), columns, A.shape[1])
        ended, of_node, block = tail >= 0, block, np.zeros(len(tail), int)
        block[ended] = of_node[rank[A.indices[tail[ended]]]]
        block, order, first_arc = _sorted_by(block, np.arange(A.shape[1]), len(first_node) - 1)
        self.column, self.tail_source, self.head_source = _short(order), tail[order], head[order]
        self.tail, self.head = (
            _short(
                np.where(end < 0, first_node[block + 1], rank[A.indices[end]]) - first_node[block]
            )
            for end in (self.tail_source, self.head_source)
        )
        arc = np.empty_like(self.column)
        arc[order] = np.arange(len(order))
        links: Indices = np.flatnonzero(is_link)
        self.link_block, links, first_link = _sorted_by(
            block[arc[columns[links]]], links, len(first_node) - 1
        )
        self.link_source, self.link_row = links, rank[A.indices[links]]
        self.link_arc, self.entry = arc[columns[links]], np.empty_like(self.column)
        stretches = zip(*map(_stretches, (first_node, first_arc, first_link)), strict=True)
        self.each = [Block(n, a, k, self._analysed(n.stop - n.start, a)) for n, a, k in stretches]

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


def _sorted_by(block: Indices, items: Indices, count: int = 0) -> tuple[Indices, Indices, Indices]:
    """Both lists in the order of the blocks, and where each block starts in them."""
    order = np.argsort(block, kind="stable")
    return block[order], items[order], np.r_[0, np.bincount(block, minlength=count).cumsum()]


def _ends(entries: Indices, columns: Indices, count: int) -> tuple[Indices, Indices]:
    """The first and the second of these entries in each column, or -1."""
    ends, column = np.full((2, count), -1, np.int32), columns[entries]
    ends[_short(np.diff(column, prepend=-1) == 0), column] = entries
    return ends[0], ends[1]


def _stretches(start: Indices) -> list[slice]:
    return [slice(*ends) for ends in pairwise(start.tolist())]


def _short(values: ArrayLike) -> Indices:
    return np.asarray(values, np.int32)
