"""Mehrotra's infeasible predictor-corrector (1992), with Gondzio's centrality correctors (1996)."""

from sparseqp.linalg import NewtonSystem, SystemPool, Tolerance
from sparseqp.methods._iterate import Direction, Iterate
from sparseqp.methods.monitor import Monitor
from sparseqp.methods.starts import cold_start, inflate, warm_start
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
CRAWL, NCRAWL, NINF = 0.2, 3, 3


def run(problem: Problem, settings: Settings, monitor: Monitor, systems: SystemPool) -> None:
    system = systems.system(problem.P, problem.A, settings)
    iterate = Iterate(problem)
    if settings.start is None:
        cold_start(iterate, problem, system)
    else:
        warm_start(iterate, problem, settings.start)
    stepper = Stepper(iterate, system)
    primal_step = dual_step = 0.0
    crawl = inflations = 0
    while not monitor.finished(
        _point(iterate, problem.n), mu=iterate.mu, primal_step=primal_step, dual_step=dual_step
    ):
        system.factor(iterate.diagonal)
        direction = stepper.direction()
        primal_step, dual_step = stepper.step_lengths(direction)
        crawl = crawl + 1 if min(primal_step, dual_step) < CRAWL else 0
        if crawl >= NCRAWL and inflations < NINF:
            crawl, inflations = 0, inflations + 1
            iterate.aim_at_zero(direction)
            stepper._solve(direction)
            inflate(iterate, direction)
            monitor._records = [1e300] * 3
            continue
        iterate.move(direction, primal_step, dual_step)


def _point(iterate: Iterate, n: int) -> Point:
    multiplier = iterate.multiplier.copy()
    return Point(iterate.activity[:n].copy(), multiplier[n:], multiplier[:n])


class Stepper:
    """Finds the direction of an iteration from one factorization."""

    def __init__(self, iterate: Iterate, system: NewtonSystem) -> None:
        self.iterate, self.system = iterate, system
        self._current, self._trial = Direction(iterate.sides), Direction(iterate.sides)

    def direction(self) -> Direction:
        iterate, predictor, direction = self.iterate, self._trial, self._current
        self._tolerance = self._allowed_residuals()
        iterate.aim_at_zero(predictor)
        self._solve(predictor)
        if not iterate.sides:
            return predictor
        reached = iterate.mu_after(predictor, predictor.primal_step, predictor.dual_step)
        target = iterate.mu * min(max(reached / iterate.mu, 1e-3) ** POWER, 1.0)
        step = min(predictor.primal_step, predictor.dual_step)
        iterate.aim_at_centre(direction, predictor, target, 1.0 if step > SHORT else step / SHORT)
        self._solve(direction)
        return self._centred(direction, predictor, target)

    def _centred(self, direction: Direction, trial: Direction, target: float) -> Direction:
        effort = self.system.form.effort
        for _ in range(CORR + (effort > 10) + (effort > 25) + (effort > 50)):
            primal, dual = direction.primal_step, direction.dual_step
            if min(primal, dual) > 0.9:
                break
            hoped = min(primal + REACH, 1.0), min(dual + REACH, 1.0)
            self.iterate.aim_at_outliers(trial, direction, *hoped, LOW * target, HIGH * target)
            self._solve(trial)
            gain = trial.primal_step * trial.dual_step / (primal * dual)
            if gain > 1:
                direction, trial = trial, direction
            if gain < 1.05:
                break
        return direction

    def step_lengths(self, direction: Direction) -> tuple[float, float]:
        iterate = self.iterate
        primal, dual = iterate.damped_steps(direction, SHARE, LEAST, MOST)
        spill = abs(primal - dual) * iterate.curvature(direction)
        if spill > COMMON * self._tolerance.dual / ETA:
            primal = dual = min(primal, dual)
        return primal, dual

    def _solve(self, direction: Direction) -> None:
        rhs = self.iterate.right_side(direction)
        self.iterate.complete(direction, self.system.solve(rhs, self._tolerance))

    def _allowed_residuals(self) -> Tolerance:
        """A small share of each residual, or of what would show in the gap."""
        iterate = self.iterate
        gap = iterate.mu * iterate.sides
        dual = max(iterate.dual_residual, gap / (iterate.primal_size + 1))
        primal = max(iterate.primal_residual, gap / (iterate.dual_size + 1))
        return Tolerance(ETA * dual + 1e-18, ETA * primal + 1e-18)
