"""The restricted master problem: the best flow on the known paths, under the watched limits."""

import numpy as np
import scipy.sparse as sp

from sparseqp.flow.paths.goals import Goal
from sparseqp.flow.paths.pool import Pool
from sparseqp.model.arrays import Mask, Vector


class Master:
    """The master problem in terms of each demand's first path, its key.

    A path is its difference from the key, which is short, as the two share most arcs. A demand
    with one path has nothing to choose and drops out, leaving only its load.

    Attributes
    ----------
    columns : (paths, rows) csr_array
        The change in each watched load when a unit of flow moves from the key to a path.
    cost, flow : (paths,) ndarray
        The change in cost from that move, and the flow to start from.
    first, amount : ndarray
        Demand k shares ``amount[k]`` among the paths from ``first[k]`` up to ``first[k + 1]``.
    limit, load, price : (rows,) ndarray
        Each watched limit, the load on it at the start, and its price at the start.
    stretch : float or None
        If the objective is a factor on the limits, an estimate of it.
    """

    def __init__(
        self, goal: Goal, pool: Pool, price: Vector, watched: Mask, arc_cost: Vector
    ) -> None:
        choices = np.diff(pool.first)
        contested = choices > 1
        self.pool, self.watched = pool, watched
        self.paths = np.flatnonzero(contested[pool.demand])
        keys = pool.first[pool.demand[self.paths]]
        rows = int(watched.sum())
        row = np.append(np.where(watched, watched.cumsum() - 1, rows), rows).astype(np.int32)
        entries = pool.routes.differences(self.paths, keys, row[goal.network.bundle], rows)
        self.columns = sp.csr_array(entries, (len(keys), rows))
        cost = pool.lengths(arc_cost, goal.reach)
        self.cost, self.flow = cost[self.paths] - cost[keys], pool.flow[self.paths]
        self.first = np.append(0, choices[contested].cumsum()).astype(np.int32)
        self.amount = goal.amount[contested]
        load = goal.load(pool)
        self.limit, self.load, self.price = goal.limit[watched], load[watched], price[watched]
        self.stretch = goal.stretch(load, price) if goal.stretches else None

    def expand(self, flow: Vector, price: Vector) -> tuple[Pool, Vector]:
        """An answer to the master, for all paths and all limits."""
        all_flow, all_price = self.pool.flow.copy(), np.zeros(len(self.watched))
        all_flow[self.paths], all_price[self.watched] = flow, price
        return self.pool.with_flow(all_flow), all_price
