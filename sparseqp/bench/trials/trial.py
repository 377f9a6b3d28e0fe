"""One solver on one problem: solve in a separate process, time it, and judge the answer."""

import os
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event
from time import perf_counter, process_time
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import sparseqp
from sparseqp import flow
from sparseqp.bench import planted
from sparseqp.bench.results.records import (
    OURS,
    OUTCOMES,
    PASS,
    UNCONFIRMED,
    UNSOLVED,
    WRONG,
    Record,
)
from sparseqp.bench.sets.cases import VERDICTS, Case
from sparseqp.bench.sets.workloads import scrambled
from sparseqp.bench.trials.isolation import JobFailed, isolated
from sparseqp.bench.trials.peers import PEERS, PeerAnswer, Prepare, Warm, cold
from sparseqp.bench.trials.rules import BenchRule
from sparseqp.flow.model.objectives import MIN_COST
from sparseqp.model import Problem, Settings, Status
from sparseqp.model.residuals import Point, measure

FLOW_OPTIONS = ("eps_rel", "time_limit", "max_iter", "threads")
FLOW_EPS = 1e-6
# Solvers look at the clock once an iteration, so they get this long to stop by themselves.
GRACE_SECONDS, GRACE_SHARE = 2.0, 0.1
# The best of a few runs counts, while together they take less than this many seconds.
REPEATS, REPEAT_WITHIN, REPEAT_WITHIN_BY_RULE = 5, 0.03, 1.0
OBJECTIVE_ALLOWANCE = 10  # residuals of eps move the objective by more than eps


@dataclass(frozen=True)
class Trial:
    """``options`` are fields of `Settings`, with a time limit. Their ``threads`` caps BLAS too.

    With no ``rule``, `sparseqp.verify` judges. ``scramble`` is the seed of `scrambled`.
    """

    case: Case
    solver: str
    folder: Path
    options: dict[str, Any]
    flow_method: str = "auto"
    rule: BenchRule | None = None
    scramble: int | None = None
    cpu_time: bool = False

    def record(self, outcome: str, status: str, **figures: Any) -> Record:
        figures |= {"name": self.case.name, "solver": self.solver, "reference": self.case.objective}
        return Record(outcome=outcome, status=str(status), **figures)

    @property
    def settings(self) -> Settings:
        if self.case.flow is None:
            return Settings(**self.options)
        eps = self.options.get("eps_rel", self.case.flow.get("eps_rel", FLOW_EPS))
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
    if problem is not None and (flaw := _flaw(trial, problem, result)):
        return UNCONFIRMED, flaw
    # A solver's relative gap ignores the constant, which may cancel most of the objective.
    size = max(1, abs(case.objective or 0), abs(problem.offset) if problem else 0)
    slack = OBJECTIVE_ALLOWANCE * max(settings.eps_abs, settings.eps_rel) * size
    if not case.is_optimum(result.objective, slack):
        # A published rule goes by the measures alone, which an ill-posed problem meets far off.
        return (
            PASS if trial.rule else WRONG,
            f"the optimum is {case.objective:.9g}, not {result.objective:.9g}",
        )
    return PASS, ""


def _flaw(trial: Trial, problem: Problem, result: Any) -> str:
    if result.status != Status.OPTIMAL and trial.solver != OURS and trial.case.status:
        return ""  # peers' certificates come in forms of their own, so the reference has to do
    if result.status == Status.OPTIMAL and trial.rule:
        point = Point(*(np.array(part, float) for part in (result.x, result.y, result.z)))
        residuals = measure(problem, point)
        error = trial.rule.error(residuals)
        return "" if error <= 1 else f"{residuals}: {error:.3g} times the tolerance"
    settings = trial.settings
    check = sparseqp.verify(problem, result, eps_abs=settings.eps_abs, eps_rel=settings.eps_rel)
    return "" if check else check.message


def _attempt(trial: Trial, start_clock: Callable[[], None]) -> Record:
    problems, create = _prepare(trial)
    _warm_up(trial)
    if trial.settings.threads:
        threadpool_limits(trial.settings.threads)
    clock = process_time if trial.cpu_time else perf_counter
    within = REPEAT_WITHIN_BY_RULE if trial.rule else REPEAT_WITHIN
    counted = slice(trial.case.sequence is not None, None)  # a sequence's first solve sets it up
    times: list[float] = []
    while len(times) < REPEATS and sum(times) < within:
        prepare, results, seconds = create(), [], []
        for problem in problems:
            solve = prepare(problem)
            start_clock()
            started = clock()
            answer = solve()
            seconds.append(clock() - started)
            results.append(answer.result(problem) if isinstance(answer, PeerAnswer) else answer)
        times.append(sum(seconds[counted]))
    return _record(trial, problems[counted], results[counted], min(times))


def _record(trial: Trial, problems: list[Any], results: list[Any], seconds: float) -> Record:
    """Every answer is judged, and the worst is the one recorded."""
    judged = [
        (*judge(trial, p, result), result) for p, result in zip(problems, results, strict=True)
    ]
    outcome, note, result = max(judged, key=lambda entry: OUTCOMES.index(entry[0]))
    if outcome == PASS and seconds > trial.options["time_limit"]:
        outcome, note = UNSOLVED, "the answer came after the time limit"
    vertex = None
    if trial.solver == OURS and trial.settings.crossover:
        inner = [result for result in results if getattr(result, "basis", None) is None]
        vertex = outcome == PASS and not inner
        note = note or (inner[0].message if inner else "")
    return trial.record(
        outcome,
        result.status,
        objective=float(result.objective) if result.status == Status.OPTIMAL else None,
        iterations=sum(int(result.iterations) for result in results),
        seconds=round(seconds, 6),
        megabytes=_peak_megabytes(),
        note=note,
        vertex=vertex,
    )


def _prepare(trial: Trial) -> tuple[list[Any], Callable[[], Callable[[Any], Any]]]:
    """The problems to solve in turn, and a maker of new solvers for them."""
    case = trial.case
    if case.sequence is not None:
        return list(case.sequence()), partial(_solver, trial)
    read: Any = sparseqp.read if case.flow is None else partial(flow.read, **case.read)
    model: Any = case.generate() if case.generate else read(trial.folder / case.files[0].name)
    if case.flow is not None:
        if trial.solver == OURS:
            options = case.flow | {name: getattr(trial.settings, name) for name in FLOW_OPTIONS}
            solve = partial(flow.solve, model, method=trial.flow_method, **options)
            return [None], lambda: lambda _: solve
        posed = {name: value for name, value in case.flow.items() if name not in FLOW_OPTIONS}
        model = flow.build_lp(model, **posed)
    if trial.scramble is not None:
        model = scrambled(model, trial.scramble)
    return [model], partial(_solver, trial)


def _warm_up(trial: Trial) -> None:
    """Solve something tiny, so that lazy imports are no part of the time."""
    if trial.case.flow is not None and trial.solver == OURS:
        network = flow.Network([0, 0], [1, 1], [1, 2], [1, 2], [(0, 1, 2)], delay=1)
        flow.solve(network, trial.case.flow.get("objective", MIN_COST), trial.flow_method)
    else:
        rank = 0 if trial.settings.crossover else None  # only an LP reaches the crossover
        _solver(trial)(planted.optimal(4, 2, rank=rank).problem)()


def _solver(trial: Trial) -> Prepare:
    if trial.solver != OURS:
        return PEERS[trial.solver].create(trial.settings)
    if trial.case.sequence is not None:
        return Warm(trial.settings)
    return partial(cold, settings=trial.settings, dense=trial.case.dense)


def _peak_megabytes() -> float | None:
    if os.name == "nt":
        return None
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 2**20, 1)
