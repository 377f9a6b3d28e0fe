"""The paths found so far, and the flow on them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from sparseqp.flow.paths.pricing import Offer
from sparseqp.flow.paths.pricing._routes import Routes
from sparseqp.model.arrays import Indices, Mask, Vector


@dataclass(frozen=True)
class Pool:
    """Paths sorted by demand. Every demand has one; an empty path holds demand that is not met."""

    demand: Indices
    routes: Routes
    flow: Vector
    n_arcs: int

    @classmethod
    def first_of(cls, offer: Offer, amount: Vector, n_arcs: int) -> Pool:
        """Each demand wholly on the one path that it is offered."""
        order = np.argsort(offer.demand)
        return cls(offer.demand[order], offer.routes.chosen(order), amount, n_arcs)

    @cached_property
    def first(self) -> Indices:
        """Demand k has the paths from ``first[k]`` up to ``first[k + 1]``."""
        return np.append(0, np.bincount(self.demand).cumsum())

    @property
    def spares(self) -> int:
        """The number of paths beyond one for each demand."""
        return len(self.demand) - len(self.first) + 1

    @property
    def is_empty(self) -> Mask:
        return self.routes.hops == 0

    @cached_property
    def arc_flow(self) -> Vector:
        return self.routes.arc_flow(self.flow, self.n_arcs)

    def lengths(self, arc_length: Vector, reach: float) -> Vector:
        """The length of each path, where that of an empty one is ``reach``."""
        return np.where(self.is_empty, reach, self.routes.totals(arc_length))

    def least(self, values: Vector) -> Vector:
        """For each demand, the least value among its paths."""
        return np.minimum.reduceat(values, self.first[:-1])

    def with_flow(self, flow: Vector) -> Pool:
        return replace(self, flow=flow)

    def renewed(self, keep: Mask, offer: Offer) -> Pool:
        """The paths to keep and those on offer, with each demand's fullest first.

        The flow of the others moves in proportion to those kept, which must carry some.
        """
        kept = self.flow * keep
        kept *= (np.bincount(self.demand, self.flow) / np.bincount(self.demand, kept))[self.demand]
        demand = np.append(self.demand, offer.demand)
        flow = np.append(kept, np.zeros(len(offer.demand)))
        chosen = np.append(np.flatnonzero(keep), np.arange(len(keep), len(demand)))
        chosen = chosen[np.lexsort((-flow[chosen], demand[chosen]))]
        routes = self.routes.chosen(chosen, offer.routes)
        return Pool(demand[chosen], routes, flow[chosen], self.n_arcs)

    def commodity_flows(self) -> sp.csr_array:
        """Demands x arcs."""
        entries = self.routes.summed(self.first, self.flow, self.n_arcs)
        return sp.csr_array(entries, (len(self.first) - 1, self.n_arcs))
