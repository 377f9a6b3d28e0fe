"""Find out whether a problem that an attempt did not settle is infeasible or unbounded."""

from collections.abc import Callable
from math import ceil, log10
from typing import NamedTuple

import numpy as np

from sparseqp.driver.auxiliary import least_violation, steepest_ray
from sparseqp.driver.proofs import Prover
from sparseqp.driver.termination import Judge
from sparseqp.model.arrays import Vector
from sparseqp.model.certificates import Contradiction, conflicts, feasibility_flaw, plain_violation
from sparseqp.model.clock import announce
from sparseqp.model.problem import Problem, derived
from sparseqp.model.residuals import FLOAT32_TOLERANCE, Point, data_error
from sparseqp.model.result import Conflict, Status
from sparseqp.model.settings import Settings

SLIGHT = 1e-5  # a conflict below this share of its terms may come from rounding the data


class Verdict(NamedTuple):
    """Infeasible or unbounded, with the proof."""

    status: Status
    point: Point
    ray: Vector | None = None
    conflicts: tuple[Conflict, ...] = ()
    message: str = ""
    tolerable: bool = False  # a conflict so slight that the tolerance accepts it


class Diagnosis:
    """Seeks certificates in the iterates, and then in two auxiliary LPs, each solved at most once.

    ``solve`` takes an auxiliary LP to a point that is as nearly optimal as can be had.

    Attributes
    ----------
    doubt : str
        Why no point may be called optimal, although the last diagnosis gave no verdict.
    """

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        prover: Prover,
        solve: Callable[[Problem], Point],
    ) -> None:
        self._problem, self._settings, self._solve = problem, settings, solve
        self.prover = prover
        self._least_violating: Vector | None = None
        self._sought_ray, self.doubt = False, ""

    def diagnose(self, attempt: Judge) -> Verdict | None:
        prover = self.prover
        if not prover.has_proof:
            attempt.prove(thorough=True)
        x = attempt.chain.undo(attempt.feasible or attempt.best).x
        # A conflict that is within the tolerance lets iterates pass as feasible, and stalls them.
        stalled = attempt.error > 1 and prover.ray is None
        if prover.farkas is None and (attempt.feasible is None or stalled):
            x = self._seek_feasible_point()
        if prover.farkas is None and prover.ray is None and not attempt.dual_feasible:
            self._seek_ray()
        if prover.farkas is None and prover.ray is not None and not self._is_feasible(x):
            x = self._seek_feasible_point()
        if prover.farkas is not None:
            return self._infeasible(x)
        if prover.ray is not None and self._is_feasible(x):
            point = Point(x, np.zeros(self._problem.m), np.zeros(self._problem.n))
            return Verdict(Status.UNBOUNDED, point, prover.ray)
        self.doubt = self._doubt(attempt, x)
        return None

    def _doubt(self, attempt: Judge, x: Vector) -> str:
        if self.prover.ray is not None:
            return "the objective falls without end along a ray, but no feasible point was found"
        if attempt.feasible or self._is_feasible(x):
            return ""
        miss = plain_violation(self._problem, x)
        return f"the limits seem to conflict by {miss:.1e}, but that was not proved" * (miss > 0)

    def _infeasible(self, x: Vector) -> Verdict:
        self.prover.thin_farkas()
        assert self.prover.farkas is not None
        y, z = self.prover.farkas
        size = Contradiction.of(self._problem, y, z)
        named = tuple(conflicts(self._problem, y, z))
        verdict = Verdict(Status.INFEASIBLE, Point(x, y, z), conflicts=named)
        if size.share > SLIGHT:
            return verdict
        eps_abs, eps_rel = self._settings.eps_abs, self._settings.eps_rel
        tolerable = size.total <= max(eps_abs, eps_rel) or size.relative <= data_error(eps_rel) / 2
        message = (
            f"the limits conflict by only {size.total:.1e}, which is {size.share:.1e} of their "
            "size and may come from rounded data"
        )
        if not tolerable:
            enough = 10.0 ** ceil(log10(max(10 * size.relative, FLOAT32_TOLERANCE)))
            message += f"; eps_abs={enough:.0e}, eps_rel={enough:.0e} would accept that"
        return verdict._replace(message=message, tolerable=tolerable)

    def reconciled(self) -> Problem:
        """The problem with its rows' limits moved, within the tolerance, until none conflict."""
        announce("reconciling limits that conflict by less than the tolerance")
        problem, scaling = self._problem, self.prover.scaling
        settings, limits = self._settings, np.where(problem.l > -np.inf, problem.l, problem.u)
        sizes = 1 + np.minimum(np.abs(limits), np.abs(problem.u))
        most = max(settings.eps_abs, settings.eps_rel) / 2 * sizes * scaling.rows
        found = self._solve(least_violation(scaling.problem, np.zeros(problem.n), most))
        activity = problem.A @ np.clip(
            found.x[: problem.n] * scaling.columns, problem.lb, problem.ub
        )
        shift = activity - np.clip(activity, problem.l, problem.u)
        return derived(problem, l=problem.l + shift, u=problem.u + shift)

    def _seek_feasible_point(self) -> Vector:
        """The point of least violation. Its multipliers go to the prover.

        If that decides nothing, the LP is solved again for the move from that point, in which large
        limits have cancelled and the last digits show.
        """
        if self._least_violating is None:
            scaling, x = self.prover.scaling, np.zeros(self._problem.n)
            for purpose in ("a feasible point", "its last digits"):
                announce(f"looking for {purpose}")
                found = self._solve(least_violation(scaling.problem, x))
                x += found.x[: len(x)]
                self._least_violating = x * scaling.columns
                y = found.y * scaling.rows
                proved = self.prover.try_farkas(y, self._least_violating, thorough=True)
                if proved or self._is_feasible(self._least_violating):
                    break
        assert self._least_violating is not None
        return self._least_violating

    def _seek_ray(self) -> None:
        if not self._sought_ray:
            announce("looking for a ray")
            self._sought_ray, scaling = True, self.prover.scaling
            found = self._solve(steepest_ray(scaling.problem))
            ray, y, _ = scaling.undo(found._replace(y=found.y[: self._problem.m]))
            self.prover.try_ray(ray, y, thorough=True)

    def _is_feasible(self, x: Vector) -> bool:
        settings = self._settings
        return not feasibility_flaw(self._problem, x, settings.eps_abs, settings.eps_rel)
