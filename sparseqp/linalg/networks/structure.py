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
# Some rows of any matrix have no more than two entries in a column. They count as networks if they
# hold this share of the rows or of the entries, and this share of them are equations,
MOSTLY = 0.5
# and if no more than this share of the side rows are equations without a slack, which always bind.
MOST_BINDING = 0.25
FRAGMENT = 0.01  # of the largest network: one up to this size is only counted in a description


class Networks(NamedTuple):
    """A matrix as networks, whose arcs may have gains, under side rows and a few long columns."""

    label: Indices  # for each row, its network or SIDE
    is_arc: Mask  # for each column; the others join the networks

    @property
    def sizes(self) -> Indices:
        """The number of nodes in each network."""
        return np.bincount(self.label[self.label != SIDE])

    def __str__(self) -> str:
        sizes = self.sizes
        main = sizes[sizes > FRAGMENT * sizes.max()]
        nodes = f"{main.min():,} to " * int(main.min() < main.max()) + f"{main.max():,} nodes"
        parts = [
            f"{_counted(len(main), 'network')} of {nodes}",
            _counted(len(sizes) - len(main), "fragment"),
            _counted(int((self.label == SIDE).sum()), "side row"),
            _counted(int((~self.is_arc).sum()), "joining column"),
        ]
        return ", ".join(filter(None, parts))


def find_networks(problem: Problem) -> Networks | None:
    """The networks in A, if they make up most of it and P is diagonal."""
    P, A, equation = problem.P, problem.A, problem.l == problem.u
    if not A.nnz or not np.array_equal(P.indices, entry_columns(P)):
        return None
    is_arc = _short_columns(A, equation)
    arcs = A if is_arc.all() else A[:, is_arc]
    networks = Networks(network_labels(arcs, equation), is_arc)
    return networks if arcs.nnz and _is_convincing(networks, arcs, equation) else None


def _is_convincing(networks: Networks, arcs: Matrix, equation: Mask) -> bool:
    is_node, binds = networks.label != SIDE, equation.copy()
    binds[arcs.indices[arcs.indptr[:-1][np.diff(arcs.indptr) == 1]]] = False
    return bool(
        max(is_node.mean(), is_node[arcs.indices].mean()) >= MOSTLY
        and equation[is_node].mean() >= MOSTLY
        and binds[~is_node].sum() <= MOST_BINDING * (~is_node).sum()
        and 2 * len(networks.sizes) <= is_node.sum()  # lone rows are networks only in name
    )


def _short_columns(A: Matrix, equation: Mask) -> Mask:
    long = np.flatnonzero(np.diff(A.indptr) > LONGEST_ARC)
    if len(long):
        long = long[equation.astype(float) @ (A[:, long] != 0) > LONGEST_ARC]
    short = np.ones(A.shape[1], bool)
    short[long] = len(long) > MOST_JOINING
    return short


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}" if count else ""
