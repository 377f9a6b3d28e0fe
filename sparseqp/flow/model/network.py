"""The multicommodity flow problem."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from sparseqp.flow.model.inputs import (
    NodeIndex,
    Terms,
    as_bundles,
    as_coordinates,
    as_curves,
    as_supply,
    as_terms,
    labels,
    nonnegative,
)
from sparseqp.model.arrays import (
    INFINITY,
    Indices,
    Mask,
    Vector,
    as_finite_vector,
    as_limits,
    as_names,
    largest,
)
from sparseqp.model.errors import InputError
from sparseqp.model.settings import check_amount


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Network:
    """A directed network, and the commodities that compete for its capacity.

    Parameters
    ----------
    tail, head : (arcs,) sequences of nodes
        Where each arc starts and ends. A node is any hashable label. Arcs may be parallel.
    cost : (arcs,) vector or scalar
        The cost of a unit of flow.
    capacity : (arcs,) vector or scalar, optional
        The limit on the load of an arc, the sum of all commodities. Infinite by default.
    demands : sequence of (origin, destination, amount), optional
        One commodity for each.
    supply : (commodities, nodes) matrix, optional
        In place of ``demands``: positive at sources and negative at sinks; each row sums to 0.
    nodes : int or sequence of labels, optional
        All nodes, in order; ``n`` stands for ``range(n)``. The default is the ends of the arcs:
        from 0 to the largest if they are integers, else in order of appearance.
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
        The total supply of each commodity.
    origin, destination : (commodities,) ndarray
        The only source and the only sink of each commodity; -1 where it has none or several.
    files, note
        For a network that was read: the paths, and any rule that the reader had to apply.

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
    files: tuple[Path, ...] = ()
    note: str = ""

    def __init__(
        self,
        tail: Any,
        head: Any,
        cost: Any = 0.0,
        capacity: Any = None,
        demands: Any = None,
        *,
        supply: Any = None,
        nodes: Any = None,
        quadratic: Any = 0.0,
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
        tail = labels("tail", tail)
        size = len(tail), ", one for each arc"
        head = labels("head", head, len(tail))
        index = NodeIndex(nodes, tail, head)
        cost = as_finite_vector("cost", cost, *size)
        capacity = nonnegative("capacity", as_limits("capacity", capacity, *size, np.inf))
        bundle, bundle_capacity = as_bundles(bundle, capacity)
        supply = as_supply(demands, supply, index)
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
            coordinates=as_coordinates(coordinates, len(index.nodes)),
            name=str(name),
            arc_names=as_names("arc_names", arc_names, len(tail)),
            commodity_names=as_names("commodity_names", commodity_names, count),
            **_commodities(supply),
            **as_curves(delay, power, len(tail)),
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
        variant.__dict__.update(_commodities(changes["supply"]))
    return variant


def scaled(network: Network, demand_scale: float) -> Network:
    """The network with every supply and demand multiplied by a factor."""
    if not isinstance(network, Network):
        raise InputError(f"expected a flow.Network, as flow.read returns; got {network!r:.60}")
    check_amount("demand_scale", demand_scale)
    if not demand_scale * largest(network.amount) < INFINITY:
        raise InputError(f"demand_scale is {demand_scale:g}, which makes the demand infinite")
    if demand_scale == 1:
        return network
    supply = network.supply * float(demand_scale)
    supply.eliminate_zeros()
    return derived(network, supply=supply)


def bundle_loads(network: Network, arc_flow: Vector) -> Vector:
    """The load on each shared limit."""
    loads = np.bincount(network.bundle + 1, arc_flow, len(network.bundle_capacity) + 1)
    return loads[1:].astype(float)


def arc_prices(network: Network, price: Vector) -> Vector:
    """The price on each arc, from that of each shared limit."""
    return np.append(price, 0.0)[network.bundle]


def _commodities(supply: sp.csr_array) -> dict[str, Any]:
    entries, count = supply.tocoo(), supply.shape[0]

    def only_node(side: Mask) -> Indices:
        node = np.full(count, -1, np.int32)
        node[entries.row[side]] = entries.col[side]
        node[np.bincount(entries.row[side], minlength=count) > 1] = -1
        return node

    return {
        "supply": supply,
        "amount": np.bincount(entries.row, np.maximum(entries.data, 0), count).astype(float),
        "origin": only_node(entries.data > 0),
        "destination": only_node(entries.data < 0),
    }
