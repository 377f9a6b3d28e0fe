"""A problem as the primal-dual papers see it: complementary pairs x, z > 0 and Newton steps.

Each finite limit gives a pair: its slack x and its multiplier z. In standard form these
are the papers' own x and z. Any other problem takes the same steps as its standard form would,
but with the slacks eliminated from the Newton system, and with no free variable split in two.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from sparseqp.linalg import PINNED, Accuracy, NewtonSystem
from sparseqp.model.arrays import Vector, largest
from sparseqp.model.problem import Problem, stacked_limits
from sparseqp.model.residuals import Point

EPSILON = float(np.finfo(float).eps)
SHARE = 1e-2  # of mu: what the residual of a solve may do to a product


class Interior(NamedTuple):
    """An iterate, or a step from one."""

    x: Vector
    z: Vector
    variables: Vector
    y: Vector  # the multipliers of the equations; 0 for the other rows

    def moved(self, step: "Interior", length: float = 1.0) -> "Interior":
        return Interior(*(mine + length * change for mine, change in zip(self, step, strict=True)))


class LimitPairs:
    """The limits of a problem that are neither infinite nor equations; the lower ones first."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        lower, upper = stacked_limits(problem)
        self.fixed = lower == upper
        floors, ceilings = (np.flatnonzero(np.isfinite(s) & ~self.fixed) for s in (lower, upper))
        self.owner = np.concatenate([floors, ceilings])  # positions in (variables, rows)
        self.sign = np.repeat([1.0, -1.0], [len(floors), len(ceilings)])
        self._limit = np.concatenate([lower[floors], upper[ceilings]])

    def __len__(self) -> int:
        return len(self.owner)

    def slacks(self, activity: Vector) -> Vector:
        return self.sign * (activity[self.owner] - self._limit)

    def summed(self, values: Vector) -> Vector:
        """For each variable and row, the sum over its pairs."""
        return np.bincount(self.owner, values, len(self.fixed)).astype(float, copy=False)

    def multipliers(self, at: Interior) -> Vector:
        """Those of the bounds and then of the rows, in the project's signs."""
        stacked = self.summed(-self.sign * at.z)
        stacked[self.problem.n :] += at.y
        return stacked

    def point(self, at: Interior) -> Point:
        problem, n = self.problem, self.problem.n
        z, y = np.split(self.multipliers(at), [n])
        if self.fixed[:n].any():
            balance = -(problem.P @ at.variables + problem.q + problem.A.T @ y)
            z = np.where(self.fixed[:n], balance, z)
        return Point(at.variables, y, z)


class Newton:
    """Solves (3.1) of Monteiro and Adler: ``z dx + x dz = change``, with feasibility kept."""

    def __init__(self, pairs: LimitPairs, system: NewtonSystem) -> None:
        self._pairs, self.system = pairs, system
        self.share = SHARE  # of the mean product: how much a step's residuals may show in one
        self._n = n = pairs.problem.n
        self._equations = pairs.fixed[n:]
        self._right_side = np.where(self._equations, pairs.problem.u, 0.0)

    def factor(self, x: Vector, z: Vector) -> None:
        """Take the Jacobian at x and z, which need only be near the iterate."""
        self.system.factor(self._take(x, z))

    def try_update(self, x: Vector, z: Vector) -> bool:
        """As `factor`, by low-rank changes. False if those do not pay: then `factor` is due."""
        before = self._diagonal
        changed = np.flatnonzero(self._take(x, z) != before)
        return not len(changed) or self.system.update_diagonal(changed, self._diagonal[changed])

    def step(self, at: Interior, change: Vector, restore: bool = True) -> Interior:
        """The step that changes the products by ``change``, to first order.

        If ``restore``, it also takes out the infeasibility that rounding has left in ``at``. Of
        several steps that are to be added up, one should.
        """
        multipliers = self._pairs.multipliers(at)
        rhs, drift = self._infeasibility(at, multipliers) if restore else (0.0, 0.0)
        return self._solve(change, rhs, drift, self._tolerance(at, multipliers))

    def split_step(self, at: Interior, change: Vector) -> tuple[Interior, Interior]:
        """`step` in two parts: one along the primal equations, and one that restores them."""
        multipliers = self._pairs.multipliers(at)
        rhs, drift = self._infeasibility(at, multipliers)
        dual = np.where(np.arange(len(rhs)) < self._n, rhs, 0.0)
        solve = partial(self._solve, tolerance=self._tolerance(at, multipliers))
        return solve(change, dual, 0.0), solve(np.zeros_like(change), rhs - dual, drift)

    def _solve(
        self, change: Vector, rhs: Vector | float, drift: Vector | float, tolerance: Accuracy
    ) -> Interior:
        pairs, n, (x, z) = self._pairs, self._n, self._jacobian
        push = pairs.summed(pairs.sign * (change - z * drift) / x)
        push[n:] *= self._diagonal[n:]
        solution = self.system.solve(rhs + push, tolerance)
        dy = solution[n:]
        variables = np.where(pairs.fixed[:n], 0.0, solution[:n])
        # A row's move is read off its multiplier: A dx is too coarse for a tiny slack.
        moves = np.concatenate([variables, self._diagonal[n:] * dy + push[n:]])
        dx = pairs.sign * moves[pairs.owner] + drift
        return Interior(dx, (change - z * dx) / x, variables, dy * self._equations)

    def _take(self, x: Vector, z: Vector) -> Vector:
        pairs, n = self._pairs, self._n
        diagonal = pairs.summed(z / x)
        diagonal[:n][pairs.fixed[:n]] = PINNED
        diagonal[n:] = ~self._equations / np.maximum(diagonal[n:], 1 / PINNED)
        self._jacobian, self._diagonal = (x, z), diagonal
        return diagonal

    def _infeasibility(self, at: Interior, multipliers: Vector) -> tuple[Vector, Vector]:
        """What the dual and the primal equations lack, and what the slacks lack."""
        pairs, n = self._pairs, self._n
        image = self.system.times(np.concatenate([at.variables, multipliers[n:]]))
        dual = -(image[:n] + pairs.problem.q + multipliers[:n]) * ~pairs.fixed[:n]
        primal = (self._right_side - image[n:]) * self._equations
        image[:n] = at.variables
        return np.concatenate([dual, primal]), pairs.slacks(image) - at.x

    def _tolerance(self, at: Interior, multipliers: Vector) -> Accuracy:
        """Residuals small enough that taking them out will hardly move a product."""
        allowed = self.share * float(np.mean(at.x * at.z))
        primal_size, dual_size = 1 + largest(at.variables), 1 + largest(multipliers)
        return Accuracy(
            allowed / primal_size + 4 * EPSILON * dual_size,
            allowed / dual_size + 4 * EPSILON * primal_size,
        )
