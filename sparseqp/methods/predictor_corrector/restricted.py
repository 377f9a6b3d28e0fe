"""Follow the central path of an LP on a working set of its variables and rows."""

from collections.abc import Callable
from math import inf, sqrt
from typing import Protocol

import numpy as np

from sparseqp.linalg import NewtonSystem, SystemPool
from sparseqp.linalg.planning.plans import Planner
from sparseqp.methods.monitor import Monitor
from sparseqp.methods.predictor_corrector.damped import follow_damped_path
from sparseqp.methods.predictor_corrector.iterate import Iterate
from sparseqp.methods.predictor_corrector.warm_start import warm_start
from sparseqp.model.clock import announce
from sparseqp.model.problem import Problem
from sparseqp.model.residuals import Point
from sparseqp.model.settings import Settings
from sparseqp.transforms.working_set import Restriction, WorkingSet

DAMPING = 3.0  # times the barrier's curvature; more means fewer rounds but more iterations


class SetPlan(Protocol):
    """How the Newton system of a working set would be solved."""

    cost: float  # of an iteration, in nanoseconds
    factor_bytes: float

    def system(self, systems: SystemPool, settings: Settings) -> NewtonSystem: ...


SetPlanner = Callable[[Restriction, float], SetPlan]  # within so many bytes


class GeneralPlan:
    """The `SetPlan` for an LP of no known structure."""

    def __init__(self, restriction: Restriction, memory: float) -> None:
        self._matrices = restriction.problem.P, restriction.problem.A
        self._planner = Planner(*self._matrices, memory)
        forecast = self._planner.forecast()
        self.cost, self.factor_bytes = forecast.cost, forecast.analysis.factor_bytes

    def system(self, systems: SystemPool, settings: Settings) -> NewtonSystem:
        with self._planner.in_charge():
            return systems.system(*self._matrices, settings)


class RestrictedPath:
    """Iterates at which every line outside the working set keeps a margin.

    Left to itself the method would make for the centre of the restricted problem's optimal face,
    which on a degenerate LP crosses thousands of those lines. So the curvature of their barrier
    stays in the Newton system, as a diagonal.

    Attributes
    ----------
    point : Point
        The guess, and later the last iterate, on the whole problem.
    """

    def __init__(self, whole: Problem, guess: Point, memory: float, planner: SetPlanner) -> None:
        self.point, self._memory, self._planner = guess, memory, planner
        self._lines = WorkingSet(whole, guess)
        self._margins = self._lines.margins(guess)
        self._mu = 0.0  # of the last iterate, if there is one
        self._restrict()

    @property
    def cost(self) -> float:
        """Of an iteration; infinite if its factor does not fit beside those of earlier rounds."""
        return self._plan.cost if self._plan.factor_bytes <= self._memory else inf

    def follow(self, settings: Settings, monitor: Monitor, systems: SystemPool) -> bool:
        """Go on until the monitor says to stop. True if the set has had to grow before that."""
        restriction, lines = self._restriction, self._lines
        problem, at_start, has_grown = restriction.problem, True, False

        def finished(point: Point, **quantities: float) -> bool:
            nonlocal at_start, has_grown
            if at_start:  # the monitor has seen it
                at_start = False
                return False
            point = restriction.undo(point)
            margins = lines.margins(point)
            if has_grown := lines.admit(self._margins, margins):
                return True
            self.point, self._margins, self._mu = point, margins, quantities["mu"]
            return monitor.finished(point, **quantities)

        announce(f"working on {lines}")
        system = self._plan.system(systems, settings)
        self._memory -= self._plan.factor_bytes
        iterate, start = Iterate(problem), restriction.reduce(self.point)
        if self._mu:
            _resume(iterate, problem, start, self._mu)
        elif not warm_start(iterate, problem, system, start):
            return False
        monitor.restart()
        curvature = restriction.reduce_lines(lines.curvature(self._margins))
        follow_damped_path(iterate, system, DAMPING * curvature, finished)
        if has_grown:
            self._restrict()
        return has_grown

    def _restrict(self) -> None:
        self._restriction = Restriction(self._lines)
        self._plan = self._planner(self._restriction, self._memory)


def _resume(iterate: Iterate, problem: Problem, point: Point, mu: float) -> None:
    """Give every side the product mu, by changing the smaller of its slack and its multiplier.

    A warm start would take mu from the residuals, which damping leaves too large for that.
    """
    activity = np.concatenate([point.x, problem.A @ point.x])
    multiplier = np.concatenate([point.z, point.y])
    unit = (np.abs(activity).mean() + 1e-3) / (np.abs(multiplier).mean() + 1e-3)
    owner, sign, limit = iterate.side_table()
    slack, opposite = sign * (activity[owner] - limit), -sign * unit * multiplier[owner]
    larger = np.maximum(np.maximum(slack, opposite), sqrt(unit * mu))
    slack = np.where(slack > opposite, larger, unit * mu / larger)
    iterate.place(activity, multiplier, slack, mu / slack)
