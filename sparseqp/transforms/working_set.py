"""An LP without the variables that seem to rest on a bound, and the rows that seem not to bind.

Variables and rows are both *lines*, stacked n on m. A line's *margin* is what lets it be left out:
a resting variable's reduced cost, towards its bound, or a row's slack. An optimum of the restricted
problem solves the whole if no line that is left out has a negative margin there.
"""

import numpy as np
import scipy.sparse as sp

from sparseqp.model.arrays import Vector, canonical, zeros
from sparseqp.model.problem import Problem, derived
from sparseqp.model.residuals import Point

LEAST_RESERVE = 200
CLOSING = 0.85  # a line that keeps less than this share of its margin in a step is about to bind


def reserve(columns: int, rows: int) -> int:
    """How many idle lines of each kind to keep beside those in use: about half a basis."""
    return max(min(columns, rows) // 2, LEAST_RESERVE)


class WorkingSet:
    """The lines that are in use at a guess, and a reserve of those that are nearest to it.

    Attributes
    ----------
    kept : ndarray of bool
    rest : ndarray
        The bound on which each variable stays while it is left out.
    """

    def __init__(self, whole: Problem, guess: Point) -> None:
        self.whole, n = whole, whole.n
        self._sizes = abs(whole.A)
        self._norms = np.concatenate([self._sizes.sum(axis=0), self._sizes.sum(axis=1)]) + 1e-300
        at_upper = guess.x >= whole.ub
        self.rest, self._side = np.where(at_upper, whole.ub, whole.lb), np.where(at_upper, -1, 1)
        margins = self.margins(guess)
        self.kept = (margins <= 0) | np.concatenate([guess.x != self.rest, guess.y != 0])
        singletons = np.diff(whole.A.indptr) <= 1  # they cause no fill
        self.kept[:n] |= singletons
        self._reserve = reserve(int((self.kept[:n] & ~singletons).sum()), int(self.kept[n:].sum()))
        distances = np.where(self.kept, np.inf, margins / self._norms)
        for first, block in (0, distances[:n]), (n, distances[n:]):
            self.kept[first + np.argsort(block, kind="stable")[: self._reserve]] = True

    def __str__(self) -> str:
        columns, rows = map(np.count_nonzero, np.split(self.kept, [self.whole.n]))
        return f"{columns:,} variables and {rows:,} rows"

    def margins(self, point: Point) -> Vector:
        whole = self.whole
        activity, reduced_costs = whole.A @ point.x, whole.q + whole.A.T @ point.y
        slacks = np.minimum(activity - whole.l, whole.u - activity)
        return np.concatenate([self._side * reduced_costs, slacks])

    def admit(self, before: Vector, after: Vector) -> bool:
        """Whether a step uses up the margin of a line that is left out.

        If so, the lines that it closes in on soonest are taken in, at most another reserve.
        """
        if not (after[~self.kept] <= 0).any():
            return False
        closing = np.flatnonzero(~self.kept & (after < CLOSING * before))
        soonest = np.argsort(after[closing] / before[closing], kind="stable")
        self.kept[closing[soonest[: self._reserve]]] = True
        return True

    def curvature(self, margins: Vector) -> Vector:
        """A diagonal that dominates the Hessian of the barrier of the lines that are left out.

        That of a row bears on the variables, and that of a variable on the rows' multipliers.
        """
        weights, n = np.zeros(len(margins)), self.whole.n
        np.divide(self._norms, margins**2, out=weights, where=~self.kept)
        return np.concatenate([self._sizes.T @ weights[n:], self._sizes @ weights[:n]])


class Restriction:
    """The LP of a working set as it stands, with a slack variable for each inequality."""

    def __init__(self, lines: WorkingSet) -> None:
        self._whole = whole = lines.whole
        self._columns, self._rows = columns, rows = [
            np.flatnonzero(part) for part in np.split(lines.kept, [whole.n])
        ]
        self._resting = np.where(lines.kept[: whole.n], 0.0, lines.rest)
        taken = whole.A @ self._resting
        unequal = whole.l[rows] < whole.u[rows]
        self._inequalities = inequalities = rows[unequal]
        slacks = -sp.eye_array(len(rows), format="csc")[:, unequal]
        limit = np.where(unequal, 0.0, whole.l[rows]) - taken[rows]
        size = len(columns) + len(inequalities)
        self.problem = derived(
            whole,
            P=zeros(size, size),
            q=np.concatenate([whole.q[columns], np.zeros(len(inequalities))]),
            A=canonical(sp.hstack([whole.A[:, columns][rows], slacks], format="csc")),
            l=limit,
            u=limit,
            lb=np.concatenate([whole.lb[columns], whole.l[inequalities]]),
            ub=np.concatenate([whole.ub[columns], whole.u[inequalities]]),
            offset=whole.offset + whole.q @ self._resting,
        )

    def reduce(self, point: Point) -> Point:
        x, y, z = point
        columns, inequalities = self._columns, self._inequalities
        return Point(
            np.concatenate([x[columns], (self._whole.A @ x)[inequalities]]),
            y[self._rows],
            np.concatenate([z[columns], y[inequalities]]),
        )

    def reduce_lines(self, stacked: Vector) -> Vector:
        """The entries of a vector over the whole's lines, with zeros for the slacks."""
        slacks = np.zeros(len(self._inequalities))
        return np.concatenate([stacked[self._columns], slacks, stacked[self._whole.n + self._rows]])

    def undo(self, point: Point) -> Point:
        """An inequality gets its slack's multiplier, which always has the right sign."""
        whole, count = self._whole, len(self._columns)
        x, y = self._resting.copy(), np.zeros(whole.m)
        x[self._columns], y[self._rows] = point.x[:count], point.y
        y[self._inequalities] = point.z[count:]
        z = -(whole.q + whole.A.T @ y)
        z[self._columns] = point.z[:count]
        return Point(x, y, z)
