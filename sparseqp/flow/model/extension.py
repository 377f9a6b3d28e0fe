"""The nodes and arcs that turn a question into a plain flow. Each construction is exact."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy.sparse as sp

from sparseqp.flow.model.inputs import Terms
from sparseqp.flow.model.network import Network, derived
from sparseqp.model.arrays import Indices, Mask, Vector, largest

NO_ARC = -1
SCARCE = 1e-4  # of the highest price, that of a supply which holds the objective back


class Extension:
    """A network that grows. The user's nodes, arcs, limits and commodities keep their numbers.

    Attributes
    ----------
    network : Network
    carries : ndarray
        For each arc, the user's arc that its flow belongs to, or ``NO_ARC``.
    limit_arc : ndarray
        For each of the user's arcs, the arc that has its capacity, and so its price.
    unmet_arcs : ndarray
        The arcs whose flow is demand left unserved.
    sale_arcs, sold_limit : ndarray
        The arcs whose flow is capacity bought, and the limit that each adds to.
    """

    def __init__(self, network: Network) -> None:
        self._asked = network
        cleared = dict.fromkeys(("delay", "power", "minimum", "expansion_cost", "opposite"))
        self.network = derived(
            network, **cleared, supply_at_most=False, coordinates=None, arc_names=None
        )
        self.carries, self.limit_arc = np.arange(network.n_arcs), np.arange(network.n_arcs)
        self.unmet_arcs = self.sale_arcs = self.sold_limit = self._supply_arcs = np.empty(0, int)
        self._split_zones()

    def carried(self) -> sp.csr_array:
        """The matrix that takes flows on all arcs to flows on the user's."""
        arcs = np.flatnonzero(self.carries != NO_ARC)
        shape = self.network.n_arcs, self._asked.n_arcs
        return sp.csr_array((np.ones(len(arcs)), (arcs, self.carries[arcs])), shape)

    def require_loads(self, minimum: Vector) -> None:
        """Make the sum of all K commodities at least ``m`` on an arc.

        After the arc, each commodity must send ``m`` over a second one, and may take back over a
        third what it has not really brought. Together they may take back only ``(K - 1) m``.
        """
        arcs, count = np.flatnonzero(minimum), self.network.n_commodities
        middle, head = self._cut(arcs, "minimum")
        onward = self._add_arcs(middle, head)
        self._add_arcs(head, middle, capacity=max(count - 1, 0) * minimum[arcs])
        lower = np.tile(minimum[arcs], count)
        pairs = np.arange(count).repeat(len(arcs)), np.tile(onward, count)
        forced = Terms(*pairs, 0 * lower, lower, np.full(len(lower), np.inf))
        terms = Terms._make(map(np.concatenate, zip(self.network.terms, forced, strict=True)))
        order = np.lexsort((terms.arc, terms.commodity))
        self._change(terms=Terms._make(column[order] for column in terms))

    def limit_supplies(self) -> None:
        """Each commodity starts at a node of its own, with an arc to each source for its supply."""
        network = self._asked
        names = map(network.commodity_name, range(network.n_commodities))
        start = self._add_nodes(f"{name}:supply" for name in names)
        commodity, node, size = self._terminals()
        sends = size > 0
        self._supply_arcs = self._add_arcs(start[commodity[sends]], node[sends], 0, size[sends])
        self._set_supply(
            np.r_[commodity[~sends], np.arange(len(start))],
            np.r_[node[~sends], start],
            np.r_[size[~sends], network.amount],
        )

    def scarce_supplies(self, arc_price: Vector) -> list[str]:
        """The sources whose limit has a price."""
        arcs = self._supply_arcs[arc_price[self._supply_arcs] > SCARCE * largest(arc_price)]
        return list(dict.fromkeys(str(self.network.nodes[v]) for v in self.network.head[arcs]))

    def price_unmet(self, cost: Vector) -> None:
        """Give each commodity a way round the network, at its own cost.

        Sources and sinks move to copies that flow can only leave, or only enter, so that none can
        take such a way for a part of its journey. Commodities share copies where they can, which
        keeps the shortest-path searches as few as they were.
        """
        network, (commodity, node, size) = self.network, self._terminals()
        sends = size > 0
        sinks, sink = np.unique(node[~sends], return_inverse=True)
        node[~sends] = (ends := self._copies(sinks, "sink"))[sink]
        self._add_arcs(sinks, ends)
        senders = commodity[sends]
        direct = (np.minimum(network.origin, network.destination)[senders] >= 0).all()
        # A copy of a source has one cost for each sink, or else one cost for all its sinks.
        if direct:
            kind = _rank_within(node[sends] * self.network.n_nodes + node[~sends], cost[senders])
        else:
            kind = cost[senders]
        first, source = _distinct(node[sends], kind)
        starts = self._copies(node[sends][first], "source")
        self._add_arcs(starts, node[sends][first])
        node[sends] = starts[source]
        if direct:
            pair = _distinct(node[sends], node[~sends])[0]
            self.unmet_arcs = self._add_arcs(
                node[sends][pair], node[~sends][pair], cost[senders[pair]]
            )
        else:
            hub = self._add_nodes(["unmet"])
            self.unmet_arcs = self._add_arcs(starts, hub.repeat(len(starts)), kind[first])
            self._add_arcs(hub.repeat(len(ends)), ends)
        self._set_supply(commodity, node, size)

    def sell_capacity(self) -> None:
        """Beside each arc whose capacity may grow, put an unlimited one that costs that much more.

        Quadratic costs and a commodity's own terms must see the whole flow, so an arc that has any
        keeps them, and hands its limit to a further arc after it.
        """
        arcs, price = self._for_sale(paired=False)
        network = self.network
        whole = (network.quadratic[arcs] > 0) | np.isin(arcs, network.terms.arc)
        self.limit_arc[arcs[whole]] = self._add_arcs(
            *self._cut(arcs[whole], "capacity"), limit=network.bundle[arcs[whole]]
        )
        self.network.capacity[arcs[whole]], self.network.bundle[arcs[whole]] = np.inf, -1
        limited, network = self.limit_arc[arcs], self.network
        self.sold_limit = network.bundle[limited]
        self.sale_arcs = self._add_arcs(
            network.tail[limited], network.head[limited], network.cost[limited] + price
        )
        self.carries[self.sale_arcs] = self.carries[limited]

    def sell_paired_capacity(self) -> None:
        """Where one purchase serves both directions of a link, each in full.

        Both limits grow by the total demand, which no load exceeds. A new commodity of that size
        takes it all up again, on a path through both limits, except for what it pays to bypass.
        """
        arcs, price = self._for_sale(paired=True)
        if self._asked.opposite is None or not len(arcs):
            return
        first = arcs < self._asked.opposite[arcs]
        arcs, price, most = arcs[first], price[first], self._asked.amount.sum()
        limits = self.network.bundle[arcs], self.network.bundle[self._asked.opposite[arcs]]
        capacity = self.network.bundle_capacity.copy()
        capacity[np.r_[limits]] += most
        self._change(
            bundle_capacity=capacity, capacity=np.append(capacity, np.inf)[self.network.bundle]
        )
        start, middle, end = (self._copies(self.network.tail[arcs], "unbuilt") for _ in range(3))
        self._add_arcs(start, middle, limit=limits[0])
        self._add_arcs(middle, end, limit=limits[1])
        self.sale_arcs = np.r_[self.sale_arcs, np.tile(self._add_arcs(start, end, price), 2)]
        self.sold_limit = np.concatenate([self.sold_limit, *limits])
        entries = np.repeat([most, -most], len(arcs))
        at = np.tile(np.arange(len(arcs)), 2), np.r_[start, end]
        unbuilt = sp.csr_array((entries, at), (len(arcs), self.network.n_nodes))
        unbuilt.eliminate_zeros()
        self._change(supply=sp.vstack([self.network.supply, unbuilt], "csr"), commodity_names=None)

    def _for_sale(self, paired: bool) -> tuple[Indices, Vector]:
        network = self._asked
        assert network.expansion_cost is not None
        offered: Mask = (network.expansion_cost < np.inf) & (network.bundle >= 0)
        arcs = np.flatnonzero(offered & (paired == (network.opposite is not None)))
        return arcs, network.expansion_cost[arcs]

    def _split_zones(self) -> None:
        """Arcs into a zone end at a copy that none leaves, so added arcs need no rule for zones."""
        network = self.network
        zones, arrival = np.flatnonzero(network.is_zone), np.arange(network.n_nodes, dtype=np.int32)
        arrival[zones] = self._copies(zones, "arrival")
        commodity, node, size = self._terminals()
        self._change(head=arrival[network.head], is_zone=np.zeros(self.network.n_nodes, bool))
        self._set_supply(commodity, np.where(size < 0, arrival[node], node), size)

    def _terminals(self) -> tuple[Indices, Indices, Vector]:
        """The commodity, node and size of each supply, in the order of the commodities."""
        entries = self.network.supply.tocoo()
        real = entries.data != 0
        return entries.row[real], entries.col[real].astype(np.int64), entries.data[real]

    def _set_supply(self, commodity: Indices, node: Indices, size: Vector) -> None:
        at = commodity.astype(np.int32), node.astype(np.int32)
        supply = sp.csr_array((size, at), self.network.supply.shape)
        supply.eliminate_zeros()
        self._change(supply=supply)

    def _cut(self, arcs: Indices, role: str) -> tuple[Indices, Indices]:
        """End each arc at a new node. Returns those, and the ends that the arcs had."""
        head = self.network.head.copy()
        ends = head[arcs]
        head[arcs] = middle = self._copies(ends, role)
        self._change(head=head)
        return middle, ends

    def _copies(self, nodes: Indices, role: str) -> Indices:
        return self._add_nodes(f"{self.network.nodes[node]}:{role}" for node in nodes.tolist())

    def _add_nodes(self, labels: Iterable[str]) -> Indices:
        network, supply = self.network, self.network.supply
        nodes = (*network.nodes, *labels)
        self._change(
            nodes=nodes,
            is_zone=np.zeros(len(nodes), bool),
            supply=sp.csr_array(
                (supply.data, supply.indices, supply.indptr), (supply.shape[0], len(nodes))
            ),
        )
        return np.arange(network.n_nodes, len(nodes), dtype=np.int32)

    def _add_arcs(
        self,
        tail: Indices,
        head: Indices,
        cost: Vector | float = 0.0,
        capacity: Vector | None = None,
        limit: Indices | None = None,
    ) -> Indices:
        """Unlimited arcs, unless each has a ``capacity`` of its own or counts against a limit."""
        network, count = self.network, len(tail)
        limits = network.bundle_capacity
        if capacity is not None:
            limit, limits = len(limits) + np.arange(count), np.r_[limits, capacity]
        limit = np.full(count, -1) if limit is None else limit
        added = {"tail": tail, "head": head, "cost": cost, "quadratic": 0.0, "bundle": limit}
        columns = {}
        for name, values in (added | {"capacity": np.append(limits, np.inf)[limit]}).items():
            column = getattr(network, name)
            columns[name] = np.r_[column, np.broadcast_to(values, count).astype(column.dtype)]
        self._change(bundle_capacity=limits, **columns)
        self.carries = np.r_[self.carries, np.full(count, NO_ARC)]
        return network.n_arcs + np.arange(count)

    def _change(self, **changes: Any) -> None:
        self.network = derived(self.network, **changes)


def _distinct(*keys: Any) -> tuple[Indices, Indices]:
    """The first entry with each combination of keys, in sorted order, and each entry's number."""
    _, first, number = np.unique(np.c_[keys], axis=0, return_index=True, return_inverse=True)
    return first, number.ravel()


def _rank_within(group: Indices, value: Vector) -> Vector:
    """For each entry, the number of distinct smaller values in its group."""
    first, number = _distinct(group, value)
    rank = np.arange(len(first)) - np.searchsorted(group[first], group[first])
    return rank[number].astype(float)
