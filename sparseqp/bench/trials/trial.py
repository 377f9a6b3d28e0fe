"""One solver on one problem: solve in a separate process, time it, and judge the answer."""

import os
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event
from time import perf_counter
from typing import Any

from threadpoolctl import threadpool_limits

import sparseqp
from sparseqp import flow
from sparseqp.bench import planted
from sparseqp.bench.results.records import OURS, PASS, UNCONFIRMED, UNSOLVED, WRONG, Record
from sparseqp.bench.sets.cases import VERDICTS, Case
from sparseqp.bench.trials.isolation import JobFailed, isolated
from sparseqp.bench.trials.peers import PEERS
from sparseqp.model import Problem, Settings, Status

FLOW_OPTIONS = ("eps_rel", "time_limit", "max_iter")
FLOW_EPS = 1e-6
# Solvers look at the clock once an iteration, so they get this long to stop by themselves.
GRACE_SECONDS, GRACE_SHARE = 2.0, 0.1
REPEATS, REPEAT_WITHIN = 3, 0.05  # the best of a few runs counts, where they are this short
# Peers measure their errors in other ways, so their answers are checked more loosely than ours.
PEER_ALLOWANCE = 100
OBJECTIVE_ALLOWANCE = 10  # residuals of eps move the objective by more than eps


@dataclass(frozen=True)
class Trial:
    """``options`` are fields of `Settings`, with a time limit; ``threads`` caps BLAS."""

    case: Case
    solver: str
    folder: Path
    options: dict[str, Any]
    flow_method: str = "auto"
    threads: int | None = None

    def record(self, outcome: str, status: str, **figures: Any) -> Record:
        figures |= {"name": self.case.name, "solver": self.solver, "reference": self.case.objective}
        return Record(outcome=outcome, status=str(status), **figures)

    @property
    def settings(self) -> Settings:
        if self.case.flow is None:
            return Settings(**self.options)
        eps = self.options.get("eps_rel", FLOW_EPS)
        return Settings(**self.options | {"eps_abs": eps, "eps_rel": eps})


def run_trial(trial: Trial, stop: Event | None = None) -> Record:
    limit = trial.options["time_limit"]
    patience = limit * (1 + GRACE_SHARE) + GRACE_SECONDS
    try:
        return isolated(partial(_attempt, trial), patience, [__name__], stop)
    except TimeoutError as error:
        return trial.record(UNSOLVED, Status.TIME_LIMIT, seconds=limit, note=str(error))
    except JobFailed as error:
        return trial.record(UNSOLVED, "error", note=str(error))


def run_with_files(trial: Trial, files: dict[str, bytes]) -> Record:
    """`run_trial` on a machine that does not have the problem's files."""
    with TemporaryDirectory(prefix="sparseqp-") as folder:
        for name, contents in files.items():
            Path(folder, name).write_bytes(contents)
        return run_trial(replace(trial, folder=Path(folder)))


def judge(trial: Trial, problem: Problem | None, result: Any) -> tuple[str, str]:
    """The outcome of an answer, and the reason if it does not pass.

    ``problem`` is None for a flow, whose proof `sparseqp.flow.solve` has checked already.
    """
    case, settings = trial.case, trial.settings
    if result.status not in VERDICTS:
        return UNSOLVED, result.message
    if case.status not in (None, result.status):
        return WRONG, f"the problem is {case.status}"
    # Peers' certificates come in forms of their own; the reference status has to do for them.
    if problem is not None and (trial.solver == OURS or result.status == Status.OPTIMAL):
        scale = 1 if trial.solver == OURS else PEER_ALLOWANCE
        eps = {"eps_abs": scale * settings.eps_abs, "eps_rel": scale * settings.eps_rel}
        if not (check := sparseqp.verify(problem, result, **eps)):
            return UNCONFIRMED, check.message
    # A solver's relative gap ignores the constant, which may cancel most of the objective.
    size = max(1, abs(case.objective or 0), abs(problem.offset) if problem else 0)
    slack = OBJECTIVE_ALLOWANCE * max(settings.eps_abs, settings.eps_rel) * size
    if not case.is_optimum(result.objective, slack):
        return WRONG, f"the optimum is {case.objective:.9g}, not {result.objective:.9g}"
    return PASS, ""


def _attempt(trial: Trial, start_clock: Callable[[], None]) -> Record:
    problem, solve = _prepare(trial)
    _warm_up(trial)
    if trial.threads:
        threadpool_limits(trial.threads)
    times: list[float] = []
    while len(times) < REPEATS and sum(times) < REPEAT_WITHIN:
        start_clock()
        started = perf_counter()
        result = solve()
        times.append(perf_counter() - started)
    outcome, note = judge(trial, problem, result)
    if outcome == PASS and min(times) > trial.options["time_limit"]:
        outcome, note = UNSOLVED, "the answer came after the time limit"
    return trial.record(
        outcome,
        result.status,
        objective=float(result.objective) if result.status == Status.OPTIMAL else None,
        iterations=int(result.iterations),
        seconds=round(min(times), 6),
        megabytes=_peak_megabytes(),
        note=note,
    )


def _prepare(trial: Trial) -> tuple[Problem | None, Callable[[], Any]]:
    case = trial.case
    if case.generate is not None:
        problem = case.generate()
    elif case.flow is None:
        problem = sparseqp.read(trial.folder / case.files[0].name)
    else:
        network = flow.read(trial.folder / case.files[0].name)
        if trial.solver == OURS:
            options = {name: getattr(trial.settings, name) for name in FLOW_OPTIONS} | case.flow
            return None, partial(flow.solve, network, method=trial.flow_method, **options)
        problem = flow.build_lp(network, **case.flow)
    return problem, _solver(trial, problem)


def _warm_up(trial: Trial) -> None:
    """Solve something tiny, so that lazy imports are no part of the time."""
    if trial.case.flow is not None and trial.solver == OURS:
        network = flow.Network([0, 0], [1, 1], [1, 2], [1, 2], [(0, 1, 2)])
        flow.solve(network, method=trial.flow_method)
    else:
        _solver(trial, planted.optimal(4, 2).problem)()


def _solver(trial: Trial, problem: Problem) -> Callable[[], Any]:
    if trial.solver == OURS:
        return partial(sparseqp.solve, problem, trial.settings)
    return PEERS[trial.solver].prepare(problem, trial.settings)


def _peak_megabytes() -> float | None:
    if os.name == "nt":
        return None
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 2**20, 1)
