"""Karmarkar's iteration on Problem MF, with a lower bound that slides up to the optimum."""

import numpy as np

from sparseqp.flow.kapoor_vaidya.cone import FlowCone
from sparseqp.flow.kapoor_vaidya.projection import Move, Projector
from sparseqp.model.arrays import Vector

ALPHA = 0.25  # Karmarkar's step, as a radius in the norm of the scale
REACH = 0.99  # of the way to the boundary, for a longer one
BISECTIONS = 30
FAR_BELOW = 1e6  # times the size of the start's cost: the first bound, which only steers


class Projective:
    """A point strictly inside the cone, with z = 1, and the best bound with its multipliers.

    Each step lowers the potential ``N log(cost - bound z) - sum log w``. The paper's has the length
    `ALPHA`; a long one goes on along the same direction for as long as the potential falls.
    """

    def __init__(self, cone: FlowCone, linear_solver: str, long_steps: bool = True) -> None:
        self.cone, self.projector, self._long = cone, Projector(cone, linear_solver), long_steps
        self.x, self.w = cone.start, np.append(cone.slacks(cone.start), 1.0)
        self.bound = -FAR_BELOW * float(abs(cone.cost) @ abs(self.x))
        self.potentials, self.multipliers = np.zeros(cone.n_nodes), np.zeros(len(self.w) - 1)

    @property
    def gap(self) -> float:
        return float(self.cone.cost @ self.x) - self.bound

    @property
    def potential(self) -> float:
        return float(len(self.w) * np.log(self.gap) - np.log(self.w).sum())

    def direction(self) -> Move:
        """Step 1 of section 2.2: the steepest descent within the simplex, of unit length."""
        cone, projector, w = self.cone, self.projector, self.w
        projector.follow(w)
        scale, none = projector.scale, np.zeros(len(w) - 1)
        # The part of the cost that the potentials explain would only add rounding.
        reduced = cone.cost - cone.A[: cone.n_nodes].T @ self.potentials
        cost = projector.with_z_still(none, reduced)
        total = projector.with_z_still(1 / w[:-1])  # of the paper's row e'w = 0
        lagging = not np.array_equal(scale, w)
        along = projector.with_z_still((w / scale**2)[:-1]) if lagging else total
        outward = Move(self.x, w, 0 * self.potentials).plus(-1, along)
        square = float(np.square(outward.w / scale).sum())
        outward_cost = float(cone.cost @ self.x - reduced @ along.x)
        total = total.plus((outward.w / w).sum() / square, outward)
        # What projection takes off the barrier's gradient is a combination of the equations. It is
        # nothing unless the scale lags, and then it is what makes a central point's multipliers
        # positive.
        lag = total.times(-1)._replace(w=scale**2 / w - total.w)
        self._slide(cost.plus(self.gap / len(w), lag), outward, outward_cost, square)
        cost = cost.plus((outward_cost - self.bound) / square, outward)
        move = cost.plus(-(cost.w / w).sum() / (total.w / w).sum(), total)
        return move.times(-1 / float(np.linalg.norm(move.w / scale)))

    def _slide(self, cost: Move, outward: Move, outward_cost: float, square: float) -> None:
        """Raise the bound to the greatest value whose projected objective has no negative entry.

        That projection is then a feasible dual point (Todd and Burrell, 1986).
        """
        scale, rises = self.projector.scale, outward.w > 0
        length = float((-cost.w[rises] / outward.w[rises]).max())
        projected = cost.plus(length, outward)
        multipliers = projected.w / scale**2
        bound = outward_cost - length * square + multipliers[-1]
        if (projected.w[~rises] >= 0).all() and self.bound < bound < self.bound + self.gap:
            self.bound, self.multipliers = bound, np.maximum(multipliers[:-1], 0)
            self.potentials = self.potentials + projected.potentials

    def step(self, move: Move) -> None:
        """Steps 2 and 3."""
        change = move.w / self.w
        slope = (self.cone.cost @ move.x - self.bound * move.w[-1]) / self.gap
        length = _least_potential(slope, change) if self._long else ALPHA
        w = self.w + length * move.w
        self.x, self.w = (self.x + length * move.x) / w[-1], w / w[-1]


def _least_potential(slope: float, change: Vector) -> float:
    """The length at which the potential turns, given the relative changes of the gap and of w."""
    short, long = ALPHA, REACH / max(-change.min(), -slope)
    for _ in range(BISECTIONS):
        length = (short + long) / 2
        falls = len(change) * slope / (1 + length * slope) < (change / (1 + length * change)).sum()
        short, long = (length, long) if falls else (short, length)
    return short
