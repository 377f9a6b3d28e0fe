"""The restricted master problem: the best flow on the known paths, under the watched limits."""

import numpy as np
import scipy.sparse as sp

from sparseqp.flow.model.network import arc_prices
from sparseqp.flow.paths._kernels import share_out
from sparseqp.flow.paths.goals import Goal
from sparseqp.flow.paths.pool import Pool
from sparseqp.model.arrays import Indices, Mask, Vector


class Master:
    """The master problem in terms of each demand's first path, its key.

    A path is its difference from the key, which is short, as the two share most arcs. A demand
    with one path has nothing to choose and drops out, leaving only its load. Demands that have
    the same differences are joined into one. Neighbouring demands share rows, which suits the cache
    when a matrix is formed; but in a sweep each would undo the move of the last, unless shuffled.

    The rows are the watched limits, and then the arcs with a quadratic cost whose load can change.

    Attributes
    ----------
    columns : (paths, rows) csr_array
        The change in each row's load when a unit of flow moves from the key to a path.
    cost, flow : (paths,) ndarray
        The change in linear cost from that move, and the flow to start from.
    first, amount : ndarray
        Demand k shares ``amount[k]`` among the paths from ``first[k]`` up to ``first[k + 1]``.
    limit, load, price : ndarray
        Each watched limit, the load on it at the start, and its price at the start.
    curvature, curved_load : ndarray
        For the other rows, the quadratic cost and the load at the start.
    stretch : float or None
        If the objective is a factor on the limits, an estimate of it.
    """

    def __init__(
        self,
        goal: Goal,
        pool: Pool,
        price: Vector,
        watched: Mask,
        arc_cost: Vector,
        shuffled: bool = False,
    ) -> None:
        self.goal, self.pool, self.watched = goal, pool, watched
        members, self._paths, self._first_member = _alike(pool, shuffled)
        choices, leaders = np.diff(pool.first)[members], self._first_member[:-1]
        self._amounts = goal.amount[members]
        self.amount = np.add.reduceat(self._amounts, leaders)
        self.first = np.append(0, choices[leaders].cumsum()).astype(np.int32)
        joint = np.arange(len(leaders)).repeat(np.diff(self._first_member))
        place = _ranges(self.first[joint], choices)
        self.flow = np.bincount(place, pool.flow[self._paths]).astype(float)

        own = self._paths[_ranges((choices.cumsum() - choices)[leaders], choices[leaders])]
        self._routes = routes = pool.routes.chosen(own)
        self._keys = self.first[:-1].repeat(choices[leaders]).astype(np.intp)
        cost = np.where(routes.hops == 0, goal.reach, routes.totals(arc_cost))
        self.cost = cost - cost[self._keys]
        self.columns = self._differences(watched, goal.network.bundle)
        curved = np.flatnonzero(goal.curvature)
        if len(curved):
            changes = self._differences(goal.curvature > 0, np.arange(pool.n_arcs))
            met = np.flatnonzero(np.bincount(changes.indices))
            self.columns = sp.hstack([self.columns, changes[:, met]], format="csr")
            curved = curved[met]
        self.curvature, self.curved_load = goal.curvature[curved], pool.arc_flow[curved]
        load = goal.load(pool)
        self.limit, self.load, self.price = goal.limit[watched], load[watched], price[watched]
        self.stretch = goal.stretch(load, price) if goal.stretches else None

    def widths(self, limit: Vector) -> Vector:
        """The most that each path could carry, given all the limits."""
        narrowness = self._routes.largest(arc_prices(self.goal.network, 1 / limit))
        return 1 / np.maximum(narrowness, 1 / self.amount.repeat(np.diff(self.first)))

    def pool_with(self, flow: Vector) -> Pool:
        """The pool with an answer to the master."""
        all_flow, shared = self.pool.flow.copy(), np.empty(len(self._paths))
        share_out(self.first, flow, self._first_member, self._amounts, shared)
        all_flow[self._paths] = shared
        return self.pool.with_flow(all_flow)

    def all_prices(self, price: Vector) -> Vector:
        all_price = np.zeros(len(self.watched))
        all_price[self.watched] = price
        return all_price

    def _differences(self, is_row: Mask, of_arc: Indices) -> sp.csr_array:
        rows, paths = int(is_row.sum()), np.arange(len(self._keys))
        row = np.append(np.where(is_row, is_row.cumsum() - 1, rows), rows).astype(np.int32)
        entries = self._routes.differences(paths, self._keys, row[of_arc], rows)
        return sp.csr_array(entries, (len(paths), rows))


def _alike(pool: Pool, shuffled: bool) -> tuple[Indices, Indices, Indices]:
    """The demands that have a choice, in runs of those with the same one, each from its largest.

    Returns them, their paths in an order that is the same throughout a run, and where runs begin.
    Sums of random codes tell the choices apart.
    """
    choices = np.diff(pool.first)
    demands = np.flatnonzero(choices > 1)
    choices = choices[demands]
    paths, begin = _ranges(pool.first[demands], choices), choices.cumsum() - choices
    code = np.random.default_rng(0).integers(2**64, size=pool.n_arcs, dtype=np.ulonglong)
    change = pool.routes.fingerprints(paths, code)
    change -= change[begin].repeat(choices)
    # The demand in the high bits and the change in the low ones; a key's is 0, so it stays first.
    owner = pool.demand[paths].astype(np.ulonglong) << np.ulonglong(32)
    paths = paths[np.argsort(owner | change >> np.ulonglong(32), kind="stable")]
    choice = np.add.reduceat((change ^ change >> np.ulonglong(29)) + code[0], begin)
    if not shuffled:
        _, earliest, which = np.unique(choice, return_index=True, return_inverse=True)
        choice = earliest[which].astype(np.ulonglong)
    order = np.argsort(-np.add.reduceat(pool.flow[paths], begin), kind="stable")
    order = order[np.argsort(choice[order], kind="stable")]
    runs = np.flatnonzero(np.diff(choice[order], prepend=choice[order[:1]] + np.ulonglong(1)))
    return demands[order], paths[_ranges(begin[order], choices[order])], np.append(runs, len(order))


def _ranges(begin: Indices, size: Indices) -> Indices:
    """``range(begin, begin + size)`` for each pair, one after another."""
    return np.arange(size.sum()) + (begin - (size.cumsum() - size)).repeat(size)
