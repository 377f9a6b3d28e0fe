"""The paths found so far, and the flow on them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from sparseqp.flow.paths.pricing import Offer
from sparseqp.model.arrays import Indices, Mask, Vector


@dataclass(frozen=True)
class Pool:
    """Paths sorted by demand. Every demand has one; an empty path holds demand that is not met."""

    demand: Indices
    arcs: sp.csr_array  # paths x arcs
    flow: Vector

    @classmethod
    def first_of(cls, offer: Offer, amount: Vector) -> Pool:
        """Each demand wholly on the one path that it is offered."""
        order = np.argsort(offer.demand)
        return cls(offer.demand[order], offer.arcs[order], amount)

    @cached_property
    def first(self) -> Indices:
        """Demand k has the paths from ``first[k]`` up to ``first[k + 1]``."""
        return np.append(0, np.bincount(self.demand).cumsum())

    @property
    def spares(self) -> int:
        """The number of paths beyond one for each demand."""
        return len(self.demand) - len(self.first) + 1

    @cached_property
    def is_empty(self) -> Mask:
        return np.diff(self.arcs.indptr) == 0

    @cached_property
    def arc_flow(self) -> Vector:
        return self.flow @ self.arcs

    def lengths(self, arc_length: Vector, reach: float) -> Vector:
        """The length of each path, where that of an empty one is ``reach``."""
        return np.where(self.is_empty, reach, self.arcs @ arc_length)

    def worst(self, arc_value: Vector) -> Vector:
        """The largest value along each path; 0 for an empty one."""
        worst, real = np.zeros(len(self.flow)), ~self.is_empty
        worst[real] = np.maximum.reduceat(arc_value[self.arcs.indices], self.arcs.indptr[:-1][real])
        return worst

    def least(self, values: Vector) -> Vector:
        """For each demand, the least value among its paths."""
        return np.minimum.reduceat(values, self.first[:-1])

    def with_flow(self, flow: Vector) -> Pool:
        return Pool(self.demand, self.arcs, flow)

    def with_only(self, keep: Mask) -> Pool:
        """The same paths, with each demand's flow moved in proportion to those that are kept."""
        flow = self.flow * keep
        growth = np.bincount(self.demand, self.flow) / np.bincount(self.demand, flow)
        return self.with_flow(flow * growth[self.demand])

    def renewed(self, keep: Mask, offer: Offer) -> Pool:
        """The paths to keep, which must include some of each demand's flow, and those on offer."""
        demand = np.append(self.demand, offer.demand)
        flow = np.append(self.with_only(keep).flow, np.zeros(len(offer.demand)))
        chosen = np.append(np.flatnonzero(keep), np.arange(len(keep), len(demand)))
        chosen = chosen[np.lexsort((-flow[chosen], demand[chosen]))]
        arcs = sp.vstack([self.arcs, offer.arcs], format="csr")
        return Pool(demand[chosen], arcs[chosen], flow[chosen])

    def commodity_flows(self) -> sp.csr_array:
        """Demands x arcs."""
        paths = np.arange(len(self.flow), dtype=np.int32)
        flows = sp.csr_array((self.flow, paths, self.first.astype(np.int32))) @ self.arcs
        flows.sort_indices()
        return flows
