"""Sections 2.2 and 2.3: projections onto the cone, in a norm that lags behind the point.

A change of w is a change of the flows with z held still, plus a multiple of the one direction that
is orthogonal to all of those. So the z column needs a solve, and no place in the factor.
"""

from math import ceil, sqrt
from typing import NamedTuple

import numpy as np

from sparseqp.flow.kapoor_vaidya.cone import FlowCone
from sparseqp.flow.kapoor_vaidya.rank_one import UpdatedCapacityFirst
from sparseqp.linalg import Accuracy, NewtonSystem
from sparseqp.linalg.forms.border import Bordered, Split
from sparseqp.model.arrays import Vector, largest, zeros

LAG = sqrt(2)  # the factor by which an entry of the scale may be off
ACCURACY = 1e-12  # of a projection's equations, each block beside its own terms
REGULARISATION = 1e-30, 1e-30  # none is needed: the conservation rows have full rank


class Move(NamedTuple):
    """A change of x and of w that keeps the equations, with the potentials of its projection."""

    x: Vector
    w: Vector  # the slacks, and then z
    potentials: Vector

    def plus(self, length: float, other: "Move") -> "Move":
        return Move(*(own + length * theirs for own, theirs in zip(self, other, strict=True)))

    def times(self, length: float) -> "Move":
        return Move(*(length * own for own in self))


class Projector:
    """Keeps the paper's D_Delta as ``scale``, and the factor of A1 that goes with it."""

    def __init__(self, cone: FlowCone, linear_solver: str) -> None:
        self._cone, (m, n) = cone, cone.A.shape
        P, split = zeros(n, n), Split(cone.is_arc, np.ones(m, bool))
        inner = UpdatedCapacityFirst(*split.inside(P, cone.A), cone.n_nodes, linear_solver)
        self.system = NewtonSystem(P, cone.A, iter([Bordered(P, cone.A, split, inner)]))
        self.name = inner.name
        self._period, self._age = ceil(sqrt(cone.n_nodes)), 0  # the paper's N^delta
        self._drift, self._factored, self._diagonal = 1.0, np.empty(0), np.empty(0)
        self.forget()

    def forget(self) -> None:
        """Take note that the system's factor is of no use for the next point."""
        self._last: Vector | None = None

    @property
    def scale(self) -> Vector:
        return self._drift * self._factored

    def follow(self, w: Vector) -> None:
        """Steps 1 to 3 of section 2.3. A common factor leaves every projection as it is."""
        last, self._last, self._age = self._last, w, self._age + 1
        if last is not None and self._age < self._period:
            self._drift *= float(np.mean(w / last))
            off = (self.scale <= w / LAG) | (self.scale > LAG * w)
            self._factored[off] = w[off] / self._drift
            before, self._diagonal = self._diagonal, self._cone.diagonal(self._factored[:-1])
            changed = np.flatnonzero(before != self._diagonal)
            if self.system.update_diagonal(changed, self._diagonal[changed]):
                return
        self._drift, self._factored, self._age = 1.0, w.copy(), 0
        self._diagonal = self._cone.diagonal(w[:-1])
        self.system.factor(self._diagonal, REGULARISATION)

    def with_z_still(self, of_slacks: Vector, of_x: Vector | float = 0.0) -> Move:
        """The projection of the gradient that has these two parts."""
        cone, n = self._cone, len(self._cone.lower)
        of_lower, of_upper, of_rows = cone.split(of_slacks)
        weights = self._diagonal[n + cone.n_nodes :]
        force = (of_x + of_lower - of_upper) * (cone.lower < cone.upper)
        rhs = np.r_[force, np.zeros(cone.n_nodes), -weights * of_rows]
        flows = largest(force / self._diagonal[:n]) + largest(rhs[n:])
        tolerance = Accuracy(ACCURACY * largest(force) + 1e-100, ACCURACY * flows + 1e-100)
        solution = self._drift**2 * self.system.solve(rhs, tolerance, insist=False)
        x, potentials, prices = np.split(solution, [n, n + cone.n_nodes])
        rows = weights * (self._drift**2 * of_rows - prices)
        return Move(
            x, np.r_[x[cone.moving], -x[cone.capped], rows, 0.0], potentials / self._drift**2
        )
