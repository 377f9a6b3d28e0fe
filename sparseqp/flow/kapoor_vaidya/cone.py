"""Problem MF (section 2.1): the arc-node LP made homogeneous, with a point strictly inside.

Its variables w are the distances from all limits, here called *slacks*, and z, which multiplies
every right-hand side. Any positive multiple of a point is the same flow, so z = 1 stands in for the
paper's last row. The paper's return edges carry the demand that is not met. Here one more variable
does, the last of x: the share of the start's imbalance that remains, at a penalty.
"""

import numpy as np
import scipy.sparse as sp

from sparseqp.flow.model.arcnode import ArcNode
from sparseqp.flow.model.objectives import MAX_CONCURRENT, least_flow
from sparseqp.linalg import PINNED
from sparseqp.model.arrays import Vector, canonical, largest
from sparseqp.model.residuals import Point

PENALTY = 10.0  # times the cost of taking every imbalance along the dearest conceivable path


class FlowCone:
    """``Nx = b``, ``Cx <= c`` and ``lower <= x <= upper``, in units of the largest cost and supply.

    The slacks are those of the lower bounds, of the upper bounds and of the rows, in that order.
    """

    def __init__(self, layout: ArcNode) -> None:
        problem, self.n_nodes = layout.problem, layout.n_conservation
        self.flow_unit, self.cost_unit = largest(layout.supply) or 1.0, largest(problem.q) or 1.0
        networks = layout.networks()
        self.label, self.is_arc = networks.label[: self.n_nodes], np.append(networks.is_arc, False)
        self.limit = problem.u / self.flow_unit
        C = problem.A[self.n_nodes :]
        is_limited = (problem.ub < np.inf) | (C.sum(axis=0) > 0) | ~networks.is_arc
        lower, upper = problem.lb, np.where(is_limited, problem.ub, _ample_flow(layout))
        self.lower = np.append(lower / self.flow_unit, 0.0)
        self.upper = np.append(upper / self.flow_unit, np.inf)
        self.moving = np.flatnonzero(self.lower < self.upper)
        self.capped = np.flatnonzero((self.lower < self.upper) & (self.upper < np.inf))
        self._parts = np.cumsum([len(self.moving), len(self.capped)])
        x, unmet = self._small_flows(problem.A, C)
        self.A = canonical(sp.hstack([problem.A, unmet[:, None]]))
        penalty = PENALTY * layout.network.n_nodes * max(abs(unmet).sum(), 1.0)
        self.cost = np.append(problem.q / self.cost_unit, penalty)
        self.start = np.append(x, 1.0)

    def _small_flows(self, A: sp.csc_array, C: sp.csc_array) -> tuple[Vector, Vector]:
        """Flows that use half of every limit at most, and what the rows lack for them."""
        lower, upper, capacity = self.lower[:-1], self.upper[:-1], self.limit[self.n_nodes :]
        crowding = C.T @ (C.sum(axis=1) / capacity)
        x = lower + np.maximum(np.minimum(1 / np.maximum(crowding, 1), upper - lower), 0) / 2
        unmet = self.limit - A @ x
        unmet[self.n_nodes :] = np.minimum(unmet[self.n_nodes :] - capacity / 4, 0)
        return x, unmet

    def slacks(self, x: Vector) -> Vector:
        rows = (self.limit - self.A @ x)[self.n_nodes :]
        return np.r_[(x - self.lower)[self.moving], (self.upper - x)[self.capped], rows]

    def split(self, of_slacks: Vector) -> tuple[Vector, Vector, Vector]:
        """The parts for lower and upper bounds, with 0 where there is none, and for the rows."""
        of_lower, of_upper = np.zeros((2, len(self.lower)))
        of_lower[self.moving], of_upper[self.capped], of_rows = np.split(of_slacks, self._parts)
        return of_lower, of_upper, of_rows

    def diagonal(self, scale: Vector) -> Vector:
        """That of the Newton system which projects in the norm of ``slacks / scale``."""
        of_lower, of_upper, of_rows = self.split(scale**-2.0)
        h = np.where(self.lower < self.upper, of_lower + of_upper, PINNED)
        return np.r_[h, np.zeros(self.n_nodes), 1 / of_rows]

    def point(self, x: Vector, potentials: Vector, multipliers: Vector) -> Point:
        """In the terms of the arc-node problem, given the multipliers of the slacks."""
        of_lower, of_upper, of_rows = self.split(multipliers * self.cost_unit)
        y = np.r_[-self.cost_unit * potentials, of_rows]
        return Point(self.flow_unit * x[:-1], y, (of_upper - of_lower)[:-1])


def _ample_flow(layout: ArcNode) -> float:
    """More than some optimum has on any arc. Without such a bound a free cycle has no centre."""
    network, pairs = layout.network, layout.pairs
    limits = np.r_[network.bundle_capacity, pairs.lower, pairs.upper]
    total, supplies = limits[limits < np.inf].sum(), abs(layout.supply).sum()
    share = max(total / least_flow(network), 1) if layout.objective == MAX_CONCURRENT else 1
    return float(2 * (total + share * supplies))
