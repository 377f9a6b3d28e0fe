"""What more capacity would gain: for each limit, the least price among all that prove the optimum.

Prices prove a flow optimal as long as no commodity has a cycle of negative length in its residual
graph. Mostly that fixes them. But a price can also pass to the next full arc, or to nothing at all.
"""

import numpy as np
import scipy.sparse as sp
from scipy.linalg import solve_triangular
from scipy.linalg.lapack import dpstrf
from scipy.sparse.csgraph import dijkstra

from sparseqp.flow.model.commodities import merged
from sparseqp.flow.model.graphs import components, runs
from sparseqp.flow.model.network import Network, arc_prices
from sparseqp.flow.model.objectives import MAX_CONCURRENT, MAX_FLOW, MIN_COST, without_costs
from sparseqp.flow.proof._residual import ResidualGraphs
from sparseqp.flow.proof.residual import Residual, residual
from sparseqp.linalg.limits.memory import allowed_bytes
from sparseqp.model.arrays import Indices, Mask, Vector, largest
from sparseqp.model.problem import Problem
from sparseqp.model.result import Status
from sparseqp.solver import solve

NOISE = 1e-4  # of a price: a gain below this is none
MOST_PROGRAMS = 2000  # small LPs for one answer; the limits that are left then keep their prices
SOURCES_AT_ONCE = 64


def gains(
    network: Network,
    objective: str,
    flows: sp.csr_array,
    price: Vector,
    potentials: sp.csr_array | None,
    full: Mask,
    wanted: Mask,
) -> Vector:
    """The rate at which the objective improves if one ``wanted`` limit alone is raised; else 0.

    Only the ``full`` limits, which include those, may have a price. Where the residual graphs
    would not fit in memory, the prices stand in for the gains.
    """
    network = network if objective == MIN_COST else without_costs(network)
    if 8 * merged(network)[0].n_commodities * network.n_arcs > allowed_bytes(None):
        return price * wanted
    toll = arc_prices(network, price) + network.quadratic * flows.sum(axis=0)
    graph = residual(network, flows, toll, potentials, objective == MAX_FLOW)
    limits = np.flatnonzero(full)
    arcs = np.flatnonzero(np.append(full, False)[network.bundle])
    row = np.searchsorted(limits, network.bundle[arcs])
    gain = np.zeros(len(price))
    if len(graph.length) == 1 and len(arcs) == len(limits) and objective != MAX_CONCURRENT:
        gain[limits[row]] = _of_one_commodity(graph, arcs, price[limits[row]])
    else:
        # Max-concurrent fixes the worth of all capacity, as any multiple of its prices is a proof.
        fixed_worth = network.bundle_capacity[limits] if objective == MAX_CONCURRENT else None
        gain[limits] = _PriceFace(graph, arcs, row, price[limits], fixed_worth).least(
            wanted[limits]
        )
    return np.where(wanted & (gain > NOISE * price), gain, 0.0)


def _of_one_commodity(graph: Residual, arcs: Indices, price: Vector) -> Vector:
    """A full arc gains its price, less the shortest way from its head back to its tail."""
    length = graph.length[0].astype(float)
    length[2 * arcs], length[2 * arcs + 1] = np.inf, length[2 * arcs + 1] + price
    start, end = graph.start, graph.start.reshape(-1, 2)[:, ::-1].ravel()
    part = components(graph.nodes, start[length == 0], end[length == 0], "strong")
    edges = np.flatnonzero(length < np.inf)
    edges = edges[np.lexsort((length[edges], part[end[edges]], part[start[edges]]))]
    size = int(part.max()) + 1
    first = np.searchsorted(part[start[edges]], np.arange(size + 1)).astype(np.intc)
    parts = sp.csr_array((length[edges], part[end[edges]], first), (size, size))
    heads, which = np.unique(part[end[2 * arcs]], return_inverse=True)
    back = np.empty(len(arcs))
    for begin in range(0, len(heads), SOURCES_AT_ONCE):
        these = np.flatnonzero((begin <= which) & (which < begin + SOURCES_AT_ONCE))
        sources = heads[begin : begin + SOURCES_AT_ONCE]
        table = dijkstra(parts, indices=sources, limit=price[these].max())
        back[these] = table[which[these] - begin, part[start[2 * arcs[these]]]]
    return np.maximum(price - back, 0)


class _PriceFace:
    """The changes of the prices that keep them optimal.

    Cycles of length 0 either way round give equations, which leave few prices free. For each of
    those a small LP finds the least value, with a constraint for each cycle that turns negative.
    """

    def __init__(
        self, graph: Residual, arcs: Indices, row: Indices, price: Vector, worth: Vector | None
    ) -> None:
        self.price, self.graphs = price, ResidualGraphs(*graph)
        signs, edges = np.repeat([1.0, -1.0], len(arcs)), np.r_[2 * arcs, 2 * arcs + 1]
        self.on_edges = sp.csr_array(
            (signs, (edges, np.tile(row, 2))), (len(graph.start), len(price))
        )
        is_priced = np.zeros(len(graph.start) // 2, np.uint8)
        is_priced[arcs] = True
        ties = self.graphs.ties(is_priced) @ self.on_edges
        self.is_free, self.rows = _reduced_equations(ties, worth)
        self.lower, self.upper = np.zeros((2, self.rows.shape[0]))
        self.programs = 0

    def least(self, wanted: Mask) -> Vector:
        least, unsettled = self.price.copy(), self.is_free & wanted
        for limit in np.argsort(-self.price, kind="stable").tolist():
            if unsettled[limit] and (change := self._lowering(limit)) is not None:
                least = np.minimum(least, self.price + change)
                unsettled &= least > NOISE * self.price
        return least

    def _lowering(self, limit: int) -> Vector | None:
        """The change that lowers one price the most."""
        while self.programs < MOST_PROGRAMS:
            self.programs += 1
            if (change := self._under_known_cycles(limit)) is None:
                return None
            tolerance = NOISE / 100 * max(largest(change), self.price[limit])
            cycles, length = self.graphs.negative_cycles(self.on_edges @ change, tolerance)
            if not len(length):
                return change
            self._add(sp.csr_array(cycles @ self.on_edges), length)
        return None

    def _under_known_cycles(self, limit: int) -> Vector | None:
        part = _linked(self.rows)
        moving = np.flatnonzero(part == part[limit])
        rows = self.rows[:, moving]
        held, unit = np.diff(rows.indptr) > 0, self.price[limit]
        # A slight cost on the other prices keeps them from rising without need.
        q = np.where(moving == limit, 1.0, NOISE / 10)
        bounds = self.lower[held] / unit, self.upper[held] / unit, -self.price[moving] / unit
        result = solve(Problem(None, q, rows[held], *bounds), eps_abs=1e-9, eps_rel=1e-9)
        if result.status != Status.OPTIMAL:
            return None
        return np.bincount(moving, unit * result.x, len(self.price)).astype(float)

    def _add(self, cycles: sp.csr_array, length: Vector) -> None:
        """Of the cycles that meet the same free prices, only the shortest matters."""
        cycles.data *= self.is_free[cycles.indices]
        cycles.eliminate_zeros()
        order = length.argsort()
        fingerprint = cycles @ np.random.default_rng(0).integers(2**40, size=cycles.shape[1])
        kept = order[np.unique(fingerprint[order], return_index=True)[1]]
        self.rows = sp.vstack([self.rows, cycles[kept]], format="csr")
        self.lower = np.append(self.lower, -length[kept])
        self.upper = np.append(self.upper, np.full(len(kept), np.inf))


def _reduced_equations(ties: sp.csr_array, worth: Vector | None) -> tuple[Mask, sp.csr_array]:
    """The unknowns that homogeneous equations leave free to move, and independent ones in those."""
    if worth is not None:
        ties = sp.vstack([ties, sp.csr_array(worth[None] / worth.min())], format="csr")
    ties, size = sp.csr_array(ties), ties.shape[1]
    is_free = np.ones(size, bool)
    while True:  # an equation in one unknown fixes it
        ties.data *= is_free[ties.indices]
        ties.eliminate_zeros()
        alone = ties.indices[ties.indptr[:-1][np.diff(ties.indptr) == 1]]
        if not len(alone):
            break
        is_free[alone] = False
    ties.data /= abs(ties).max(axis=1).toarray().ravel().repeat(np.diff(ties.indptr))
    gram, part = sp.csr_array(ties.T @ ties), _linked(ties)
    order, blocks = part.argsort(kind="stable"), [sp.csr_array((0, size))]
    for run in runs(part[order], part.max() + 1):
        if len(columns := order[run]) == 1:
            continue
        block = gram[columns][:, columns].toarray()
        factor, pivots, rank, _ = dpstrf(block, tol=1e-11 * block.max())
        columns = columns[pivots - 1]
        slopes = solve_triangular(factor[:rank, :rank], factor[:rank, rank:])
        slopes[abs(slopes) < 1e-8] = 0
        is_free[columns[:rank]] = moves = slopes.any(axis=1)
        echelon = sp.hstack([sp.eye_array(rank), sp.csr_array(slopes)], format="csr")[moves]
        entries = echelon.data, columns[echelon.indices], echelon.indptr
        blocks.append(sp.csr_array(entries, (echelon.shape[0], size)))
    return is_free, sp.vstack(blocks, format="csr")


def _linked(rows: sp.csr_array) -> Indices:
    """A number for each column, equal for those that a chain of rows joins."""
    first = rows.indices[rows.indptr[:-1].repeat(np.diff(rows.indptr))]
    return components(rows.shape[1], first, rows.indices, "weak")
