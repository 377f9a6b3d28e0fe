"""A checked answer, as the tables and maps read it."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf, nan
from typing import NamedTuple, Self

import numpy as np
import scipy.sparse as sp

from sparseqp.flow.model.decompose import Route, routes
from sparseqp.flow.model.network import Network, bundle_loads, describe_arcs
from sparseqp.flow.model.objectives import OBJECTIVES
from sparseqp.flow.proof.check import FlowErrors, total_cost
from sparseqp.flow.proof.gains import gains
from sparseqp.model.arrays import Vector
from sparseqp.model.errors import InputError
from sparseqp.model.result import Status

FULL = 1 - 1e-3  # of its capacity, the load of a bottleneck
NEGLIGIBLE = 1e-6  # of the worth of all capacity


class Bottleneck(NamedTuple):
    """A shared limit that holds the objective back."""

    name: str
    arcs: tuple[int, ...]  # more than one for a bundle
    load: float
    capacity: float
    price: float  # at an optimum, the gain for each unit of a little more capacity


class Addition(NamedTuple):
    """Capacity that the cheapest plan adds."""

    name: str
    arcs: tuple[int, ...]  # more than one for a bundle, or for both directions of a link
    capacity: float  # before the addition
    added: float
    cost: float


@dataclass(kw_only=True, eq=False, repr=False)
class Answer:
    """The attributes of `FlowResult`, which describes them."""

    status: Status
    objective: float
    bound: float
    errors: FlowErrors
    flows: sp.csr_array
    arc_flow: Vector
    arc_price: Vector
    arc_time: Vector | None = None
    routed: Vector
    share: float
    share_bound: float = inf
    unreachable: list[int] = field(default_factory=list)
    cycle: list[int] = field(default_factory=list)
    network: Network
    goal: str
    method: str
    message: str = ""
    iterations: int = 0
    history: list[dict[str, float]] = field(default_factory=list)
    seconds: float = 0.0
    most_carried: float = nan
    unmet: Vector | None = None
    added_capacity: Vector | None = None
    costs: dict[str, float] | None = None
    _potentials: sp.csr_array | None = None  # those of `Outcome`, which go with the prices
    _posed: "Answer | None" = None  # to the plain problem that stood for a `Question`

    @property
    def cost(self) -> float:
        return total_cost(self.network, self.flows, self.arc_flow)

    def paths(self, commodity: int | None = None) -> Iterator[Route]:
        """Split the flow of one commodity, or of each in turn, into paths and any cycles.

        Examples
        --------
        >>> from sparseqp import flow
        >>> network = Network(["a", "a", "b"], ["c", "b", "c"], 1, [2, 5, 5], [("a", "c", 3)])
        >>> [(path.nodes, round(path.amount, 4)) for path in flow.solve(network).paths(0)]
        [(('a', 'c'), 2.0), (('a', 'b', 'c'), 1.0)]
        """
        every = range(self.network.n_commodities)
        if commodity is not None and commodity not in every:
            raise InputError(f"commodity must be from 0 to {len(every) - 1}; got {commodity!r}")
        return routes(self.network, self.flows, every if commodity is None else [int(commodity)])

    def additions(self) -> list[Addition]:
        """Where capacity is added, by falling cost."""
        network, added, found = self.network, self.added_capacity, []
        if added is None or network.expansion_cost is None:
            return []
        together: dict[int, list[int]] = {}
        for arc in np.flatnonzero(added).tolist():
            partner = arc if network.opposite is None else network.opposite[arc]
            together.setdefault(min(network.bundle[[arc, partner]]), []).append(arc)
        for arcs in together.values():
            size, price = float(added[arcs[0]]), float(network.expansion_cost[arcs[0]])
            figures = float(network.capacity[arcs[0]]), size, size * price
            found.append(Addition(describe_arcs(network, arcs), tuple(arcs), *figures))
        return sorted(found, key=lambda addition: -addition.cost)

    def bottlenecks(self) -> list[Bottleneck]:
        """The limits that would gain something if raised, by falling gain times capacity.

        Without an optimum they are the full limits that have a price; when the demand does not
        fit, those of the proof.
        """
        return list(self._bottlenecks)

    @cached_property
    def _bottlenecks(self) -> list[Bottleneck]:
        network, capacity = self.network, self.network.bundle_capacity
        limited = np.flatnonzero(network.bundle >= 0)
        arcs = limited[network.bundle[limited].argsort(kind="stable")]
        start = np.searchsorted(network.bundle[arcs], np.arange(len(capacity) + 1))
        price, load = self.arc_price[arcs[start[:-1]]], bundle_loads(network, self.arc_flow)
        worth = price * (capacity if self.arc_time is None else load)  # the delay to all traffic
        binding = (load >= FULL * capacity) | (self.status == Status.INFEASIBLE)
        binding &= worth > NEGLIGIBLE * worth.sum()
        if self.status == Status.OPTIMAL and self.goal in OBJECTIVES and binding.any():
            price = (self._posed or self)._gains()[: len(capacity)]
            worth = price * capacity
            binding &= worth > 0
        found = []
        for k in sorted(np.flatnonzero(binding).tolist(), key=lambda k: -worth[k]):
            members = tuple(arcs[start[k] : start[k + 1]].tolist())
            figures = float(load[k]), float(capacity[k]), float(price[k])
            found.append(Bottleneck(" + ".join(map(network.arc_name, members)), members, *figures))
        return found

    def _noted(self, note: str) -> Self:
        return replace(self, message="; ".join(filter(None, [self.message, note])))

    def _gains(self) -> Vector:
        """An interior point leaves each limit some slack and some price; the larger one is real."""
        network, capacity = self.network, self.network.bundle_capacity
        price = np.zeros(len(capacity) + 1)
        price[network.bundle] = self.arc_price
        price = price[:-1]
        worth, slack = price * capacity, capacity - bundle_loads(network, self.arc_flow)
        least_slack = np.clip(10 * worth / worth.sum(), NEGLIGIBLE, 1 - FULL)
        full = (slack <= least_slack * capacity) & (capacity > 0)
        noise = abs(self.objective - self.bound) + 1e-12 * abs(self.objective)
        priced = full & (worth > noise) & (worth > NEGLIGIBLE * worth.sum())
        if not priced.any():
            return 0 * price
        return gains(network, self.goal, self.flows, price, self._potentials, full, priced)
