"""Crossover: a crash basis, the pushes, and simplex steps until the vertex passes as optimal.

It works on the problem as given, but scaled, since the basis is to be that problem's. Vectors stack
n entries for the variables on m for the rows, and the reduced costs are minus ``(z, y)``.

1. Each variable and slack goes on its limit or loses its multiplier, whichever changes less.
2. One elimination picks independent columns among those off their limits, and slacks fill up.
3. Megiddo's dual and primal pushes settle the others one at a time, by Harris's ratio test.
4. Step 1 has shifted the costs and the limits. Primal simplex steps take back the one, and then
   dual steps the other.
5. The vertex is solved for with a new factor, refined, and measured on the original data.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sparseqp.finish.crossover.pushes import push_duals, push_primals
from sparseqp.finish.crossover.simplex import dual_simplex, primal_simplex
from sparseqp.finish.crossover.tableau import Tableau
from sparseqp.linalg.limits.memory import allowed_bytes
from sparseqp.model.arrays import Indices, Mask, Vector, largest
from sparseqp.model.problem import Problem, stacked_limits
from sparseqp.model.residuals import Point, Residuals, measure
from sparseqp.model.result import BASIS_STATUSES, Basis
from sparseqp.model.settings import Settings
from sparseqp.model.verification import basis_flaw
from sparseqp.transforms.scaling import Scaling


@dataclass(frozen=True)
class Crossing:
    """Rules of thumb, tuned on the Netlib LPs, as they are and badly scaled."""

    candidates: int = 2  # for the crash basis, as a multiple of the rows
    crash_pivot: float = 1e-2  # a column with no such pivot is left to the pushes
    tolerance: float = 1e-10  # of the limits and the signs, both scaled and in the user's units
    rounding: float = 1e-15  # but no less than this share of the largest entry
    noise: float = 1e-6  # a basic variable within this share of the tolerance is on its limit
    simplex_pivots: tuple[float, ...] = (1e-9, 1e-11, 1e-13)  # the least, in each try to pass
    tightening: float = 1e-2  # of the tolerances between those tries
    rounds: int = 6  # of the primal and the dual simplex method, in each try
    steps: int = 5  # of those in all, as a multiple of the variables and rows


CROSSING = Crossing()


class Vertex(NamedTuple):
    """A basic solution that has passed as optimal on the data as given."""

    point: Point
    residuals: Residuals
    basis: Basis


class Crossover:
    """Takes one optimum of an LP to a vertex. It prints as the work that it has done."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self._problem, self._settings = problem, settings
        self._tableau: Tableau | None = None
        self._work = {"dual pushes": 0, "primal pushes": 0, "simplex steps": 0}

    @property
    def counts(self) -> tuple[int, int]:
        """The factorizations, and the exchanges that were made by modifying one."""
        if self._tableau is None:
            return 0, 0
        return self._tableau.factor.factorizations, self._tableau.factor.updates

    def __str__(self) -> str:
        work = ", ".join(f"{count} {name}" for name, count in self._work.items())
        return "{}, {} factorizations, {} updates".format(work, *self.counts)

    def vertex_from(self, optimum: Point) -> Vertex | None:
        scaling = Scaling(self._problem)
        self._units = scaling.units
        self._load(scaling.problem, scaling.reduce(optimum))
        tableau = self._tableau = self._crash(scaling.problem)
        duals = _in_order(_is_basic(tableau, len(self._x)) & (self._d != 0), np.abs(self._d))
        self._work["dual pushes"] += len(duals)
        push_duals(tableau, duals)
        for least_pivot in CROSSING.simplex_pivots:
            self._push_primals(tableau)  # at later tries, any that a singular basis has shed
            self._clean_up(tableau, least_pivot)
            if vertex := self._checked(tableau):
                return vertex
            self._tolerances *= CROSSING.tightening
        return None

    def _load(self, scaled: Problem, point: Point) -> None:
        """Take a point and make it complementary: each entry goes on a limit, or loses its d."""
        self._lower, self._upper = lower, upper = stacked_limits(scaled)
        x = np.clip(np.concatenate([point.x, scaled.A @ point.x]), lower, upper)
        d = -np.concatenate([point.z, point.y])
        # Where the optimal x or d is zero, the point has only noise; the data then give the scale.
        limits = np.concatenate([lower, upper])
        reach = largest(limits[np.isfinite(limits)]) or 1.0
        sizes = max(largest(x), min(reach, 1.0)), max(largest(d), 1.0)
        balance = max(np.abs(x).sum(), sizes[0]) / max(np.abs(d).sum(), sizes[1])
        limit = np.where(d > 0, lower, upper)
        is_held = np.abs(x - limit) < balance * np.abs(d)
        self._x, self._d = np.where(is_held, limit, x), np.where(is_held, d, 0.0)
        self._tolerances = np.array(list(map(_tolerances, sizes, self._units)))

    def _crash(self, scaled: Problem) -> Tableau:
        """A basis of the slacks that are off their limits, and the variables furthest from them."""
        distance = self._distance()
        is_column = np.arange(len(distance)) < scaled.n
        return Tableau(
            scaled.A,
            np.concatenate([scaled.q, np.zeros(scaled.m)]),
            (self._lower, self._upper),
            self._tolerances,
            self._x,
            self._d,
            _in_order(distance > 0, is_column, -distance)[: CROSSING.candidates * scaled.m],
            CROSSING.crash_pivot,
            allowed_bytes(self._settings.memory_limit),
            self._settings.updates,
        )

    def _distance(self) -> Vector:
        return np.minimum(self._x - self._lower, self._upper - self._x)

    def _push_primals(self, tableau: Tableau) -> None:
        distance = self._distance()
        primals = _in_order(~_is_basic(tableau, len(self._x)) & (distance != 0), distance)
        self._work["primal pushes"] += len(primals)
        push_primals(tableau, primals)

    def _clean_up(self, tableau: Tableau, least_pivot: float) -> None:
        """Take back the shifts and mend what that breaks, until nothing does.

        Those of the costs go first and alone, so that each simplex method has a feasible start.
        """
        phases = (tableau.recompute_dual, primal_simplex), (tableau.recompute_primal, dual_simplex)
        for rounds_left in reversed(range(CROSSING.rounds + 1)):
            before = self._work["simplex steps"]
            for recompute, simplex in phases:
                recompute()
                allowed = CROSSING.steps * len(self._x) - self._work["simplex steps"]
                if rounds_left:
                    self._work["simplex steps"] += simplex(tableau, allowed, least_pivot)
            if self._work["simplex steps"] == before:
                break

    def _checked(self, tableau: Tableau) -> Vertex | None:
        """The basic solution in the user's units, if it passes as optimal there."""
        problem, n = self._problem, self._problem.n
        x, d, lower, upper = self._x, self._d, self._lower, self._upper
        is_basic = _is_basic(tableau, len(x))
        at_lower = ~is_basic & (x == lower) & ((lower < upper) | (d >= 0))
        at_upper = ~is_basic & (x == upper) & ~at_lower
        is_free = ~is_basic & (x == 0) & np.isinf(lower) & np.isinf(upper)
        if not (is_basic | at_lower | at_upper | is_free).all():
            return None
        # What is past a limit or of the wrong sign is cut off, and so shows in the residuals.
        noise = CROSSING.noise * self._tolerances[0]
        x = np.where(x - lower <= noise, lower, np.where(upper - x <= noise, upper, x))
        d = np.where((at_lower & (d > 0)) | (at_upper & (d < 0)), d, 0.0)
        values, multipliers = x * self._units[0] + 0.0, 0.0 - d * self._units[1]
        point = Point(values[:n], multipliers[n:], multipliers[:n])
        statuses = np.array(BASIS_STATUSES)[at_lower + 2 * at_upper + 3 * is_free]
        basis, residuals = Basis(statuses[:n], statuses[n:]), measure(problem, point)
        tolerances = self._settings.eps_abs, self._settings.eps_rel
        if residuals.error(*tolerances) <= 1 and not basis_flaw(problem, point, basis, *tolerances):
            return Vertex(point, residuals, basis)
        return None


def _tolerances(size: float, units: Vector) -> Vector:
    """Those of scaled entries, the largest of which has this size."""
    wanted = CROSSING.tolerance * np.minimum(min(size, 1.0), 1 / units)
    return np.maximum(wanted, CROSSING.rounding * size)


def _is_basic(tableau: Tableau, size: int) -> Mask:
    mask = np.zeros(size, bool)
    mask[tableau.basic()] = True
    return mask


def _in_order(mask: Mask, *keys: Vector | Mask) -> Indices:
    chosen = np.flatnonzero(mask).astype(np.int32)
    return chosen[np.lexsort([key[chosen] for key in reversed(keys)])]
