"""Mehrotra's infeasible predictor-corrector (1992), with Gondzio's centrality correctors (1996)."""

from sparseqp.linalg import NewtonSystem, SystemPool
from sparseqp.methods.monitor import Monitor
from sparseqp.methods.predictor_corrector._iterate import Iterate
from sparseqp.methods.predictor_corrector.starts import cold_start, warm_start, wider_start
from sparseqp.methods.predictor_corrector.stepper import Stepper
from sparseqp.model.problem import Problem
from sparseqp.model.residuals import Point
from sparseqp.model.settings import Settings

SHORT_STEP, CRAWL = 0.2, 4  # that many steps in a row that are this short call for a wider start
RESTARTS = 3


def run(problem: Problem, settings: Settings, monitor: Monitor, systems: SystemPool) -> None:
    system = systems.system(problem.P, problem.A, settings)
    iterate = Iterate(problem)
    if settings.start is None:
        cold_start(iterate, problem, system)
    else:
        warm_start(iterate, problem, system, settings.start)
    _follow_path(iterate, system, monitor)


def _follow_path(iterate: Iterate, system: NewtonSystem, monitor: Monitor) -> None:
    stepper = Stepper(iterate, system)
    primal_step = dual_step = 0.0
    short_steps = restarts = 0
    while not monitor.finished(
        Point(*iterate.point()), mu=iterate.mu, primal_step=primal_step, dual_step=dual_step
    ):
        system.factor(iterate.diagonal)
        predictor = stepper.predictor()
        if short_steps >= CRAWL and restarts < RESTARTS:
            wider_start(iterate, predictor)
            monitor.restart()
            primal_step, dual_step, restarts = 1.0, 1.0, restarts + 1
        else:
            direction = stepper.corrected(predictor)
            primal_step, dual_step = stepper.step_lengths(direction)
            iterate.move(direction, primal_step, dual_step)
            iterate.evaluate()
        short_steps = short_steps + 1 if min(primal_step, dual_step) < SHORT_STEP else 0
