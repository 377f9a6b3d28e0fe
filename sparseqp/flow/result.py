"""What `flow.solve` returns."""

from math import inf, isnan
from typing import Any

from sparseqp.flow.io.export import write_table
from sparseqp.flow.io.plot import plot_map
from sparseqp.flow.model.network import describe_arcs, some
from sparseqp.flow.model.objectives import MAX_CONCURRENT, MAX_FLOW, MIN_COST
from sparseqp.flow.proof.answer import Answer
from sparseqp.flow.proof.answer import Bottleneck as Bottleneck  # as release 0.1.0 pickles it
from sparseqp.io.text import FilePath
from sparseqp.model.result import Status, Summarised


class FlowResult(Answer, Summarised):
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
        The load, and the price that proves the bound. More capacity gains no more than its price;
        `bottlenecks` tells what it does gain. When infeasible, the demand costs more to route at
        these prices than all capacity is worth.
    arc_time : (arcs,) ndarray or None
        In a traffic assignment, the time of each arc at its load. There the objective is Beckmann's
        or the total time, and the paths in use are the shortest at cost plus ``arc_price``.
    cost : float
        What the flows cost, whichever the objective.
    routed : (commodities,) ndarray
        How much of each commodity is carried.
    share, share_bound : float
        The part of the demand that is carried. When infeasible, and for max-concurrent, no
        multiple of the demand above ``share_bound`` fits.
    most_carried : float
        The most that can be carried in all. It is known for max-flow, when infeasible, and for
        max-concurrent if a commodity has no route; otherwise it is NaN.
    unreachable : list of int
        The commodities that have no route at all.
    cycle : list of int
        When the cost is unbounded, the arcs of a cycle that gains without limit.
    unmet : (commodities,) ndarray
        With ``unmet_cost``, how much of each commodity is left unserved; else None.
    added_capacity : (arcs,) ndarray
        With an ``expansion_cost``, the capacity to add, which `additions` lists; else None.
    costs : dict
        With either of those, the parts of the objective; else None.
    network : Network
        As solved, with the demand scaled.
    goal, method, message : str
        The ``objective`` that was asked for, the method that ran, and any remark.
    iterations, history, seconds
        A record of ``history`` has ``iteration``, ``seconds``, ``objective``, ``bound``, ``gap``
        and the method's own figures.
    """

    def write_csv(self, path: FilePath, table: str = "arcs") -> None:
        """Write the table "arcs", "demands", "supplies", "flows" or "paths"."""
        write_table(self, path, table)

    def plot(self, path: FilePath | None = None) -> Any:
        """A map of arc use, as a matplotlib figure; saved if a path is given."""
        return plot_map(self, path)

    def _summary(self) -> list[tuple[str, str]]:
        network = self.network
        rows = {
            "status": str(self.status),
            "objective": f"{self.objective:.10g} ({self.goal})",
            "bound": f"{self.bound:.10g}" * (abs(self.objective) < inf),
            "costs": ", ".join(f"{part} {cost:.7g}" for part, cost in (self.costs or {}).items()),
            "carried": self._carried(),
            "capacity added": some([addition.name for addition in self.additions()]),
            "total time": "" if self.arc_time is None else f"{self.arc_time @ self.arc_flow:.10g}",
            "in all": self._in_all(),
            "cost": f"{self.cost:.10g}" if self._ignores_cost and self.cost else "",
            "errors": str(self.errors) * (self.flows.nnz > 0 or any(self.errors)),
            "no route": some([network.commodity_name(k) for k in self.unreachable]),
            "free cycle": ", ".join(describe_arcs(network, [arc]) for arc in self.cycle),
            "bottlenecks": some([describe_arcs(network, at.arcs) for at in self.bottlenecks()]),
            "iterations": f"{self.iterations} in {self.seconds:.3g} s",
            "method": self.method,
            "note": "; ".join(filter(None, [network.note, self.message])),
        }
        return [(label, text) for label, text in rows.items() if text]

    def _carried(self) -> str:
        if self.network.seeks_max_flow:
            return ""
        if self.goal == MAX_FLOW or (self.unmet is not None and self.objective < inf):
            return f"{100 * self.share:.6g}% of the demand"
        if self.goal == MIN_COST and self.status == Status.INFEASIBLE and not isnan(self.share):
            return (
                f"{100 * self.share:.7g}% of every demand fits, "
                f"and provably no more than {100 * self.share_bound:.7g}%"
            )
        return ""

    @property
    def _ignores_cost(self) -> bool:
        return self.goal in (MAX_FLOW, MAX_CONCURRENT) or self.status == Status.INFEASIBLE

    def _in_all(self) -> str:
        if self.goal == MAX_FLOW or isnan(self.most_carried):
            return ""
        most, total = self.most_carried, self.network.amount.sum()
        return f"{most:.6g} of {total:.6g} can be carried ({100 * most / total:.6g}%)"
