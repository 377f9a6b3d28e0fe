"""The arc-node form of a flow problem: one variable for each commodity on each arc it can use.

Columns are the flows by commodity, then the objective's own variables, then the loads of the arcs
with a quadratic cost. Rows are conservation by commodity, then the shared limits, then those loads.
Each flow is in at most one row beyond conservation: its arc's load if there is one, else its limit.
"""

import re
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from sparseqp.flow.model.commodities import merged, reach
from sparseqp.flow.model.graphs import components
from sparseqp.flow.model.inputs import SUM_ERROR
from sparseqp.flow.model.network import Network, scaled
from sparseqp.flow.model.objectives import (
    EQUILIBRIA,
    MAX_CONCURRENT,
    MAX_FLOW,
    MIN_COST,
    check_objective,
    without_costs,
)
from sparseqp.flow.model.question import Question
from sparseqp.linalg.networks.structure import SIDE, Networks
from sparseqp.model.arrays import Indices, Mask, Vector
from sparseqp.model.errors import InputError
from sparseqp.model.problem import Problem, derived

NO_ROW = -1
Entries = list[tuple[Indices, Indices, Vector | float]]  # rows, columns and values


def build_lp(
    network: Network,
    objective: str = MIN_COST,
    demand_scale: float = 1.0,
    *,
    merge: bool = True,
    unmet_cost: Any = None,
    expansion_cost: Any = None,
) -> Problem:
    """The arc-node LP of a network, or its QP if there are quadratic costs.

    Columns are named ``flow[commodity,arc]``, and rows ``node[commodity,node]`` and
    ``capacity[arc]``. Arcs that a commodity cannot use are left out, as is one redundant
    conservation row of each commodity.

    Parameters
    ----------
    network : Network
    objective : {"min-cost", "max-flow", "max-concurrent"}
    demand_scale : float
    merge : bool
        Join the demands of one origin into a commodity ``from_origin``, where that is exact.
    unmet_cost, expansion_cost : optional
        As in `solve`. Each adds nodes and arcs, as do minimum loads and supplies as upper limits.

    Examples
    --------
    >>> network = Network(["a", "a", "b"], ["c", "b", "c"], 1, [2, 5, 5], [("a", "c", 3)])
    >>> build_lp(network).column_names
    ('flow[a->c,a->c]', 'flow[a->c,a->b]', 'flow[a->c,b->c]')
    """
    question = Question(scaled(network, demand_scale), objective, unmet_cost, expansion_cost)
    network, objective = question.network, question.objective
    check_objective(network, objective)
    if objective in EQUILIBRIA:
        raise InputError(f"{objective} has delay curves, which no LP or QP can hold")
    layout = ArcNode(network, objective, merge)
    rows, columns = layout.names()
    return derived(layout.problem, name=network.name, row_names=rows, column_names=columns)


class Columns(NamedTuple):
    """Variables, and the entries that they have in the rows."""

    cost: Vector
    lower: Vector
    upper: Vector
    entries: Entries


class ArcNode:
    """The problem, and where the network's parts are in it.

    Attributes
    ----------
    network : Network
        With its commodities merged; ``group`` tells where each of the original ones went.
    pairs : Terms
        The commodity and arc of each flow variable.
    row : (commodities, nodes) ndarray
        The conservation rows, or ``NO_ROW``.
    arc_row : (arcs,) ndarray
        The row that couples the commodities on each arc, or ``NO_ROW``.
    """

    def __init__(self, network: Network, objective: str, merge: bool = True) -> None:
        network = network if objective == MIN_COST else without_costs(network)
        self.group: Indices = np.arange(network.n_commodities)
        self.network, self.group = merged(network) if merge else (network, self.group)
        self.objective, self.pairs = objective, reach(self.network).pairs
        self.supply = self.network.supply.toarray()
        kept = self._needed_rows()
        self.row = np.where(kept, kept.cumsum().reshape(kept.shape) - 1, NO_ROW)
        self.n_conservation = int(kept.sum())
        self._place_limits()
        self.terminals = np.nonzero((self.supply != 0) & kept & (objective == MAX_FLOW))
        self.problem = self._problem()

    def _needed_rows(self) -> Mask:
        """The nodes in use, less a root in each connected part, whose row the others imply."""
        network, supply = self.network, self.supply.ravel()
        offset = self.pairs.commodity * network.n_nodes
        tail, head = offset + network.tail[self.pairs.arc], offset + network.head[self.pairs.arc]
        kept = supply != 0
        kept[tail] = kept[head] = True
        if self.objective == MAX_FLOW:  # an only source sends whatever the sinks take
            single = np.flatnonzero(network.origin >= 0)
            kept[single * network.n_nodes + network.origin[single]] = False
        else:
            part = components(len(supply), tail, head, "weak")
            order = np.argsort(-supply, kind="stable")
            root = order[np.unique(part[order], return_index=True)[1]]
            excess, size = np.bincount(part, supply), np.bincount(part, abs(supply))
            kept[root[abs(excess) <= SUM_ERROR * size]] = False
        return kept.reshape(self.supply.shape)

    def _place_limits(self) -> None:
        """A limit is a row, unless it holds just one load, which it then bounds."""
        network = self.network
        used = np.bincount(self.pairs.arc, minlength=network.n_arcs) > 0
        bundle = np.where(used, network.bundle, -1)
        self.quadratic_arcs = np.flatnonzero(used & (network.quadratic > 0))
        alone = (bundle >= 0) & (np.bincount(bundle + 1)[bundle + 1] == 1)
        self._bounded_loads = alone[self.quadratic_arcs]
        bundle[self.quadratic_arcs[self._bounded_loads]] = -1
        self.bundles = np.unique(bundle[bundle >= 0])
        row = self.n_conservation + np.searchsorted(self.bundles, bundle)
        self._limit_row = np.where(bundle >= 0, row, NO_ROW)
        self.arc_row = self._limit_row.copy()
        self.has_limits_on_loads = bool((bundle[self.quadratic_arcs] >= 0).any())
        first_load = self.n_conservation + len(self.bundles)
        self.arc_row[self.quadratic_arcs] = first_load + np.arange(len(self.quadratic_arcs))

    def _problem(self) -> Problem:
        loads = len(self.quadratic_arcs)
        wanted = self.supply[self.row != NO_ROW] * (self.objective == MIN_COST)
        limit = self.network.bundle_capacity[self.bundles]
        l = np.concatenate([wanted, np.full(len(limit), -np.inf), np.zeros(loads)])
        u = np.concatenate([wanted, limit, np.zeros(loads)])
        blocks = self._flow_columns(), self._objective_columns(), self._load_columns()
        q, lb, ub = (np.concatenate([block[k] for block in blocks]) for k in range(3))
        A = sp.hstack([_matrix(block, len(l)) for block in blocks], format="csc")
        last = np.arange(len(q) - loads, len(q))
        P = sp.csc_array((self.network.quadratic[self.quadratic_arcs], (last, last)), (len(q),) * 2)
        sign = 1 if self.objective == MIN_COST else -1
        return Problem(P, q, A, l, u, lb, ub, objective_sign=sign)

    def _flow_columns(self) -> Columns:
        network, (commodity, arc, cost, lower, upper) = self.network, self.pairs
        each = np.arange(len(arc))
        rows = (
            (self.row[commodity, network.tail[arc]], 1.0),
            (self.row[commodity, network.head[arc]], -1.0),
            (self.arc_row[arc], 1.0),
        )
        return Columns(cost, lower, upper, [(row, each, value) for row, value in rows])

    def _objective_columns(self) -> Columns:
        """The share that is carried, or what each terminal ships: the paper's return edges."""
        if self.objective == MAX_CONCURRENT:
            ends = self.supply != 0
            entries = self.row[ends], np.zeros(ends.sum(), int), -self.supply[ends]
            return Columns(-np.ones(1), np.zeros(1), np.full(1, np.inf), [entries])
        supply = self.supply[self.terminals]
        entries = self.row[self.terminals], np.arange(len(supply)), -np.sign(supply)
        return Columns(np.where(supply < 0, -1.0, 0.0), 0 * abs(supply), abs(supply), [entries])

    def _load_columns(self) -> Columns:
        arcs, each = self.quadratic_arcs, np.arange(len(self.quadratic_arcs))
        upper = np.where(self._bounded_loads, self.network.capacity[arcs], np.inf)
        rows = (self.arc_row[arcs], -1.0), (self._limit_row[arcs], 1.0)
        entries: Entries = [(row, each, value) for row, value in rows]
        return Columns(np.zeros(len(arcs)), np.full(len(arcs), -np.inf), upper, entries)

    def networks(self) -> Networks:
        """The commodities. The share of max-concurrent is in a row of each, and so is no arc."""
        label, is_arc = np.full(self.problem.m, SIDE, np.int32), np.ones(self.problem.n, bool)
        label[: self.n_conservation] = np.nonzero(self.row != NO_ROW)[0]
        if self.objective == MAX_CONCURRENT:
            is_arc[len(self.pairs.arc)] = False
        return Networks(label, is_arc)

    def flows(self, x: Vector) -> sp.csr_array:
        """Merged commodities by arcs."""
        entries = x[: len(self.pairs.arc)], (self.pairs.commodity, self.pairs.arc)
        return sp.csr_array(entries, shape=(self.network.n_commodities, self.network.n_arcs))

    def price(self, y: Vector, z: Vector) -> Vector:
        price = np.zeros(len(self.network.bundle_capacity))
        price[self.bundles] = y[self.n_conservation :][: len(self.bundles)]
        on_loads, bounded = z[len(z) - len(self.quadratic_arcs) :], self._bounded_loads
        price[self.network.bundle[self.quadratic_arcs[bounded]]] = on_loads[bounded]
        return price

    def potentials(self, y: Vector) -> Vector:
        """Merged commodities by nodes; 0 at a root."""
        return -np.append(y, 0.0)[self.row]

    def names(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """Of the rows and of the columns: distinct, and without spaces."""
        network = self.network
        nodes = _distinct([str(node) for node in network.nodes])
        arcs = _distinct([network.arc_name(arc) for arc in range(network.n_arcs)])
        goods = _distinct([network.commodity_name(k) for k in range(network.n_commodities)])
        bundles, first = np.unique(network.bundle, return_index=True)

        def pairs(kind: str, commodities: Indices, items: Indices, names: list[str]) -> list[str]:
            both = zip(commodities.tolist(), items.tolist(), strict=True)
            return [f"{kind}[{goods[k]},{names[item]}]" for k, item in both]

        commodity, node = np.nonzero(self.row != NO_ROW)
        rows = (
            *pairs("node", commodity, node, nodes),
            *(f"capacity[{arcs[arc]}]" for arc in first[np.isin(bundles, self.bundles)]),
            *(f"sum[{arcs[arc]}]" for arc in self.quadratic_arcs),
        )
        columns = (
            *pairs("flow", self.pairs.commodity, self.pairs.arc, arcs),
            *pairs("shipped", self.terminals[0], self.terminals[1], nodes),
            *["share"] * (self.objective == MAX_CONCURRENT),
            *(f"load[{arcs[arc]}]" for arc in self.quadratic_arcs),
        )
        return rows, columns


def _matrix(block: Columns, height: int) -> sp.csc_array:
    row, column, value = np.concatenate([np.broadcast_arrays(*part) for part in block.entries], 1)
    real = row != NO_ROW
    at = row[real].astype(np.int32), column[real].astype(np.int32)
    return sp.csc_array((value[real], at), shape=(height, len(block.cost)))


def _distinct(names: list[str]) -> list[str]:
    """Names fit for an MPS file. Those that occur twice get their position from 1."""
    names = [re.sub(r"[\s,#]", "_", name) for name in names]
    count = Counter(names)
    return [name if count[name] == 1 else f"{name}#{k}" for k, name in enumerate(names, 1)]
