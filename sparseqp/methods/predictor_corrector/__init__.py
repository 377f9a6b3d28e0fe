"""Mehrotra's infeasible predictor-corrector (1992), with Gondzio's centrality correctors (1996)."""

from sparseqp.linalg import SystemPool
from sparseqp.methods.monitor import Monitor
from sparseqp.methods.predictor_corrector.iterate import Iterate
from sparseqp.methods.predictor_corrector.loop import follow_path
from sparseqp.methods.predictor_corrector.warm_start import warm_start
from sparseqp.model.problem import Problem
from sparseqp.model.settings import Settings


def run(problem: Problem, settings: Settings, monitor: Monitor, systems: SystemPool) -> None:
    system = systems.system(problem.P, problem.A, settings)
    iterate = Iterate(problem)
    warm = settings.start is not None and warm_start(iterate, problem, system, settings.start)
    monitor.flush()  # or the loop would come back for the GIL at once, to learn its limits
    try:
        follow_path(iterate, system, monitor, warm)
    finally:
        monitor.flush()
