"""Which rows of a matrix are the nodes of networks, and which join those."""

from typing import NamedTuple

import numpy as np

from sparseqp.linalg.networks._detection import network_labels
from sparseqp.model.arrays import Indices, Mask, Matrix, entry_columns
from sparseqp.model.problem import Problem

SIDE = -1
# A column in more equations than this, such as the share of a concurrent flow, is no arc.
LONGEST_ARC = 12
MOST_JOINING = 4  # such columns, each of which costs a solve in every iteration
LEAST_NODES = 0.5  # the share of the rows that must be nodes, unless that of the entries is


class Networks(NamedTuple):
    """A matrix as networks, whose arcs may have gains, under side rows and a few long columns."""

    label: Indices  # for each row, its network or SIDE
    is_arc: Mask  # for each column; the others join the networks

    @property
    def sizes(self) -> Indices:
        """The number of nodes in each network."""
        return np.bincount(self.label[self.label != SIDE])

    def __str__(self) -> str:
        sizes, sides = self.sizes, int((self.label == SIDE).sum())
        least, most, joining = sizes.min(), sizes.max(), int((~self.is_arc).sum())
        nodes = f"{least:,} to {most:,}" if least < most else f"{most:,}"
        text = f"{_counted(len(sizes), 'network')} of {nodes} nodes, {_counted(sides, 'side row')}"
        return f"{text}, {_counted(joining, 'joining column')}" if joining else text


def find_networks(problem: Problem) -> Networks | None:
    """The networks in A, if they make up most of it and P is diagonal."""
    P, A, equation = problem.P, problem.A, problem.l == problem.u
    if not A.nnz or not np.array_equal(P.indices, entry_columns(P)):
        return None
    is_arc = _short_columns(A, equation)
    arcs = A if is_arc.all() else A[:, is_arc]
    networks = Networks(network_labels(arcs, equation), is_arc)
    is_node = networks.label != SIDE
    share = max(is_node.mean(), is_node[arcs.indices].mean() if arcs.nnz else 0)
    # Rows that share no column are networks only in name.
    return networks if share >= LEAST_NODES and 2 * len(networks.sizes) <= is_node.sum() else None


def _short_columns(A: Matrix, equation: Mask) -> Mask:
    long = np.flatnonzero(np.diff(A.indptr) > LONGEST_ARC)
    if len(long):
        long = long[equation.astype(float) @ (A[:, long] != 0) > LONGEST_ARC]
    short = np.ones(A.shape[1], bool)
    short[long] = len(long) > MOST_JOINING
    return short


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
