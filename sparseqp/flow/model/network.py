"""The multicommodity flow problem."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from sparseqp.flow.model.headings import arc_columns
from sparseqp.flow.model.inputs import (
    NodeIndex,
    Terms,
    as_bundles,
    as_coordinates,
    as_curves,
    as_ends,
    as_expansion_cost,
    as_minimum,
    as_supply,
    as_terms,
    as_trips,
    default_nodes,
    labels,
    nonnegative,
)
from sparseqp.model.arrays import INFINITY, Indices, Mask, Vector, largest
from sparseqp.model.errors import InputError
from sparseqp.model.inputs import as_finite_vector, as_limits, as_names
from sparseqp.model.settings import check_amount

BACK = "_back"  # ends the name of a two-way link's second arc


class _Default(float):
    """A number that the user has not given, so that a column of the arcs may replace it."""


_ZERO = _Default(0)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Network:
    """A directed network, and the commodities that compete for its capacity.

    Parameters
    ----------
    tail, head : (arcs,) sequences of nodes
        Where each arc starts and ends. A node is any hashable label. Arcs may be parallel.
        In place of the two, a data frame with the columns from and to, and any of cost, capacity,
        minimum, quadratic, expansion_cost, bundle and name; for roads, free_flow_time, alpha and
        beta in place of cost. An argument prevails over a column.
    cost : (arcs,) vector or scalar
        The cost of a unit of flow.
    capacity : (arcs,) vector or scalar, optional
        The limit on the load of an arc, the sum of all commodities. Infinite by default.
    demands : sequence of (origin, destination, amount), optional
        One commodity for each. A data frame is read by its column names. With no commodity at
        all, negative costs or minimums ask for the cheapest circulation.
    supply : (commodities, nodes) matrix, optional
        In place of ``demands``: positive at sources and negative at sinks; each row sums to 0.
    supply_at_most : bool
        Each positive supply is an upper limit, and rows need not sum to 0.
    minimum : (arcs,) vector or scalar, optional
        The least load of an arc.
    expansion_cost : (arcs,) vector or scalar, optional
        The cost of adding a unit of capacity; infinite or None where none can be added.
    nodes : int or sequence of labels, optional
        All nodes, in order; ``n`` stands for ``range(n)``. The default is the ends of the arcs:
        from 0 to the largest if they are integers, unless that is above both 10,000 and ten times
        their number; else in order of appearance.
    quadratic : (arcs,) vector or scalar, optional
        Adds ``quadratic * load**2 / 2`` to the cost of an arc.
    delay, power : (arcs,) vectors or scalars, optional
        The delay curves of a traffic equilibrium, in which an arc takes the time
        ``cost + delay * (load / capacity)**power``. For the curve of the Bureau of Public Roads,
        ``delay`` is 0.15 of the free flow time and ``power`` is 4. Other objectives ignore them.
    bundle : (arcs,) sequence of labels, optional
        Arcs with the same label share one capacity, which each of them states. None is no label.
    zones : sequence of nodes, optional
        Nodes where flow may start or end, but that it may not pass through.
    commodity_cost, commodity_capacity, commodity_minimum : (commodities, arcs) matrices, optional
        A commodity's own cost on an arc, in place of ``cost``, and limits on its own flow there.
        Of a sparse matrix or a ``{(commodity, arc): value}`` dict, only stored entries count.
    coordinates : (nodes, 2) array, optional
        For plots; NaN where unknown.
    name, arc_names, commodity_names : optional
        Used in files and reports.

    Attributes
    ----------
    nodes : tuple
        The labels. Every other attribute refers to a node by its position here.
    tail, head, cost, capacity, quadratic : (arcs,) ndarray
    delay, power : (arcs,) ndarray
        Both are None in a network without delay curves.
    bundle, bundle_capacity : ndarray
        The shared limit that each arc counts against, or -1, and the size of each limit. Every
        arc of finite capacity has one, by default to itself.
    is_zone : (nodes,) ndarray of bool
    supply : (commodities, nodes) csr_array
    amount : (commodities,) ndarray
        The total demand of each commodity.
    origin, destination : (commodities,) ndarray
        The only source and the only sink of each commodity; -1 where it has none or several.
    minimum, expansion_cost : (arcs,) ndarray
        Each is None in a network without any.
    opposite : (arcs,) ndarray
        If added capacity serves both directions of a link in full, the other one; else None.
    seeks_max_flow : bool
        Whether the file asks for a maximum flow, and so has neither costs nor a real demand.
    files, note
        For a network that was read: the paths, and what the reader assumed, dropped or doubted.

    Examples
    --------
    >>> Network(["a", "a", "b"], ["c", "b", "c"], cost=[1, 1, 1], capacity=[2, 5, 5],
    ...         demands=[("a", "c", 3)])
    <Network: 3 nodes, 3 arcs, 1 commodities>
    """

    nodes: tuple[Hashable, ...]
    tail: Indices
    head: Indices
    cost: Vector
    capacity: Vector
    quadratic: Vector
    bundle: Indices
    bundle_capacity: Vector
    is_zone: Mask
    supply: sp.csr_array
    amount: Vector
    origin: Indices
    destination: Indices
    terms: Terms
    coordinates: Vector | None
    name: str
    arc_names: tuple[str, ...] | None
    commodity_names: tuple[str, ...] | None
    delay: Vector | None = None
    power: Vector | None = None
    supply_at_most: bool = False
    minimum: Vector | None = None
    expansion_cost: Vector | None = None
    opposite: Indices | None = None
    seeks_max_flow: bool = False
    files: tuple[Path, ...] = ()
    note: str = ""

    def __init__(
        self,
        tail: Any,
        head: Any = None,
        cost: Any = _ZERO,
        capacity: Any = None,
        demands: Any = None,
        *,
        supply: Any = None,
        supply_at_most: bool = False,
        minimum: Any = _ZERO,
        expansion_cost: Any = None,
        nodes: Any = None,
        quadratic: Any = _ZERO,
        delay: Any = None,
        power: Any = None,
        bundle: Any = None,
        zones: Any = (),
        commodity_cost: Any = None,
        commodity_capacity: Any = None,
        commodity_minimum: Any = None,
        coordinates: Any = None,
        name: str = "",
        arc_names: Sequence[str] | None = None,
        commodity_names: Sequence[str] | None = None,
    ) -> None:
        table = {"tail": tail, "head": head} if head is not None else arc_columns(tail)

        def given(name: str, argument: Any) -> Any:
            return table.get(name, argument) if argument is None or argument is _ZERO else argument

        cost, capacity = given("cost", cost), given("capacity", capacity)
        minimum, quadratic = given("minimum", minimum), given("quadratic", quadratic)
        bundle, expansion_cost = given("bundle", bundle), given("expansion_cost", expansion_cost)
        tail = as_ends("tail", table["tail"])
        size = len(tail), ", one for each arc"
        head = as_ends("head", table["head"], len(tail))
        trips, zones = as_trips(demands, chain(tail, head)), labels("zones", zones)
        if nodes is None:
            named = [*trips.origin, *trips.destination, *zones] if trips else zones
            nodes = default_nodes(tail, head, named, [*_shape(supply), *_shape(coordinates)])
        index = NodeIndex(nodes)
        cost = as_finite_vector("cost", cost, *size)
        capacity = nonnegative("capacity", as_limits("capacity", capacity, *size, np.inf))
        bundle, bundle_capacity = as_bundles(bundle, capacity)
        supply = as_supply(trips, supply, index, supply_at_most)
        minimum = as_minimum(minimum, len(tail))
        if commodity_names is None and trips:
            commodity_names = trips.names
        if not supply.shape[0] and ((cost < 0).any() or minimum is not None):
            supply, commodity_names = sp.csr_array((1, len(index.nodes))), ["circulation"]
        count = supply.shape[0]
        self.__dict__.update(
            nodes=index.nodes,
            tail=index.find("tail", tail),
            head=index.find("head", head),
            cost=cost,
            capacity=capacity,
            quadratic=nonnegative("quadratic", as_finite_vector("quadratic", quadratic, *size)),
            bundle=bundle,
            bundle_capacity=bundle_capacity,
            is_zone=np.isin(np.arange(len(index.nodes)), index.find("zones", zones)),
            terms=as_terms(commodity_cost, commodity_minimum, commodity_capacity, count, cost),
            coordinates=as_coordinates(coordinates, index),
            name=str(name),
            arc_names=as_names("arc_names", given("arc_names", arc_names), len(tail)),
            commodity_names=as_names("commodity_names", commodity_names, count),
            supply_at_most=bool(supply_at_most),
            minimum=minimum,
            expansion_cost=as_expansion_cost(expansion_cost, bundle),
            **_commodities(supply, supply_at_most),
            **as_curves(given("delay", delay), given("power", power), len(tail)),
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Unpickled arrays may be read-only or unaligned views of a message, so they are copied."""
        self.__dict__.update(
            {k: v.copy() if hasattr(v, "dtype") else v for k, v in state.items()},
            terms=Terms._make(column.copy() for column in state["terms"]),
        )

    @property
    def n_nodes(self) -> int:
        return len(self.nodes)

    @property
    def n_arcs(self) -> int:
        return len(self.tail)

    @property
    def n_commodities(self) -> int:
        return len(self.amount)

    def arc_name(self, arc: int) -> str:
        """The arc's own name, or else its ends."""
        if self.arc_names:
            return self.arc_names[arc]
        return f"{self.nodes[self.tail[arc]]}->{self.nodes[self.head[arc]]}"

    def commodity_name(self, commodity: int) -> str:
        """The commodity's own name, or else its ends, or else its number from 1."""
        if self.commodity_names:
            return self.commodity_names[commodity]
        origin, destination = self.origin[commodity], self.destination[commodity]
        if min(origin, destination) < 0:
            return f"commodity{commodity + 1}"
        return f"{self.nodes[origin]}->{self.nodes[destination]}"

    def __repr__(self) -> str:
        return (
            f"<Network{' ' * bool(self.name)}{self.name}: {self.n_nodes:,} nodes, "
            f"{self.n_arcs:,} arcs, {self.n_commodities:,} commodities>"
        )


def derived(network: Network, **changes: Any) -> Network:
    """A variant of a network, from data in the attributes' form, neither checked nor copied."""
    variant = object.__new__(Network)
    variant.__dict__.update(network.__dict__, **changes)
    if "supply" in changes:
        variant.__dict__.update(_commodities(variant.supply, variant.supply_at_most))
    return variant


def scaled(network: Network, demand_scale: float) -> Network:
    """The network with every demand multiplied by a factor, and each supply but for limits."""
    if not isinstance(network, Network):
        raise InputError(f"expected a flow.Network, as flow.read returns; got {network!r:.60}")
    check_amount("demand_scale", demand_scale)
    if not demand_scale * largest(network.amount) < INFINITY:
        raise InputError(f"demand_scale is {demand_scale:g}, which makes the demand infinite")
    if demand_scale == 1:
        return network
    if network.seeks_max_flow:
        raise InputError("this network asks for a maximum flow, and has no demand to scale")
    supply = network.supply * float(demand_scale)
    if network.supply_at_most:
        supply.data = np.where(network.supply.data > 0, network.supply.data, supply.data)
    supply.eliminate_zeros()
    return derived(network, supply=supply)


def bundle_loads(network: Network, arc_flow: Vector) -> Vector:
    """The load on each shared limit."""
    loads = np.bincount(network.bundle + 1, arc_flow, len(network.bundle_capacity) + 1)
    return loads[1:].astype(float)


def arc_prices(network: Network, price: Vector) -> Vector:
    """The price on each arc, from that of each shared limit."""
    return np.append(price, 0.0)[network.bundle]


def describe_arcs(network: Network, arcs: Sequence[int]) -> str:
    """Arcs for a report: by their ends, with the two directions of a link as one, then by name."""
    ends = [(network.nodes[network.tail[arc]], network.nodes[network.head[arc]]) for arc in arcs]
    if len(ends) == 2 and ends[0] == ends[1][::-1]:
        text = "{}<->{}".format(*ends[0])
    else:
        text = " + ".join(f"{tail}->{head}" for tail, head in ends)
    if not network.arc_names:
        return text
    names = dict.fromkeys(network.arc_names[arc] for arc in arcs)
    own = [name for name in names if not (name.endswith(BACK) and name[: -len(BACK)] in names)]
    return f"{text} ({' + '.join(own)})"


def some(names: Sequence[str], shown: int = 5) -> str:
    """The first few names, and the number of the others."""
    more = len(names) - shown
    return ", ".join(names[:shown]) + f" and {more:,} more" * (more > 0)


def _shape(table: Any) -> tuple[int, ...]:
    """Empty for None, and for rows of unequal length, which their own check refuses."""
    try:
        return np.shape(table)
    except ValueError:
        return ()


def _commodities(supply: sp.csr_array, at_most: bool) -> dict[str, Any]:
    entries, count = supply.tocoo(), supply.shape[0]
    sizes = np.maximum(-entries.data if at_most else entries.data, 0)

    def only_node(side: Mask) -> Indices:
        node = np.full(count, -1, np.int32)
        node[entries.row[side]] = entries.col[side]
        node[np.bincount(entries.row[side], minlength=count) > 1] = -1
        return node

    return {
        "supply": supply,
        "amount": np.bincount(entries.row, sizes, count).astype(float),
        "origin": only_node(entries.data > 0),
        "destination": only_node(entries.data < 0),
    }
