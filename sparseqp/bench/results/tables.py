"""A run as rows of text, the first of them headings, for the terminal and the HTML report."""

from typing import NamedTuple

import numpy as np

from sparseqp.bench.results.compare import SHIFT, geometric_mean, passing_times, standing
from sparseqp.bench.results.records import OURS, OUTCOMES, PASS, BenchRun, Record

RATIO_HEADINGS = ["geometric mean", f"with {1000 * SHIFT:g} ms added", "ratio of sums"]
RATIOS = "Ratios are sparseqp's time over the peer's, on the problems that both passed."
DURATIONS = {
    "under 3 ms": (0, 0.003),
    "3 to 30 ms": (0.003, 0.03),
    "30 ms to 1 s": (0.03, 1),
    "over 1 s": (1, np.inf),
}


class Table(NamedTuple):
    rows: list[list[str]]
    align: str


def by_problem(run: BenchRun) -> Table:
    """sparseqp's answer to each problem, then each peer's seconds or its way of failing."""
    peers = [solver for solver in run.solvers if solver != OURS]
    headings = ["problem", "check", "status", "objective", "iterations", "MB", "seconds"]
    rows = [[*headings, *peers]]
    for name, ours in run.of(OURS).items():
        objective = "" if ours.objective is None else f"{ours.objective:.9g}"
        memory = "" if ours.megabytes is None else f"{ours.megabytes:,.0f}"
        figures = [objective, str(ours.iterations), memory, _seconds(ours.seconds)]
        theirs = [_brief(run.records.get((name, peer))) for peer in peers]
        rows.append([name, ours.outcome, ours.status, *figures, *theirs])
    return Table(rows, "<<<" + ">" * (4 + len(peers)))


def by_solver(run: BenchRun) -> Table:
    compared = len(run.solvers) > 1
    rows = [["solver", *OUTCOMES, "seconds", *RATIO_HEADINGS * compared]]
    for solver in run.solvers:
        _, counts, seconds, shifted, total, plain = standing(run, solver)
        ratios = plain, shifted, total
        shown = ["" if ratio is None else f"{ratio:.3g}" for ratio in ratios] * compared
        rows.append([solver, *map(str, counts.values()), _seconds(seconds), *shown])
    return Table(rows, "<" + ">" * (len(rows[0]) - 1))


def by_duration(run: BenchRun) -> Table:
    """Where the time is won and lost: the problems that both passed, by how long the peer took."""
    rows = [["peer", "its time", "problems", "it is faster on", RATIO_HEADINGS[0]]]
    ours = passing_times(run, OURS)
    for peer in (solver for solver in run.solvers if solver != OURS):
        theirs = passing_times(run, peer)
        for label, (least, most) in DURATIONS.items():
            among = np.isfinite(ours) & (least <= theirs) & (theirs < most)
            if among.any():
                ratios = ours[among] / theirs[among]
                counts = str(among.sum()), str((ratios > 1).sum())
                rows.append([peer, label, *counts, f"{geometric_mean(ratios):.3g}"])
    return Table(rows, "<<>>>")


def failures(run: BenchRun) -> list[str]:
    """A sentence for each problem that sparseqp did not pass."""
    return [
        f"{name}: {record.outcome} ({'; '.join(filter(None, [record.status, record.note]))})"
        for name, record in run.of(OURS).items()
        if record.outcome != PASS
    ]


def vertices(run: BenchRun) -> str:
    """A sentence on a run with crossover; for any other, nothing."""
    if not run.options.get("crossover"):
        return ""
    missed = [name for name, record in run.of(OURS).items() if not record.vertex]
    count = f"A vertex on {len(run.of(OURS)) - len(missed)} of {len(run.of(OURS))} problems"
    return f"{count}; none on {', '.join(missed)}." if missed else f"{count}."


def _brief(record: Record | None) -> str:
    if record is None:
        return ""
    return _seconds(record.seconds) if record.outcome == PASS else record.outcome


def _seconds(seconds: float) -> str:
    return f"{seconds:.4f}"
