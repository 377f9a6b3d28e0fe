"""Equal times on the paths found so far.

Many demands choose between the same two stretches of road, as with the paired alternative segments
of Bar-Gera (2010). Such a fork is worked on once for all of them, so a sweep costs a small part of
what one over the demands would, and the paths at hand can be balanced closely between searches.
"""

import numpy as np

from sparseqp.flow.equilibrium._shifts import Shifter, sides, signatures
from sparseqp.flow.equilibrium.curves import Curves
from sparseqp.flow.paths.pool import Pool
from sparseqp.model.arrays import Indices
from sparseqp.model.clock import check_clock

PARTNERS = 3  # each path trades flow with this many of its demand's fullest
REPEATS = 8  # passes over the forks where flow moves, for each pass over all of them
MAX_SWEEPS = 30


def equalised(pool: Pool, curves: Curves, tolerance: float) -> Pool:
    """The pool, with flow shifted until no more than ``tolerance`` of time is left to save."""
    if not pool.spares:
        return pool
    flow, arcs = pool.flow.copy(), pool.routes.arcs
    start = np.append(0, pool.routes.hops.cumsum()).astype(np.longlong)
    first_pair, pairs = _by_fork(pool, start)
    first_arc, fork_arcs = sides(start, arcs, pairs[first_pair[:-1]], pool.n_arcs)
    shifter = Shifter(curves, pool.arc_flow, flow, first_arc, fork_arcs, first_pair, pairs)
    for _ in range(MAX_SWEEPS):
        check_clock()
        shifter.sweep(REPEATS)
        if shifter.excess() <= tolerance:
            break
    # The rounding of many shifts must not add up to a change of demand.
    scale = np.bincount(pool.demand, pool.flow) / np.bincount(pool.demand, flow)
    return pool.with_flow(flow * scale[pool.demand])


def _by_fork(pool: Pool, start: Indices) -> tuple[Indices, Indices]:
    """Where each fork's pairs of paths begin, and the pairs, with a column for each side.

    Each arc gets a random tag, and the tags that two paths share cancel in the difference of their
    sums, which so names their fork. Were two forks ever to get one name, that would cost a round:
    the loads are summed afresh from the paths.
    """
    tag = np.frombuffer(np.random.default_rng(0).bytes(8 * pool.n_arcs), np.longlong)
    signature = signatures(start, pool.routes.arcs, tag)
    fullest = pool.first[pool.demand]
    path, rank = np.nonzero(np.c_[np.arange(len(fullest)) - fullest] > np.arange(PARTNERS))
    pairs = np.c_[path, fullest[path] + rank]
    name = signature[pairs[:, 0]] - signature[pairs[:, 1]]
    pairs[name < 0] = pairs[name < 0, ::-1]
    order = abs(name).argsort(kind="stable")
    changes = np.flatnonzero(np.diff(abs(name)[order])) + 1
    return np.r_[0, changes, len(pairs)], pairs[order]
