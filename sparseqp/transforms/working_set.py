"""An LP without the variables that seem to rest on a bound, and the rows that seem not to bind.

Variables and rows are both *lines*, stacked n on m. A line's *margin* is what lets it be left out:
a resting variable's reduced cost, towards its bound, or a row's slack. An optimum of the restricted
problem solves the whole if no line that is left out has a negative margin there.
"""

import numpy as np
import scipy.sparse as sp

from sparseqp.model.arrays import Indices, Vector, canonical, zeros
from sparseqp.model.problem import Problem, derived
from sparseqp.model.residuals import Point

LEAST_RESERVE = 50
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
    guess : Point
    """

    def __init__(self, whole: Problem, guess: Point) -> None:
        self.whole, self.guess, n = whole, guess, whole.n
        self._sizes = abs(whole.A)
        self._norms = np.concatenate([self._sizes.sum(axis=0), self._sizes.sum(axis=1)]) + 1e-300
        at_upper = guess.x >= whole.ub
        self.rest, self._side = np.where(at_upper, whole.ub, whole.lb), np.where(at_upper, -1, 1)
        margins = self.margins(guess)
        self.kept = (margins <= 0) | np.concatenate([guess.x != self.rest, guess.y != 0])
        singletons = np.diff(whole.A.indptr) <= 1  # they cause no fill
        self.kept[:n] |= singletons
        columns, rows = int((self.kept[:n] & ~singletons).sum()), self.kept[n:]
        self._reserve = reserve(columns, int(rows.sum()))
        of_rows = reserve(columns, int((rows & (whole.l < whole.u)).sum()))
        distances = np.where(self.kept, np.inf, margins / self._norms)
        for first, block, count in (0, distances[:n], self._reserve), (n, distances[n:], of_rows):
            self.kept[first + _least(block, count)] = True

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


def _least(values: Vector, count: int) -> Indices:
    """The places of so many of the least values. Only those are sorted."""
    most = np.partition(values, count)[count] if count < len(values) else np.inf
    near = np.flatnonzero(values <= most)
    return near[np.argsort(values[near], kind="stable")[:count]]


class Restriction:
    """The LP of a working set as it stands, with a slack variable for each inequality.

    An equation that holds among resting variables alone is left out too, and keeps its multiplier.

    Attributes
    ----------
    columns, rows : ndarray of int
        Those of the whole that it has. The slacks follow the columns.
    """

    def __init__(self, lines: WorkingSet) -> None:
        self._whole = whole = lines.whole
        self.columns = columns = np.flatnonzero(lines.kept[: whole.n])
        self._resting = np.where(lines.kept[: whole.n], 0.0, lines.rest)
        A, taken = whole.A[:, columns], whole.A @ self._resting
        settled = (whole.l == taken) & (whole.u == taken)
        settled[A.indices] = False
        self.rows = rows = np.flatnonzero(lines.kept[whole.n :] & ~settled)
        self._settled = np.where(settled, lines.guess.y, 0.0)
        unequal = whole.l[rows] < whole.u[rows]
        self._inequalities = inequalities = rows[unequal]
        slacks = -sp.eye_array(len(rows), format="csc")[:, unequal]
        limit = np.where(unequal, 0.0, whole.l[rows]) - taken[rows]
        size = len(columns) + len(inequalities)
        self.problem = derived(
            whole,
            P=zeros(size, size),
            q=np.concatenate([whole.q[columns], np.zeros(len(inequalities))]),
            A=canonical(sp.hstack([A[rows], slacks], format="csc")),
            l=limit,
            u=limit,
            lb=np.concatenate([whole.lb[columns], whole.l[inequalities]]),
            ub=np.concatenate([whole.ub[columns], whole.u[inequalities]]),
            offset=whole.offset + whole.q @ self._resting,
        )

    def reduce(self, point: Point) -> Point:
        x, y, z = point
        columns, inequalities = self.columns, self._inequalities
        return Point(
            np.concatenate([x[columns], (self._whole.A @ x)[inequalities]]),
            y[self.rows],
            np.concatenate([z[columns], y[inequalities]]),
        )

    def reduce_lines(self, stacked: Vector) -> Vector:
        """The entries of a vector over the whole's lines, with zeros for the slacks."""
        slacks = np.zeros(len(self._inequalities))
        return np.concatenate([stacked[self.columns], slacks, stacked[self._whole.n + self.rows]])

    def undo(self, point: Point) -> Point:
        """An inequality gets its slack's multiplier, which always has the right sign."""
        whole, count = self._whole, len(self.columns)
        x, y = self._resting.copy(), self._settled.copy()
        x[self.columns], y[self.rows] = point.x[:count], point.y
        y[self._inequalities] = point.z[count:]
        z = -(whole.q + whole.A.T @ y)
        z[self.columns] = point.z[:count]
        return Point(x, y, z)
