"""Equal times on the paths found so far.

Many demands choose between the same two stretches of road, as with the paired alternative segments
of Bar-Gera (2010). Such a fork is worked on once for all of them, so a sweep costs a small part of
what one over the demands would, and the paths at hand can be balanced closely between searches.
"""

import numpy as np
import scipy.sparse as sp

from sparseqp.flow.equilibrium._shifts import Shifter, sides, signatures
from sparseqp.flow.equilibrium.curves import Curves
from sparseqp.flow.equilibrium.newton import joint_shift
from sparseqp.flow.paths.pool import Pool
from sparseqp.linalg.threads import one_blas_thread
from sparseqp.model.arrays import Indices, Vector
from sparseqp.model.clock import check_clock

REPEATS = 8  # passes over the forks where flow moves, for each pass over all of them
SWEEPS, STAGES = 12, 3  # a stage is this many sweeps, after a joint shift unless it is the first


def equalised(pool: Pool, curves: Curves, tolerance: float) -> Pool:
    """The pool, with flow shifted until no more than ``tolerance`` of time is left to save."""
    if not pool.spares:
        return pool
    forks = Forks(pool, curves)
    for stage in range(STAGES):
        if stage:
            forks.shift_jointly()
        if forks.shift_in_turn(tolerance):
            break
    # The rounding of many shifts must not add up to a change of demand.
    scale = np.bincount(pool.demand, pool.flow) / np.bincount(pool.demand, forks.flow)
    return pool.with_flow(forks.flow * scale[pool.demand])


class Forks:
    """The forks of a pool's paths, in the arrays that `Shifter` describes, and a flow on them."""

    def __init__(self, pool: Pool, curves: Curves) -> None:
        self.pool, self.curves = pool, curves
        self.flow, self.load = pool.flow.copy(), pool.arc_flow
        start = np.append(0, pool.routes.hops.cumsum()).astype(np.longlong)
        self.first_pair, self.pairs = _by_fork(pool, start)
        examples = self.pairs[self.first_pair[:-1]]
        self.first_arc, self.arcs = sides(start, pool.routes.arcs, examples, pool.n_arcs)

    def shift_in_turn(self, tolerance: float) -> bool:
        """Sweep over the forks, and say whether that has met the tolerance."""
        layout = self.first_arc, self.arcs, self.first_pair, self.pairs
        shifter = Shifter(self.curves, self.load, self.flow, *layout)
        for _ in range(SWEEPS):
            check_clock()
            shifter.sweep(REPEATS)
            if is_done := shifter.excess() <= tolerance:
                break
        self.load = shifter.load()
        return is_done

    def shift_jointly(self) -> None:
        """Newton's step at the forks with flow on both sides."""
        flow, count = self.flow, len(self.first_pair) - 1
        fork = np.arange(count).repeat(np.diff(self.first_pair))
        chosen = _totals(fork, flow[self.pairs]).min(axis=1)[fork] > 0
        if not chosen.any():
            return
        one_blas_thread.engage()
        pairs, (moving, fork) = self.pairs[chosen], np.unique(fork[chosen], return_inverse=True)
        # A path offers an equal part of its flow in each of its pairs, so that none is overdrawn.
        offered = flow[pairs] / np.bincount(pairs.ravel())[pairs]
        total, matrix = _totals(fork, offered), self._matrix()[moving]
        shift = joint_shift(matrix, self.curves, self.load, -total[:, 0], total[:, 1])
        share = offered / total[fork]
        moved = shift[fork] * np.where(shift[fork] > 0, share[:, 1], share[:, 0])
        np.add.at(flow, pairs, np.c_[moved, -moved])
        np.maximum(flow, 0, out=flow)
        self.load = np.maximum(self.load + shift @ matrix, 0)

    def _matrix(self) -> sp.csr_array:
        """Forks by arcs: the change of load when a unit moves from the second side to the first."""
        lengths = np.diff(self.first_arc)
        sign = np.resize([1.0, -1.0], len(lengths)).repeat(lengths)
        shape = len(lengths) // 2, self.pool.n_arcs
        return sp.csr_array((sign, self.arcs, self.first_arc[::2]), shape)


def _totals(fork: Indices, by_pair: Vector) -> Vector:
    """For each side of each fork, the sum over its pairs."""
    return np.column_stack([np.bincount(fork, side) for side in by_pair.T])


def _by_fork(pool: Pool, start: Indices) -> tuple[Indices, Indices]:
    """Where each fork's pairs of paths begin, and the pairs, with a column for each side.

    Each path is paired with its demand's fullest, which the pool lists first. Each arc gets a
    random tag, and the tags that two paths share cancel in the difference of their sums, which so
    names their fork. Two forks of one name could only slow the run, as each round sums the loads
    afresh from the paths.
    """
    tag = np.frombuffer(np.random.default_rng(0).bytes(8 * pool.n_arcs), np.longlong)
    signature = signatures(start, pool.routes.arcs, tag)
    fullest = pool.first[pool.demand]
    spare = np.flatnonzero(np.arange(len(fullest)) > fullest)
    pairs = np.c_[spare, fullest[spare]]
    name = signature[pairs[:, 0]] - signature[pairs[:, 1]]
    pairs[name < 0] = pairs[name < 0, ::-1]
    order = abs(name).argsort(kind="stable")
    changes = np.flatnonzero(np.diff(abs(name)[order])) + 1
    return np.r_[0, changes, len(pairs)], pairs[order]
