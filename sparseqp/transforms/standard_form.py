"""Any problem as the papers want it: minimise c'x + x'Qx/2 subject to Ax = b and x >= 0."""

import numpy as np
import scipy.sparse as sp

from sparseqp.model.arrays import Vector, canonical
from sparseqp.model.problem import Problem, derived, stacked_limits
from sparseqp.model.residuals import Point

FAR = 1e6  # measuring from a limit this far behind zero would cost too many digits


class StandardForm:
    """A problem with equations only, and ``x >= 0`` for every variable.

    Each activity, be it a variable or a row, is measured from one of its limits, and any other
    limit becomes an equation with a slack. One with no limit in reach is a difference of two
    variables. Fixed variables and free rows drop out.

    Attributes
    ----------
    problem : Problem
        Q, c, A and b are its ``P``, ``q``, ``A`` and ``u``. Its first rows are the original's.
    """

    def __init__(self, original: Problem) -> None:
        self._original, n = original, original.n
        lower, upper = stacked_limits(original)
        self._rows = np.flatnonzero(np.isfinite(original.l) | np.isfinite(original.u))
        moving = lower != upper
        self._fixed = ~moving[:n]
        moving[n:] &= np.isfinite(original.l) | np.isfinite(original.u)
        rises = moving & (lower > -FAR) & (np.abs(lower) <= np.abs(upper))
        falls = moving & ~rises & (upper < FAR)
        split = moving & ~rises & ~falls
        self._origin = np.select([rises | (lower == upper), falls], [lower, upper], 0.0)
        self._measure = measure = _signed_units(rises | split, falls | split)
        floors = moving & ~rises & np.isfinite(lower)
        ceilings = moving & ~falls & np.isfinite(upper)
        self._sides = sides = _signed_units(floors, ceilings)
        self._limits = np.concatenate([lower[floors], -upper[ceilings]])
        self._unsplit = ~split

        links = sp.hstack([original.A, -sp.eye_array(original.m)], format="csr")[self._rows]
        slacks = sp.eye_array(sides.shape[1])
        A = sp.block_array([[links @ measure, None], [sides.T @ measure, -slacks]])
        b = np.concatenate([-links @ self._origin, self._limits - sides.T @ self._origin])
        to_variables = sp.hstack([measure[:n], sp.csc_array((n, sides.shape[1]))], format="csc")
        origin = self._origin[:n]
        curved = original.P @ origin
        self.problem = derived(
            original,
            P=canonical(to_variables.T @ original.P @ to_variables),
            q=to_variables.T @ (original.q + curved),
            A=canonical(A),
            l=b,
            u=b,
            lb=np.zeros(A.shape[1]),
            ub=np.full(A.shape[1], np.inf),
            offset=original.offset + float(origin @ (original.q + curved / 2)),
        )

    def undo(self, point: Point) -> Point:
        """A point of `problem`, in the project's signs, as one of the original."""
        original, n, measured = self._original, self._original.n, self._measure.shape[1]
        x = (self._origin + self._measure @ point.x[:measured])[:n]
        y = np.zeros(original.m)
        y[self._rows] = point.y[: len(self._rows)]
        z = self._unsplit * (self._measure @ point.z[:measured]) + self._sides @ point.z[measured:]
        balance = -(original.P @ x + original.q + original.A.T @ y)
        return Point(x, y, np.where(self._fixed, balance, z[:n]))

    def reduce(self, x: Vector) -> Vector:
        """The variables of `problem` for those of the original; 0 where a limit is broken."""
        activity = np.concatenate([x, self._original.A @ x])
        measured = self._measure.T @ (activity - self._origin)
        return np.maximum(np.concatenate([measured, self._sides.T @ activity - self._limits]), 0.0)


def _signed_units(plus: np.ndarray, minus: np.ndarray) -> sp.csc_array:
    """The unit vectors of one mask as columns, then the negated ones of the other."""
    owner = np.concatenate([np.flatnonzero(plus), np.flatnonzero(minus)])
    signs = np.repeat([1.0, -1.0], [plus.sum(), minus.sum()])
    return sp.csc_array((signs, owner, np.arange(len(owner) + 1)), shape=(len(plus), len(owner)))
