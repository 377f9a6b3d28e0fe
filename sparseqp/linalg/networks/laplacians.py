"""All the blocks' factors, spread over threads, and their part of the Schur complement."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

import numpy as np
import scipy.sparse as sp

from sparseqp.linalg.backends.factor import Factor, make_factor
from sparseqp.linalg.backends.ordering import dissected
from sparseqp.linalg.errors import FactorizationError
from sparseqp.linalg.networks._laplacian import Batch, Laplacian
from sparseqp.linalg.networks._schur import Gram
from sparseqp.linalg.networks.blocks import Block, Blocks
from sparseqp.linalg.threads import on_threads, one_blas_thread, threads_allowed
from sparseqp.model.arrays import Indices, Matrix, Vector
from sparseqp.model.clock import check_clock

Item = TypeVar("Item")
Answer = TypeVar("Answer")
THREAD_ENTRIES = 1e5  # of factors and links, for each thread: with fewer, waking it costs too much
# Nested dissection gives a bushier tree, in which fewer side rows meet at a node.
DISSECTED_NODES, DISSECTED_FLOPS = 1000, 1e6
SOLVED_AT_ONCE = 64  # right-hand sides of a library's factor


class Laplacians:
    """The Laplacians ``L = N theta N' + W`` of the node rows N, and ``E = C theta N'``."""

    def __init__(self, blocks: Blocks, linear_solver: str) -> None:
        self._blocks, self._sides = blocks, len(blocks.side_rows)
        self._factors = [_factor_of(block, self._sides, linear_solver) for block in blocks.each]
        self.name = " and ".join(sorted({factor.name for factor in self._factors}))
        self._kernels = list(map(self._kernel, blocks.each, self._factors))
        self._batches: list[Batch] = []

    def _kernel(self, block: Block, factor: Factor) -> Laplacian:
        b = self._blocks
        place = (b.shape[1] + b.node_rows[block.nodes]).astype(np.int32)
        arcs = [part[block.arcs] for part in (b.column, b.tail, b.head, b.entry)]
        links = b.link_row[block.links], b.link_arc[block.links] - np.int32(block.arcs.start)
        return Laplacian(factor, block.analysis, place, arcs, links)

    def load(self, A: Matrix) -> None:
        b, values = self._blocks, np.append(A.data, 0.0)
        self._at_tail, self._at_head = values[b.tail_source], values[b.head_source]
        self._coefficient = values[b.link_source]
        for (_, arcs, links, _), kernel in zip(b.each, self._kernels, strict=True):
            kernel.load(self._at_tail[arcs], self._at_head[arcs], self._coefficient[links])

    def factor(self, weights: Vector) -> None:
        """``weights`` stacks theta on w."""
        one_blas_thread.engage()
        self._share_out()
        self._theta = weights[: self._blocks.shape[1]]
        if not all(self._map(lambda batch: batch.decompose(weights), self._batches)):
            raise FactorizationError("a Laplacian is not positive definite")

    def loads(self, rhs: Vector) -> Vector:
        """On the side rows, of the flows that solve the system without those rows."""
        return self._summed(Batch.reduce, rhs)

    def complete(self, multiplier: Vector, rhs: Vector) -> Vector:
        """The solution for the right-hand side of the last `loads`, given the side rows' part."""
        solution = rhs.copy()
        self._map(lambda batch: batch.complete(multiplier, solution), self._batches)
        solution[self._blocks.shape[1] + self._blocks.side_rows] = multiplier
        return solution

    def relief(self, multiplier: Vector) -> Vector:
        """``-E inverse(L) E'`` times a vector."""
        return self._summed(Batch.relieve, multiplier)

    def subtract(self, lower: Vector, links: Indices, place: Indices, copies: int) -> None:
        """Take ``E inverse(L) E'`` off a lower triangle, for an E of these links in these rows.

        Each thread needs a copy of the triangle, and there is memory for so many.
        """
        b, arcs = self._blocks, self._blocks.link_arc[links]
        scale = self._coefficient[links] * self._theta[b.column[arcs]]
        nodes = np.c_[b.tail[arcs], b.head[arcs]].ravel()
        values = np.c_[scale * self._at_tail[arcs], scale * self._at_head[arcs]].ravel()
        start = np.searchsorted(b.link_block[links], np.arange(len(b.each) + 1))
        lines = place.repeat(2)

        def subtract_share(thread: int) -> Vector:
            own = np.zeros_like(lower) if thread else lower
            gram = Gram(own)
            for k in np.flatnonzero(np.diff(start))[thread::threads].tolist():
                check_clock()
                factor, entries = self._factors[k], slice(2 * start[k], 2 * start[k + 1])
                E = lines[entries], nodes[entries], values[entries]
                if factor.kernel is None:
                    _subtract_by_solves(own, factor, len(b.each[k].analysis.order), *E)
                else:
                    gram.subtract(factor.kernel, *E)
            return own

        threads = max(min(len(self._batches), copies), 1)
        for part in self._map(subtract_share, range(threads))[1:]:
            lower += part

    def _share_out(self) -> None:
        """Give each thread about the same work, in a way that depends on their number alone."""
        work = np.array([block.analysis.nonzeros + block.n_links for block in self._blocks.each])
        threads = max(min(threads_allowed(), len(work), int(work.sum() / THREAD_ENTRIES)), 1)
        if threads == len(self._batches):
            return
        shares: list[list[Laplacian]] = [[] for _ in range(threads)]
        totals = np.zeros(threads)
        for k in np.argsort(-work, kind="stable"):
            idlest = totals.argmin()
            shares[idlest].append(self._kernels[k])
            totals[idlest] += work[k]
        self._batches = list(map(Batch, shares))

    def _summed(self, add: Callable[[Batch, Vector, Vector], None], given: Vector) -> Vector:
        parts = np.zeros((len(self._batches), self._sides))
        self._map(lambda k: add(self._batches[k], given, parts[k]), range(len(parts)))
        return parts.sum(axis=0)

    def _map(self, work: Callable[[Item], Answer], items: Sequence[Item]) -> list[Answer]:
        check_clock()
        return on_threads([partial(work, item) for item in items])


def _factor_of(block: Block, sides: int, linear_solver: str) -> Factor:
    """CHOLMOD gains on a large factor, but through scikit-sparse each side row costs a solve."""
    check_clock()
    analysis, rows = block.analysis, min(block.n_links, sides)
    if len(analysis.order) >= DISSECTED_NODES and analysis.flops >= DISSECTED_FLOPS:
        analysis = dissected(analysis)
    if linear_solver == "auto" and rows * analysis.nonzeros > analysis.flops:
        linear_solver = "embedded"
    return make_factor(analysis, len(analysis.order), linear_solver)


def _subtract_by_solves(
    lower: Vector, factor: Factor, nodes: int, line: Indices, node: Indices, value: Vector
) -> None:
    """As `Gram.subtract`, for a factor that can only be solved with."""
    rows, line = np.unique(line, return_inverse=True)
    E = sp.csr_array((value, (line, node)), (len(rows), nodes + 1))[:, :nodes]
    for first in range(0, len(rows), SOLVED_AT_ONCE):
        check_clock()
        some = slice(first, first + SOLVED_AT_ONCE)
        lower[np.ix_(rows[first:], rows[some])] -= E[first:] @ factor.solve(E[some].toarray().T)
