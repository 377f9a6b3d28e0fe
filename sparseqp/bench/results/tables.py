"""A run as rows of text, the first of them headings, for the terminal and the HTML report."""

from typing import NamedTuple

from sparseqp.bench.results.compare import standing
from sparseqp.bench.results.records import OURS, OUTCOMES, PASS, BenchRun, Record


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
    rows = [["solver", *OUTCOMES, "seconds", *["our time / theirs: mean", "total"] * compared]]
    for solver in run.solvers:
        _, counts, seconds, *ratios = standing(run, solver)
        shown = ["" if ratio is None else f"{ratio:.3g}" for ratio in ratios] * compared
        rows.append([solver, *map(str, counts.values()), _seconds(seconds), *shown])
    return Table(rows, "<" + ">" * (len(rows[0]) - 1))


def failures(run: BenchRun) -> list[str]:
    """A sentence for each problem that sparseqp did not pass."""
    return [
        f"{name}: {record.outcome} ({'; '.join(filter(None, [record.status, record.note]))})"
        for name, record in run.of(OURS).items()
        if record.outcome != PASS
    ]


def _brief(record: Record | None) -> str:
    if record is None:
        return ""
    return _seconds(record.seconds) if record.outcome == PASS else record.outcome


def _seconds(seconds: float) -> str:
    return f"{seconds:.4f}"
