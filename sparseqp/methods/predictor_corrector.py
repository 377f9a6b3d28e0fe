"""Mehrotra's infeasible predictor-corrector (1992), with Gondzio's centrality correctors (1996)."""

from itertools import islice

from sparseqp.linalg import NewtonSystem, SystemPool, Tolerance
from sparseqp.methods._iterate import Direction, Iterate
from sparseqp.methods.monitor import Monitor
from sparseqp.methods.polish import active_set_points
from sparseqp.methods.starts import cold_start, warm_start, wider_start
from sparseqp.model.problem import Problem
from sparseqp.model.residuals import Point
from sparseqp.model.settings import Settings

ETA = 1e-2
CORR = 1
SHARE, LEAST, MOST = 0.05, 0.9, 1 - 1e-6
COMMON = 1
POWER = 3
REACH = 0.2
LOW, HIGH = 0.1, 10.0
SHORT = 0.1
ENOUGH = 0.9
CRAWL, CRAWLING_STEPS, RESTARTS = 0.2, 3, 3
WARM_GUESSES = 8
E1, E2, E3 = 10, 25, 50


def run(problem: Problem, settings: Settings, monitor: Monitor, systems: SystemPool) -> None:
    system = systems.system(problem.P, problem.A, settings)
    iterate = Iterate(problem)
    if settings.start is None:
        cold_start(iterate, problem, system)
    elif _guess_active_set(problem, settings, monitor, system):
        return
    else:
        warm_start(iterate, problem, system, settings.start)
    stepper = Stepper(iterate, system)
    primal_step = dual_step = 0.0
    short_steps = restarts = 0
    while not monitor.finished(
        Point(*iterate.point()), mu=iterate.mu, primal_step=primal_step, dual_step=dual_step
    ):
        system.factor(iterate.diagonal)
        if short_steps >= CRAWLING_STEPS and restarts < RESTARTS and stepper.is_held_back():
            wider_start(iterate, stepper.predictor())
            monitor.restart()
            primal_step, dual_step, short_steps, restarts = 1.0, 1.0, 0, restarts + 1
            continue
        direction = stepper.corrected(stepper.predictor())
        primal_step, dual_step = stepper.step_lengths(direction)
        iterate.move(direction, primal_step, dual_step)
        iterate.evaluate()
        short_steps = short_steps + 1 if min(primal_step, dual_step) < CRAWL else 0


def _guess_active_set(
    problem: Problem, settings: Settings, monitor: Monitor, system: NewtonSystem
) -> bool:
    """Whether the run ends with a few guesses at the active set, from that of the start."""
    start = settings.start
    rounds = WARM_GUESSES if problem.P.nnz else 1  # an LP's wrong guess gives no point to mend
    guesses = islice(active_set_points(problem, system, start), rounds if settings.polish else 0)
    blank = {"mu": 0.0, "primal_step": 1.0, "dual_step": 1.0}
    done = monitor.finished(start, **blank) or any(monitor.finished(p, **blank) for p, _ in guesses)
    monitor.restart()
    return done


class Stepper:
    """Finds the direction of an iteration from one factorization."""

    def __init__(self, iterate: Iterate, system: NewtonSystem) -> None:
        self._iterate, self._system = iterate, system
        self._first, self._second = Direction(iterate.sides), Direction(iterate.sides)

    def is_held_back(self) -> bool:
        """Whether infeasibility, and not just poor centring, can be what shortens the steps."""
        at = self._iterate
        worth = at.primal_residual * at.dual_size + at.dual_residual * at.primal_size
        return worth > at.mu * at.sides

    def predictor(self) -> Direction:
        self._tolerance = self._allowed_residuals()
        self._iterate.aim_at_zero(self._first)
        return self._solve(self._first)

    def corrected(self, predictor: Direction) -> Direction:
        iterate = self._iterate
        if not iterate.mu:
            return predictor
        reached = iterate.mu_after(predictor, predictor.primal_step, predictor.dual_step)
        target = iterate.mu * min(max(reached / iterate.mu, 1e-3), 1.0) ** POWER
        step = min(predictor.primal_step, predictor.dual_step)
        iterate.aim_at_centre(self._second, predictor, target, min(step / SHORT, 1.0))
        return self._centred(self._solve(self._second), predictor, target)

    def _centred(self, direction: Direction, trial: Direction, target: float) -> Direction:
        effort = self._system.form.effort
        for _ in range(CORR + (effort > E1) + (effort > E2) + (effort > E3)):
            primal, dual = direction.primal_step, direction.dual_step
            if min(primal, dual) > ENOUGH:
                break
            hoped = min(primal + REACH, 1.0), min(dual + REACH, 1.0)
            self._iterate.aim_at_outliers(trial, direction, *hoped, LOW * target, HIGH * target)
            self._solve(trial)
            gain = trial.primal_step * trial.dual_step / (primal * dual + 1e-300)
            if gain > 1:
                direction, trial = trial, direction
            if gain < 1.05:
                break
        return direction

    def step_lengths(self, direction: Direction) -> tuple[float, float]:
        iterate = self._iterate
        primal, dual = iterate.damped_steps(direction, SHARE, LEAST, MOST)
        spill = abs(primal - dual) * iterate.curvature(direction)
        if spill > COMMON * self._tolerance.dual / ETA:
            primal = dual = min(primal, dual)
        return primal, dual

    def _solve(self, direction: Direction) -> Direction:
        rhs = self._iterate.right_side(direction)
        self._iterate.complete(direction, self._system.solve(rhs, self._tolerance))
        return direction

    def _allowed_residuals(self) -> Tolerance:
        """A small share of each residual, or of one that would show in the gap."""
        at = self._iterate
        gap = at.mu * at.sides
        dual = max(at.dual_residual, gap / (at.primal_size + 1))
        primal = max(at.primal_residual, gap / (at.dual_size + 1))
        floor = FLOOR / len(at.activity)
        return Tolerance(ETA * dual + floor * at.dual_size + 1e-30, ETA * primal + floor * at.primal_size + 1e-30)
FLOOR = 1e-17
