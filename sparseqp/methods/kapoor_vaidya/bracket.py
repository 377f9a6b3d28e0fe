"""The iterate, whose value only falls, and a dual point that bounds the optimum from below.

The paper has no multipliers. Those of its local problems solve the dual equations, though they
need not have the right signs; the dual point moves among them as far as it stays inside.
"""

from collections.abc import Sequence

import numpy as np

from sparseqp.methods.kapoor_vaidya.potential import Span, least_potential
from sparseqp.methods.pairs import Interior
from sparseqp.methods.starts.central import Path
from sparseqp.model.arrays import Vector, largest

EXACTNESS = 1e-7  # of the solves: f falls only if the steps keep to the equations
REPAIR = 0.5  # the most that restoring the equations may change a slack by, relatively
DUAL_WEIGHT = 2.0  # of ln(gap) in the multipliers' potential, as a multiple of N


class Bracket:
    """A strictly feasible point, strictly feasible multipliers, and the gap between their values.

    Attributes
    ----------
    at : Interior
        The iterate, with those multipliers.
    value, gap : float
        The objective f at the iterate, and how far below it the optimum can be.
    """

    def __init__(self, path: Path) -> None:
        self.newton, self._problem = path.newton, path.pairs.problem
        self.newton.share = EXACTNESS
        self.size = len(path.pairs)  # the paper's N
        self.at = path.start
        self._tangent = path.start.variables  # the multipliers balance the gradient here
        self._measure()

    def _measure(self) -> None:
        problem, variables = self._problem, self.at.variables
        apart = variables - self._tangent
        self._bent = problem.P @ apart
        self.gap = float(self.at.x @ self.at.z + apart @ self._bent / 2)
        self.value = float(variables @ (problem.P @ variables / 2 + problem.q)) + problem.offset

    def potential(self, height: float, weight: float) -> float:
        """``N ln(f - g) - sum ln z``, where ``height`` is f - g and ``weight`` takes N's place."""
        return float(weight * np.log(max(height, 0.0)) - np.log(self.at.x).sum())

    def directions(self, multiplier: float, scaling: Vector) -> list[Interior]:
        """s0 and s1, for a factor that was made with the slacks ``scaling``.

        The point that minimises f on an ellipsoid with this multiplier is ``s0 + nu s1`` away.
        The same factor raises the bound, and takes out the infeasibility that rounding has left.
        """
        at = self.at
        descent, repair = self.newton.split_step(at, -scaling * at.z)
        centering = self.newton.step(at, multiplier * scaling / at.x, restore=False)
        self._raise_bound(descent, centering)
        self.move([repair], np.array([REPAIR / max(REPAIR, largest(repair.x / at.x))]))
        return [descent, centering]

    def span(self, steps: Sequence[Interior]) -> Span:
        """How f and the slacks change along some steps.

        The multipliers stand in for the gradient, most of which would cancel.
        """
        slacks, moves = np.array([s.x for s in steps]), np.array([s.variables for s in steps])
        slope = slacks @ self.at.z + moves @ self._bent
        return Span(slope, moves @ (self._problem.P @ moves.T), slacks / self.at.x)

    def move(self, steps: Sequence[Interior], amounts: Vector) -> None:
        at = self.at
        self.at = at._replace(
            x=at.x + amounts @ [step.x for step in steps],
            variables=at.variables + amounts @ [step.variables for step in steps],
        )
        self._measure()

    def return_to(self, earlier: Interior) -> None:
        """Go back to an earlier iterate, but keep the multipliers."""
        self.at = self.at._replace(x=earlier.x, variables=earlier.variables)
        self._measure()

    def _raise_bound(self, descent: Interior, centering: Interior) -> None:
        """Move the multipliers towards those of s0 and s1, to the least potential of their own."""
        at = self.at
        duals = np.array([descent.z, centering.z])
        moves = np.array([at.variables + descent.variables - self._tangent, centering.variables])
        slope = duals @ at.x - moves @ self._bent
        span = Span(slope, moves @ (self._problem.P @ moves.T), duals / at.z)
        amounts = least_potential(span, self.gap, DUAL_WEIGHT * self.size)
        self.at = at._replace(z=at.z + amounts @ duals, y=at.y + amounts @ [descent.y, centering.y])
        self._tangent = self._tangent + amounts @ moves
        self._measure()
