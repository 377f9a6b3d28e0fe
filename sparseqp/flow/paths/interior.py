"""The interior-point method for the master, which starts warm and stops early."""

from typing import Final

import numpy as np

from sparseqp.flow.paths.newton import MasterLP, MasterPoint, MasterSystem
from sparseqp.methods import step_rules as rules
from sparseqp.model.arrays import Vector


class Steps:
    """The master's own values in the shared step rules. A warm start calls for more centring."""

    iterations: Final = 60
    fraction: Final = 0.99  # of the step to the boundary
    power: Final = 2  # of Mehrotra's centring, where a cold start takes 3
    correctors: Final = 2
    spread: Final = 10  # a product within this factor of the target counts as central


def warm_start(program: MasterLP, width: Vector, length: float, gap: float) -> MasterPoint:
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
    price = np.append(master.price, master.curvature * master.curved_load)
    lean = x - spread * program.deviations(program.c + program.At @ price, x)
    larger = (np.abs(lean) + np.sqrt(lean**2 + 4 * spread * mu)) / 2
    x = program.conserving(np.where(lean > 0, larger, spread * mu / larger))
    return MasterPoint(x, mu / x, price)


class MasterSolver:
    """Mehrotra's predictor-corrector, with Gondzio's correctors."""

    def __init__(self, program: MasterLP, start: MasterPoint) -> None:
        self.program = program
        self.predicted = start.x
        self._move_to(start)

    def solve(self, gap: float, overload: Vector) -> None:
        """Iterate until the duality gap, and any error that overloads a row, are this small."""
        for _ in range(Steps.iterations):
            if not self.iterate(0.3 * gap):
                return
            slack = self.point.x[self.program.slacks] + self.primal[: len(overload)]
            if self.gap <= gap and np.all(slack >= -overload):
                return

    def iterate(self, least_gap: float) -> bool:
        """Take a step that aims no lower than a gap. False if there is none to take."""
        try:
            with np.errstate(all="raise", under="ignore"):
                newton = MasterSystem(self.program, self.point, self.primal, self.dual)
                step = self._direction(newton, least_gap)
                primal, dual = rules.step_lengths(self.point, step, Steps.fraction)
                if self.program.softness.any():  # such rows tie the prices to the flows
                    primal = dual = min(primal, dual)
                (x, z, p), (dx, dz, dp) = self.point, step
                self._move_to(MasterPoint(x + primal * dx, z + dual * dz, p + dual * dp))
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
        """The prices, with none on the rows that the last predictor leaves slack."""
        return self.price() * (self.predicted[self.program.slacks] == 0)

    def _move_to(self, point: MasterPoint) -> None:
        primal, dual = self.program.residuals(point)
        self.gap = point.x @ (point.z + np.abs(dual)) + np.abs(point.p) @ np.abs(primal)
        self.point, self.primal, self.dual = point, primal, dual

    def _direction(self, newton: MasterSystem, least_gap: float) -> MasterPoint:
        x, z, _ = point = self.point
        step = newton.step(-x * z)
        self.predicted = np.where(step.x < -x / 2, 0.0, x + step.x)
        lengths = rules.step_lengths(point, step, Steps.fraction)
        mu, reached = float(x @ z) / len(x), rules.mu_after(point, step, *lengths)
        target = max(rules.centring_target(mu, reached, Steps.power), least_gap / len(x))
        # A predictor that is soon blocked says little about the second-order term.
        change = rules.mehrotra_corrector(point, step, target, min(lengths) ** 0.5)
        step = newton.step(change)
        lengths = rules.step_lengths(point, step, Steps.fraction)
        for _ in range(Steps.correctors):
            if min(lengths) > 0.9:
                break
            primal, dual = (min(1.5 * length + 0.2, 1) for length in lengths)
            central = target / Steps.spread, target * Steps.spread
            change = rules.gondzio_corrector(change, point, step, primal, dual, *central)
            corrected = newton.step(change)
            further = rules.step_lengths(point, corrected, Steps.fraction)
            if sum(further) < sum(lengths):
                break
            step, lengths = corrected, further
        return step
