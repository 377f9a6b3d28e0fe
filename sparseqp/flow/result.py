"""What `flow.solve` returns."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from math import inf, isnan
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from sparseqp.flow.check import FlowErrors
from sparseqp.flow.decompose import Route, routes
from sparseqp.flow.network import Network, bundle_loads
from sparseqp.flow.task import MAX_FLOW, MIN_COST
from sparseqp.model.arrays import Vector
from sparseqp.model.errors import InputError
from sparseqp.model.result import Status, Summarised

if TYPE_CHECKING:
    from sparseqp.io.text import FilePath

FULL = 1 - 1e-3  # of its capacity, the load of a bottleneck
NEGLIGIBLE = 1e-6  # of the worth of all capacity
NAMES_SHOWN = 5


class Bottleneck(NamedTuple):
    """A shared limit that holds the objective back."""

    name: str
    arcs: tuple[int, ...]  # more than one for a bundle
    load: float
    capacity: float
    price: float


@dataclass(kw_only=True, eq=False, repr=False)
class FlowResult(Summarised):
    """The answer for a `Network`. Every figure is worked out again from the flows and prices.

    Attributes
    ----------
    status : Status
    objective : float
        The cost, the total flow or the share. Infinite when infeasible or unbounded.
    bound : float
        What the prices prove: no flow has a better objective.
    errors : FlowErrors
        The relative ``imbalance``, ``overload`` and ``gap``.
    flows : (commodities, arcs) csr_array
        In the network's order. When infeasible, they carry the share that fits.
    arc_flow, arc_price : (arcs,) ndarray
        The load, and what one more unit of capacity would gain. When infeasible, the prices are
        the proof: at them, the demand costs more to route than all capacity is worth.
    routed : (commodities,) ndarray
        How much of each commodity is carried.
    share, share_bound : float
        The part of the demand that is carried. When infeasible, and for max-concurrent, no
        multiple of the demand above ``share_bound`` fits.
    unreachable : list of int
        The commodities that have no route at all.
    cycle : list of int
        When the cost is unbounded, the arcs of a cycle that gains without limit.
    network : Network
        As solved, with the demand scaled.
    goal, method, message : str
        The ``objective`` that was asked for, the method that ran, and any remark.
    iterations, history, seconds
        A record of ``history`` has ``iteration``, ``seconds``, ``objective``, ``bound``, ``gap``
        and the method's own figures.
    """

    status: Status
    objective: float
    bound: float
    errors: FlowErrors
    flows: sp.csr_array
    arc_flow: Vector
    arc_price: Vector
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

    def bottlenecks(self) -> list[Bottleneck]:
        """The full limits that have a price, by falling price times capacity."""
        network, capacity = self.network, self.network.bundle_capacity
        limited = np.flatnonzero(network.bundle >= 0)
        arcs = limited[network.bundle[limited].argsort(kind="stable")]
        start = np.searchsorted(network.bundle[arcs], np.arange(len(capacity) + 1))
        price, load = self.arc_price[arcs[start[:-1]]], bundle_loads(network, self.arc_flow)
        worth = price * capacity
        binding = (load >= FULL * capacity) | (self.status == Status.INFEASIBLE)
        binding &= worth > NEGLIGIBLE * worth.sum()
        found = []
        for k in sorted(np.flatnonzero(binding).tolist(), key=lambda k: -worth[k]):
            members = tuple(arcs[start[k] : start[k + 1]].tolist())
            figures = float(load[k]), float(capacity[k]), float(price[k])
            found.append(Bottleneck(" + ".join(map(network.arc_name, members)), members, *figures))
        return found

    def write_csv(self, path: FilePath, table: str = "arcs") -> None:
        """Write the table "arcs", "demands", "flows" or "paths"."""
        from sparseqp.flow.export import write_table

        write_table(self, path, table)

    def plot(self, path: FilePath | None = None) -> Any:
        """A map of arc use, as a matplotlib figure; saved if a path is given."""
        from sparseqp.flow.plot import plot_map

        return plot_map(self, path)

    def _summary(self) -> list[tuple[str, str]]:
        network = self.network
        rows = {
            "status": str(self.status),
            "objective": f"{self.objective:.10g} ({self.goal})",
            "bound": f"{self.bound:.10g}" * (abs(self.objective) < inf),
            "carried": self._carried(),
            "errors": str(self.errors) * (self.flows.nnz > 0 or any(self.errors)),
            "no route": _some([network.commodity_name(k) for k in self.unreachable]),
            "free cycle": ", ".join(map(network.arc_name, self.cycle)),
            "bottlenecks": _some([limit.name for limit in self.bottlenecks()]),
            "iterations": f"{self.iterations} in {self.seconds:.3g} s",
            "method": self.method,
            "note": "; ".join(filter(None, [network.note, self.message])),
        }
        return [(label, text) for label, text in rows.items() if text]

    def _carried(self) -> str:
        if self.goal == MAX_FLOW:
            return f"{100 * self.share:.6g}% of the demand"
        if self.goal == MIN_COST and self.status == Status.INFEASIBLE and not isnan(self.share):
            return (
                f"{100 * self.share:.7g}% of every demand fits, "
                f"and provably no more than {100 * self.share_bound:.7g}%"
            )
        return ""


def _some(names: list[str]) -> str:
    more = len(names) - NAMES_SHOWN
    return ", ".join(names[:NAMES_SHOWN]) + f" and {more:,} more" * (more > 0)
