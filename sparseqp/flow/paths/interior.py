"""The interior-point method for the master, which starts warm and stops early."""

import numpy as np

from sparseqp.flow.paths.newton import Newton, Point, Program
from sparseqp.linalg.threads import one_blas_thread
from sparseqp.model.arrays import Vector

MAX_ITERATIONS = 60
CORRECTORS = 2
TO_BOUNDARY = 0.99
THREADED_ROWS = 600  # a smaller factor is done before more threads would help


def warm_start(program: Program, width: Vector, length: float, gap: float) -> Point:
    """A point near the master's flows and prices, whose products ``x z`` are equal and sum to gap.

    Each pair keeps its ``x - spread z``, so that mostly the smaller of the two changes. The spread
    is a typical x over a typical z: a path's ``width`` or a row's limit, over a path's ``length``.
    """
    master = program.master
    limit = master.limit * (master.stretch or 1.0)
    relief = np.array([master.stretch]) if master.stretch else np.zeros(len(limit))
    x = np.concatenate([master.flow, np.maximum(limit - master.load, 0), relief])
    spread = np.concatenate([width, limit, relief * length if master.stretch else limit]) / length
    mu = gap / len(x)
    lean = x - spread * program.deviations(program.c + program.At @ master.price, x)
    larger = (np.abs(lean) + np.sqrt(lean**2 + 4 * spread * mu)) / 2
    x = program.conserving(np.where(lean > 0, larger, spread * mu / larger))
    return Point(x, mu / x, master.price)


class Interior:
    """Mehrotra's predictor-corrector, with Gondzio's correctors."""

    def __init__(self, program: Program, start: Point) -> None:
        self.program = program
        self.predicted = start.x
        self._move_to(start)

    def solve(self, gap: float, overload: Vector) -> None:
        """Iterate until the duality gap, and any error that overloads a row, are this small."""
        for _ in range(MAX_ITERATIONS):
            if not self.iterate(0.3 * gap):
                return
            room = self.point.x[self.program.slacks] + self.primal
            if self.gap <= gap and np.all(room >= -overload):
                return

    def iterate(self, least_gap: float) -> bool:
        """Take a step that aims no lower than a gap. False if there is none to take."""
        if len(self.primal) < THREADED_ROWS:
            one_blas_thread.engage()
        try:
            with np.errstate(all="raise", under="ignore"):
                newton = Newton(self.program, self.point, self.primal, self.dual)
                step = self._direction(newton, least_gap)
                (x, z, p), (primal, dual) = self.point, self._reach(step)
                self._move_to(Point(x + primal * step.x, z + dual * step.z, p + dual * step.p))
        except FloatingPointError:
            return False
        return True

    def flow(self) -> Vector:
        return self.program.conserving(self.point.x)[self.program.paths]

    def price(self) -> Vector:
        return self.point.z[self.program.slacks]

    def clean_flow(self) -> Vector:
        """The flow where the last predictor ends, with none on the paths that it all but empties.

        Near the optimum this is an optimal flow, to rounding.
        """
        return self.program.conserving(self.predicted)[self.program.paths]

    def clean_price(self) -> Vector:
        """The prices, with none on the rows that the last predictor leaves room in."""
        return self.price() * (self.predicted[self.program.slacks] == 0)

    def _move_to(self, point: Point) -> None:
        primal, dual = self.program.residuals(point)
        self.gap = point.x @ (point.z + np.abs(dual)) + np.abs(point.p) @ np.abs(primal)
        self.point, self.primal, self.dual = point, primal, dual

    def _reach(self, step: Point) -> tuple[float, float]:
        """The primal and the dual step length, each at most 1."""
        primal, dual = -(step.x / self.point.x).min(), -(step.z / self.point.z).min()
        return TO_BOUNDARY / max(primal, TO_BOUNDARY), TO_BOUNDARY / max(dual, TO_BOUNDARY)

    def _products(self, step: Point, primal: float, dual: float) -> Vector:
        return (self.point.x + primal * step.x) * (self.point.z + dual * step.z)

    def _direction(self, newton: Newton, least_gap: float) -> Point:
        x, z, _ = self.point
        products, gap = x * z, x @ z
        step = newton.step(-products)
        self.predicted = np.where(step.x < -x / 2, 0.0, x + step.x)
        reach = self._reach(step)
        centring = min(self._products(step, *reach).sum() / gap, 1) ** 2
        mu = max(centring * gap, least_gap) / len(x)
        # A predictor that is soon blocked says little about the second-order term.
        change = mu - products - min(reach) ** 0.5 * step.x * step.z
        step = newton.step(change)
        reach = self._reach(step)
        for _ in range(CORRECTORS):
            if min(reach) > 0.9:
                break
            trial = self._products(step, *(min(1.5 * length + 0.2, 1) for length in reach))
            change = change + np.maximum(np.clip(trial, 0.1 * mu, 10 * mu) - trial, -10 * mu)
            corrected = newton.step(change)
            further = self._reach(corrected)
            if sum(further) < sum(reach):
                break
            step, reach = corrected, further
        return step
