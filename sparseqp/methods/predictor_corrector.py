"""Mehrotra's infeasible predictor-corrector (1992), with Gondzio's centrality correctors (1996)."""

from itertools import islice

from sparseqp.linalg import NewtonSystem, SystemPool
from sparseqp.methods._iterate import Iterate
from sparseqp.methods.monitor import Monitor
from sparseqp.methods.polish import active_set_points
from sparseqp.methods.starts import cold_start, warm_start, wider_start
from sparseqp.methods.stepper import Stepper
from sparseqp.model.problem import Problem
from sparseqp.model.residuals import Point
from sparseqp.model.settings import Settings

SHORT_STEP, CRAWL = 0.2, 4  # that many steps in a row that are this short call for a wider start
LONG_CRAWL, RESTARTS = 9, 3
WARM_GUESSES = 8


def run(problem: Problem, settings: Settings, monitor: Monitor, systems: SystemPool) -> None:
    system = systems.system(problem.P, problem.A, settings)
    iterate = Iterate(problem)
    # A wider start can leave multipliers too large for the last digits, so a retry holds it back.
    crawl = LONG_CRAWL if monitor.progress.iterations else CRAWL
    if settings.start is None:
        cold_start(iterate, problem, system)
    elif _ends_by_guessing(problem, settings, monitor, system):
        return
    else:
        warm_start(iterate, problem, system, settings.start)
    _follow_path(iterate, system, monitor, crawl)


def _follow_path(iterate: Iterate, system: NewtonSystem, monitor: Monitor, crawl: int) -> None:
    stepper = Stepper(iterate, system)
    primal_step = dual_step = 0.0
    short_steps = restarts = 0
    while not monitor.finished(
        Point(*iterate.point()), mu=iterate.mu, primal_step=primal_step, dual_step=dual_step
    ):
        system.factor(iterate.diagonal)
        predictor = stepper.predictor()
        if short_steps >= crawl and restarts < RESTARTS and stepper.is_held_back():
            wider_start(iterate, predictor)
            monitor.restart()
            primal_step, dual_step, restarts = 1.0, 1.0, restarts + 1
        else:
            direction = stepper.corrected(predictor)
            primal_step, dual_step = stepper.step_lengths(direction)
            iterate.move(direction, primal_step, dual_step)
            iterate.evaluate()
        short_steps = short_steps + 1 if min(primal_step, dual_step) < SHORT_STEP else 0


def _ends_by_guessing(
    problem: Problem, settings: Settings, monitor: Monitor, system: NewtonSystem
) -> bool:
    """Try the start's active set, and mend it a few times. Each guess counts as an iteration."""
    rounds = WARM_GUESSES if problem.P.nnz else 1  # an LP's wrong guess gives no point to mend
    guesses = islice(active_set_points(problem, system, settings.start), rounds * settings.polish)
    figures = {"mu": 0.0, "primal_step": 1.0, "dual_step": 1.0}
    ended = monitor.finished(settings.start, **figures) or any(
        monitor.finished(point, **figures) for point, _ in guesses
    )
    monitor.restart()
    return ended
