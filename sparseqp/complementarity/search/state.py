"""What the penalty method and branching share: convex solves, the best point and the bound."""

from collections import defaultdict
from dataclasses import replace
from functools import cached_property
from math import inf

import numpy as np

from sparseqp.complementarity.search.pairs import Box, Pairs
from sparseqp.complementarity.search.propagation import Propagator, with_fixings
from sparseqp.complementarity.search.result import QPCCResult
from sparseqp.complementarity.tolerance import SUM_ERROR, allowance
from sparseqp.driver.resolving import Resolver
from sparseqp.driver.run import Run
from sparseqp.model.arrays import Indices, Vector, largest
from sparseqp.model.clock import check_clock
from sparseqp.model.problem import Problem, derived
from sparseqp.model.residuals import Point, over_tolerance
from sparseqp.model.result import Result, Status
from sparseqp.model.settings import Settings

CONVEX_ACCURACY = 1e-8  # a loose tolerance widens the gap that is accepted, and nothing else
VIOLATED = 1e-7  # a side this close to holding is taken to hold, until a solve with it says more
COST_SPREAD = 1e5  # the gap is relative to at most this many times the cheapest variable's cost
PROVED = (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED)


class Stop(Exception):
    """The search is over, with this status: a limit, an interruption or an endless descent."""

    def __init__(self, status: Status) -> None:
        self.status = status


class Search:
    """The state of one solve. Values are those of the minimised objective, without its offset.

    Attributes
    ----------
    x, value
        The best feasible and complementary point so far, or None and infinity.
    z : ndarray
        The multipliers of its bounds, the imposed sides included.
    bound : float
        A proved lower bound on the optimum.
    cutoff : float
        A bound from which nothing can be better than the best point, beyond the tolerance.
    """

    def __init__(self, problem: Problem, pairs: Pairs, run: Run) -> None:
        self.problem, self._offset = derived(problem, offset=0.0), problem.offset
        self.pairs, self.run, settings = pairs, run, run.settings
        self.x: Vector | None = None
        self.value, self.bound = inf, -inf
        self.cutoff = inf
        self.z = np.zeros(problem.n)
        self.nodes = self.iterations = 0
        self.message = ""
        self._ray: Vector | None = None
        self._resolvers: dict[str, Resolver] = defaultdict(Resolver)
        accuracy = min(CONVEX_ACCURACY, max(settings.eps_abs, settings.eps_rel))
        self.convex_settings = Settings(
            eps_abs=accuracy,
            eps_rel=accuracy,
            linear_solver=settings.linear_solver,
            memory_limit=settings.memory_limit,
            presolve=False,
        )

    @cached_property
    def propagator(self) -> Propagator:
        return Propagator(self.problem, self.pairs)

    def solve(self, problem: Problem, family: str, start: Result | None = None) -> Result:
        """Solve a convex problem. Those of a family have one pattern, and share its analysis.

        From a start, they also share the factor of an active set for as long as P stays.
        """
        point = Point(start.x, start.y, start.z) if start else None
        result = self._solve(problem, self.convex_settings, point, self._resolvers[family])
        if result.status not in PROVED:
            settings = replace(self.convex_settings, presolve=True)
            result = self._solve(problem, settings, None, Resolver())
        return result

    def _solve(
        self, problem: Problem, settings: Settings, start: Point | None, resolver: Resolver
    ) -> Result:
        check_clock()
        run = Run(settings)
        with run:
            result = resolver.solve(problem, settings, start, run)
        if run.stopped:
            raise Stop(run.stopped)
        self.iterations += result.iterations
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
        fixings = with_fixings(self.problem, leaf)
        x = np.clip(result.x, *fixings) + 0.0
        if result.status not in (Status.OPTIMAL, Status.UNBOUNDED):
            return result
        if not self._meets_rows(x, fixings):
            return replace(result, status=Status.INACCURATE)
        if result.status == Status.UNBOUNDED:
            self.x, self._ray, self.value, self.bound = x, result.ray, -inf, -inf
            raise Stop(Status.UNBOUNDED)
        value = float(x @ (self.problem.P @ x / 2 + self.problem.q))
        if value < self.value:
            self.x, self.z, self.value = x, result.z, value
            self.cutoff = value - self._accepted_gap(x, value)
        return result

    def _meets_rows(self, x: Vector, fixings: Box) -> bool:
        """Whether each row holds beside its own terms. A fixed big-M term excuses only rounding."""
        problem, accuracy = self.problem, self.convex_settings.eps_rel
        activity, sizes = problem.A @ x, abs(problem.A)
        violation = np.abs(activity - np.clip(activity, problem.l, problem.u))
        moving = sizes @ np.abs(x * (fixings.lb < fixings.ub))
        floor = accuracy + allowance(sizes @ np.abs(x), accuracy)
        return largest(over_tolerance(violation, moving, floor, accuracy)) <= 1

    def _accepted_gap(self, x: Vector, value: float) -> float:
        """The tolerance on the gap, which neither the offset nor a huge cost may widen."""
        problem, settings, reach = self.problem, self.run.settings, np.maximum(np.abs(x), 1.0)
        costs = (np.abs(problem.q) + problem.P.diagonal() * reach) * reach
        cheapest = float(costs[costs > 0].min(initial=inf))
        scale = min(abs(value), abs(value + self._offset), COST_SPREAD * cheapest)
        # Every point is nearly optimal for a tiny objective, so the tolerance shrinks with it.
        size = min(max(largest(problem.q), largest(problem.P.data)) or 1.0, 1.0)
        return settings.eps_abs * size + settings.eps_rel * scale + SUM_ERROR * abs(value)

    def _reported(self, value: float) -> float:
        return self.problem.objective_sign * (value + self._offset) + 0.0

    def record(self, **quantities: float) -> None:
        """Give the run a record of the search, and stop if it says so."""
        objective, bound = self._reported(self.value), self._reported(min(self.bound, self.value))
        if stopped := self.run.record(quantities | {"objective": objective, "bound": bound}):
            raise Stop(stopped)

    def result(self, unproved: Status, method: str) -> QPCCResult:
        """The answer, with the status ``unproved`` unless the bound settles the matter."""
        status, bound = unproved, min(self.bound, self.value)
        if self._ray is None and bound >= self.cutoff:
            status = Status.INFEASIBLE if self.x is None else Status.OPTIMAL
        return QPCCResult(
            status=status,
            objective=self._reported(self.value),
            x=self.x,
            bound=self._reported(bound),
            gap=0.0 if bound == self.value else self.value - bound,
            ray=self._ray,
            nodes=self.nodes,
            iterations=self.iterations,
            history=self.run.history,
            seconds=self.run.seconds,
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
