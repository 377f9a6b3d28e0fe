"""What the penalty method and branching share: convex solves, the best point, limits, the log."""

from collections import defaultdict
from dataclasses import replace
from math import inf
from time import perf_counter

import numpy as np

from sparseqp.complementarity.pairs import Box, Pairs
from sparseqp.complementarity.propagation import Propagator, with_fixings
from sparseqp.complementarity.qpcc_result import QPCCResult
from sparseqp.driver.pipeline import Pipeline
from sparseqp.linalg import SystemPool
from sparseqp.model.arrays import Indices, Vector, largest
from sparseqp.model.problem import Problem, derived
from sparseqp.model.residuals import Point
from sparseqp.model.result import Result, Status
from sparseqp.model.settings import Settings

CONVEX_ACCURACY = 1e-8  # a loose tolerance widens the gap that is accepted, and nothing else
VIOLATED = 1e-7  # a side this close to holding is taken to hold, until a solve with it says more
PROVED = (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED)


class Stop(Exception):
    """The search is over, with this status: a limit, an interruption or an endless descent."""

    def __init__(self, status: Status) -> None:
        self.status = status


class Search:
    """The state of one solve. Values are those of the minimised objective.

    Attributes
    ----------
    x, value
        The best feasible and complementary point so far, or None and infinity.
    z : ndarray
        The multipliers of its bounds, the imposed sides included.
    bound : float
        A proved lower bound on the optimum.
    """

    def __init__(self, problem: Problem, pairs: Pairs, settings: Settings) -> None:
        self.problem, self.pairs, self.settings = problem, pairs, settings
        self.propagator = Propagator(problem, pairs)
        self.x: Vector | None = None
        self.value, self.bound = inf, -inf
        self.z = np.zeros(problem.n)
        self.nodes = self.iterations = 0
        self.message = ""
        self._ray: Vector | None = None
        self._history: list[dict[str, float]] = []
        self._began = perf_counter()
        self._pools: dict[str, SystemPool] = defaultdict(SystemPool)
        accuracy = min(CONVEX_ACCURACY, max(settings.eps_abs, settings.eps_rel))
        self.convex_settings = Settings(
            eps_abs=accuracy, eps_rel=accuracy, linear_solver=settings.linear_solver, presolve=False
        )
        # Every point is nearly optimal for a tiny objective, so the tolerance shrinks with it.
        size = max(largest(problem.q), largest(problem.P.data))
        self._eps_abs = settings.eps_abs * min(size or 1.0, 1.0)

    @property
    def seconds(self) -> float:
        return perf_counter() - self._began

    @property
    def seconds_left(self) -> float:
        limit = self.settings.time_limit
        return inf if limit is None else limit - self.seconds

    @property
    def cutoff(self) -> float:
        """A bound from which nothing can be better than the best point, beyond the tolerance."""
        if self.x is None:
            return inf
        return self.value - self._eps_abs - self.settings.eps_rel * abs(self.value)

    def solve(self, problem: Problem, family: str, start: Result | None = None) -> Result:
        """Solve a convex problem. Those of a family have one pattern, and share its analysis."""
        point = Point(start.x, start.y, start.z) if start else None
        result = self._run(problem, replace(self.convex_settings, start=point), self._pools[family])
        if result.status not in PROVED:
            result = self._run(problem, replace(self.convex_settings, presolve=True), SystemPool())
        return result

    def _run(self, problem: Problem, settings: Settings, systems: SystemPool) -> Result:
        left = self.seconds_left
        if left <= 0:
            raise Stop(Status.TIME_LIMIT)
        result = Pipeline(problem, replace(settings, time_limit=left), systems).solve()
        self.iterations += result.iterations
        if result.status in (Status.TIME_LIMIT, Status.INTERRUPTED):
            raise Stop(result.status)
        return result

    def solve_within(self, box: Box) -> Result:
        """Solve the problem without its pairs, at the fixings of a box."""
        problem = derived(self.problem, **with_fixings(self.problem, box)._asdict())
        return self.solve(problem, "plain")

    def try_if_complementary(self, box: Box, x: Vector) -> bool:
        """Try the sides that hold at a point, if each pair has one."""
        distances = self.pairs.distances(x)
        complementary = largest(distances.min(axis=0)) <= VIOLATED
        if complementary:
            self.try_sides(box, distances.argmin(axis=0))
        return complementary

    def try_sides(self, box: Box, sides: Indices) -> Result | None:
        """Solve with one side of each undecided pair imposed, and keep the point if it is the best.

        Returns the result of that solve, or None if the rows rule those sides out without one.
        """
        which = self.pairs.undecided(box)
        leaf = self.propagator.shrink(self.pairs.impose(box, sides[which], which))
        if leaf is None:
            return None
        result = self.solve_within(leaf)
        x = np.clip(result.x, *with_fixings(self.problem, leaf)) + 0.0
        if result.status == Status.UNBOUNDED:
            self.x, self._ray, self.value, self.bound = x, result.ray, -inf, -inf
            raise Stop(Status.UNBOUNDED)
        value = float(x @ (self.problem.P @ x / 2 + self.problem.q)) + self.problem.offset
        if result.status == Status.OPTIMAL and value < self.value:
            self.x, self.z, self.value = x, result.z, value
        return result

    def record(self, **quantities: float) -> None:
        """Add to the history and the log, and call the user back."""
        sign, seconds = self.problem.objective_sign, self.seconds
        record = {"objective": sign * self.value, "bound": sign * min(self.bound, self.value)}
        record = quantities | record | {"seconds": seconds}
        if self.settings.verbose:
            if not self._history or self._history[-1].keys() != record.keys():
                print(" ".join(f"{name:>15}" for name in record))
            print(" ".join(f"{value:15.8g}" for value in record.values()), flush=True)
        self._history.append(record)
        if self.settings.callback is not None and self.settings.callback(record):
            raise Stop(Status.INTERRUPTED)

    def result(self, unproved: Status, method: str) -> QPCCResult:
        """The answer, with the status ``unproved`` unless the bound settles the matter."""
        status, bound, sign = unproved, min(self.bound, self.value), self.problem.objective_sign
        if self._ray is None and bound >= self.cutoff:
            status = Status.INFEASIBLE if self.x is None else Status.OPTIMAL
        return QPCCResult(
            status=status,
            objective=sign * self.value + 0.0,
            x=self.x,
            bound=sign * bound + 0.0,
            gap=0.0 if bound == self.value else self.value - bound,
            ray=self._ray,
            nodes=self.nodes,
            iterations=self.iterations,
            history=self._history,
            seconds=self.seconds,
            method=method,
            message="" if status in PROVED else self.message,
        )


def proved_bound(result: Result) -> float:
    """What the solve of a relaxation proves about its minimum. A failed one proves nothing."""
    if result.status == Status.INFEASIBLE:
        return inf
    if result.status != Status.OPTIMAL or result.residuals is None:
        return -inf
    return result.residuals.objective - result.residuals.gap
