"""Compare solvers with each other, and a run with its baseline."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from sparseqp.bench.results.records import OURS, OUTCOMES, PASS, BenchRun, Record
from sparseqp.model.arrays import Vector

SHIFT = 0.01  # seconds added to each time in a mean, so that the tiniest problems do not rule it
# A solve has got slower when it passes both a factor and a margin, which absorb noise.
SLOWDOWN, SECONDS_MARGIN = 3.0, 1.0
MORE_ITERATIONS, ITERATIONS_MARGIN = 1.5, 10


class Standing(NamedTuple):
    """A solver's outcomes, and sparseqp's time over its time on the problems that both passed.

    ``plain_ratio`` is the geometric mean, ``mean_ratio`` that with `SHIFT` added to each time, and
    ``total_ratio`` the ratio of the sums.
    """

    solver: str
    counts: dict[str, int]
    seconds: float
    mean_ratio: float | None
    total_ratio: float | None
    plain_ratio: float | None


class Changes(NamedTuple):
    """What differs from the baseline, a sentence for each problem."""

    regressions: list[str]
    improvements: list[str]


def passing_times(run: BenchRun, solver: str) -> Vector:
    """Seconds for each problem of the run; infinite where the solver did not pass."""
    passed = {name: r.seconds for name, r in run.of(solver).items() if r.outcome == PASS}
    return np.maximum([passed.get(name, np.inf) for name in run.names], 1e-6)


def geometric_mean(ratios: Vector) -> float:
    return float(np.exp(np.log(ratios).mean()))


def standing(run: BenchRun, solver: str) -> Standing:
    records = run.of(solver).values()
    counts = Counter(record.outcome for record in records)
    ours, theirs = passing_times(run, OURS), passing_times(run, solver)
    both = np.isfinite(ours + theirs)
    mean = total = plain = None
    if solver != OURS and both.any():
        mean = geometric_mean((ours[both] + SHIFT) / (theirs[both] + SHIFT))
        plain = geometric_mean(ours[both] / theirs[both])
        total = float(ours[both].sum() / theirs[both].sum())
    seconds = sum(record.seconds for record in records)
    return Standing(solver, {kind: counts[kind] for kind in OUTCOMES}, seconds, mean, total, plain)


def performance_ratios(run: BenchRun) -> dict[str, Vector]:
    """Each solver's times over the best time for the same problem, after Dolan and Moré."""
    times = np.array([passing_times(run, solver) for solver in run.solvers])
    best = times.min(axis=0)
    return dict(zip(run.solvers, times / np.where(np.isfinite(best), best, 1), strict=True))


def against_baseline(run: BenchRun, baseline: BenchRun, slowdown: float = SLOWDOWN) -> Changes:
    """Only sparseqp is compared. A problem that the baseline lacks has to pass."""
    changes, earlier = Changes([], []), baseline.of(OURS)
    for name, now in run.of(OURS).items():
        before = earlier.get(name)
        if before is None:
            if now.outcome != PASS:
                changes.regressions.append(f"{name}: {now.outcome}, and not in the baseline")
        elif now.outcome != before.outcome:
            worse = OUTCOMES.index(now.outcome) > OUTCOMES.index(before.outcome)
            kind = changes.regressions if worse else changes.improvements
            kind.append(f"{name}: {now.outcome}, was {before.outcome}")
        elif now.outcome == PASS:
            if _slower(now, before, slowdown):
                changes.regressions.append(f"{name}: {_effort(now)}, was {_effort(before)}")
            elif _slower(before, now, slowdown):
                changes.improvements.append(f"{name}: {_effort(now)}, was {_effort(before)}")
    return changes


def _slower(this: Record, that: Record, slowdown: float) -> bool:
    seconds = max(slowdown * that.seconds, that.seconds + SECONDS_MARGIN)
    iterations = max(MORE_ITERATIONS * that.iterations, that.iterations + ITERATIONS_MARGIN)
    return this.seconds > seconds or this.iterations > iterations


def _effort(record: Record) -> str:
    return f"{record.iterations} iterations in {record.seconds:.3g} s"
