"""An interior-point method for the master, with a dense factor on the capacity rows alone.

The master is the LP: minimise ``c'x`` with ``Ex = amount``, ``Ax = b`` and ``x >= 0``. Here x holds
the flows on paths, then each row's slack, then whatever relieves the rows. E sums each demand's
paths. With prices p and each demand's distance v, the reduced costs are ``z = c + A'p - E'v``.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.linalg.lapack import dpotrf, dpotrs

from sparseqp.flow.paths._kernels import Lines, schur_complement
from sparseqp.flow.paths.master import Master
from sparseqp.model.arrays import Vector

MAX_ITERATIONS = 60
CORRECTORS = 2
TO_BOUNDARY = 0.99
REGULARISATIONS = (1e-14, 1e-11, 1e-8, 1e-5)  # shares of the diagonal, tried in turn


class Point(NamedTuple):
    """A point, or a step from one."""

    x: Vector
    z: Vector
    p: Vector
    v: Vector


class Interior:
    """Mehrotra's predictor-corrector with Gondzio's correctors, from a warm start.

    Parameters
    ----------
    ceiling : vector
        The cost of overloading each row, and so the most its price can be. It keeps the master
        feasible while paths are missing. A master that stretches its limits needs none.
    width : vector
        The most that each path could carry.
    length, gap : float
        The typical length of a path, and the duality gap to start at.
    """

    def __init__(
        self, master: Master, ceiling: Vector, width: Vector, length: float, gap: float
    ) -> None:
        self.master, self.rows, self.paths = master, len(master.limit), len(master.flow)
        self.slacks = slice(self.paths, self.paths + self.rows)
        self.demand = np.repeat(np.arange(len(master.amount)), np.diff(master.first))
        limit = master.limit * (master.stretch or 1.0)
        identity = sp.eye_array(self.rows, format="csr")
        self.b = master.flow @ master.columns - master.load
        if master.stretch:
            relief = sp.csr_array(-master.limit[None, :])
            cost, start = np.ones(1), np.array([master.stretch])
            spread = start
        else:
            relief, cost, start, spread = -identity, ceiling, np.zeros(self.rows), limit / length
            self.b += limit
        self.At = sp.vstack([master.columns, identity, relief], format="csr")
        self.A, self.lines = self.At.T, Lines(self.At)
        self.c = np.concatenate([master.cost, np.zeros(self.rows), cost])
        self.limit = limit
        self.schur = np.empty((self.rows, self.rows))
        x = np.concatenate([master.flow, np.maximum(limit - master.load, 0), start])
        spread = np.concatenate([width / length, limit / length, spread])
        self._move_to(self._centred(x, master.price, spread, gap / len(x)))
        self.predicted, self.vanishing = self.point.x, np.zeros(len(x), bool)

    def solve(self, gap: float, overload: float, expired: Callable[[], bool]) -> None:
        """Iterate until the duality gap, and any error that overloads a row, are this small."""
        for _ in range(MAX_ITERATIONS):
            if expired() or not self.iterate(0.3 * gap):
                return
            x, z, p, _ = self.point
            error = x @ z + np.abs(p) @ np.abs(self.primal) + x @ np.abs(self.dual)
            if error <= gap and np.all(x[self.slacks] + self.primal >= -overload * self.limit):
                return

    def iterate(self, least_gap: float) -> bool:
        """Take a step that aims no lower than a gap. False if there is none to take."""
        try:
            with np.errstate(all="raise", under="ignore"):
                self._factor()
                self._advance(self._direction(least_gap))
        except FloatingPointError:
            return False
        return True

    def _advance(self, step: Point) -> None:
        primal, dual = self._reach(step)
        lengths = primal, dual, dual, dual
        self._move_to(
            Point(*(v + a * d for v, a, d in zip(self.point, lengths, step, strict=True)))
        )

    def flow(self) -> Vector:
        return self._conserving(self.point.x)[: self.paths]

    def price(self) -> Vector:
        return self.point.z[self.slacks]

    def clean_price(self) -> Vector:
        """The prices, with none on the rows that seem to have room at the optimum."""
        return self.price() * self.vanishing[self.slacks]

    def clean_flow(self) -> Vector:
        """The flow where the last predictor ends, with none on the paths that it all but empties.

        Near the optimum this is the optimum itself, to rounding (Mehrotra and Ye, 1993).
        """
        return self._conserving(self.predicted * ~self.vanishing)[: self.paths]

    def _sums(self, values: Vector) -> Vector:
        """E times a vector."""
        return np.add.reduceat(values[: self.paths], self.master.first[:-1])

    def _less(self, values: Vector, each: Vector) -> Vector:
        """A vector less E' times another, in place."""
        values[: self.paths] -= each[self.demand]
        return values

    def _conserving(self, x: Vector) -> Vector:
        growth = (self.master.amount / self._sums(x))[self.demand]
        return np.append(x[: self.paths] * growth, x[self.paths :])

    def _centred(self, x: Vector, p: Vector, spread: Vector, mu: float) -> Point:
        """A point near (x, p) with every product ``x z`` at mu.

        Each pair keeps its ``x - spread z``, so that mostly the smaller of the two changes.
        """
        z = self.c + self.At @ p
        v = self._sums(x * z) / self.master.amount
        lean = x - spread * self._less(z, v)
        larger = (np.abs(lean) + np.sqrt(lean**2 + 4 * spread * mu)) / 2
        x = self._conserving(np.where(lean > 0, larger, spread * mu / larger))
        return Point(x, mu / x, p, v)

    def _move_to(self, point: Point) -> None:
        self.point = point
        self.primal = self.b - self.A @ point.x
        self.dual = self._less(self.c + self.At @ point.p - point.z, point.v)

    def _factor(self) -> None:
        self.weight = self.point.x / self.point.z
        self.total = self._sums(self.weight)
        for regularisation in REGULARISATIONS:
            schur_complement(self.lines, self.master.first, self.weight, self.schur)
            self.schur.flat[:: self.rows + 1] *= 1 + regularisation
            self.factor, failed = dpotrf(self.schur.T, overwrite_a=True, clean=False)
            if not failed:
                return
        raise FloatingPointError("the Schur complement is not positive definite")

    def _newton(self, change: Vector) -> Point:
        """The step that removes both residuals and adds ``change`` to the products ``x z``."""
        pull = change / self.point.x - self.dual
        level = self._sums(self.weight * pull) / self.total
        pull = self._less(pull, level)
        dp = dpotrs(self.factor, self.A @ (self.weight * pull) - self.primal)[0]
        rise = self.At @ dp
        mean_rise = self._sums(self.weight * rise) / self.total
        dx = self.weight * (pull - self._less(rise, mean_rise))
        dv = mean_rise - level
        return Point(dx, (change - self.point.z * dx) / self.point.x, dp, dv)

    def _reach(self, step: Point) -> tuple[float, float]:
        """The primal and the dual step length, each at most 1."""
        x, z, *_ = self.point
        primal, dual = -(step.x / x).min(), -(step.z / z).min()
        return TO_BOUNDARY / max(primal, TO_BOUNDARY), TO_BOUNDARY / max(dual, TO_BOUNDARY)

    def _products(self, step: Point, primal: float, dual: float) -> Vector:
        return (self.point.x + primal * step.x) * (self.point.z + dual * step.z)

    def _direction(self, least_gap: float) -> Point:
        products = self.point.x * self.point.z
        gap = products.sum()
        step = self._newton(-products)
        self.predicted = self.point.x + step.x
        self.vanishing = self.predicted < self.point.x / 2
        reach = self._reach(step)
        centring = (self._products(step, *reach).sum() / gap) ** 2
        mu = max(min(centring, 1) * gap, least_gap) / len(products)
        change = mu - products - min(reach) ** 0.5 * step.x * step.z
        step = self._newton(change)
        reach = self._reach(step)
        for _ in range(CORRECTORS):
            if min(reach) > 0.9:
                break
            trial = self._products(step, *(min(1.5 * length + 0.2, 1) for length in reach))
            change = change + np.maximum(np.clip(trial, 0.1 * mu, 10 * mu) - trial, -10 * mu)
            corrected = self._newton(change)
            further = self._reach(corrected)
            if sum(further) < sum(reach):
                break
            step, reach = corrected, further
        return step
