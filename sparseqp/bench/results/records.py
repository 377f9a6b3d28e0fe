"""The results of a run, and their files."""

import csv
import io
import os
import platform
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field, fields
from datetime import UTC, datetime
from importlib import metadata
from typing import Any

from sparseqp.bench.stored import JsonFields, Number, document_text, read_document
from sparseqp.io.output import csv_text, jsonable, write_text
from sparseqp.io.text import FilePath
from sparseqp.model.settings import check_choice
from sparseqp.version import __version__

FORMAT = "sparseqp-bench"
OURS = "sparseqp"
# Wrong contradicts the reference; unconfirmed fails the check of its own proof.
OUTCOMES = PASS, UNSOLVED, UNCONFIRMED, WRONG = "pass", "unsolved", "unconfirmed", "wrong"


@dataclass(frozen=True, kw_only=True)
class Record:
    """How one solver did on one problem. ``megabytes`` is the peak of its whole process.

    ``vertex`` says whether sparseqp passed with a basis, and is None unless it was asked for one.
    """

    name: str
    solver: str
    outcome: str
    status: str
    objective: float | None = None
    reference: float | None = None
    iterations: int = 0
    seconds: float = 0.0
    megabytes: float | None = None
    note: str = ""
    vertex: bool | None = None


@dataclass
class BenchRun:
    """Records by problem and solver, and the conditions under which they were taken."""

    set: str
    options: dict[str, Any]
    machine: dict[str, Any] = field(default_factory=dict)
    records: dict[tuple[str, str], Record] = field(default_factory=dict)

    def add(self, record: Record) -> None:
        self.records[record.name, record.solver] = record

    def of(self, solver: str) -> dict[str, Record]:
        return {name: record for (name, by), record in self.records.items() if by == solver}

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(name for name, _ in self.records))

    @property
    def solvers(self) -> list[str]:
        return list(dict.fromkeys(solver for _, solver in self.records))

    def document(self) -> dict[str, Any]:
        results = [asdict(record) for record in self.records.values()]
        header = {"set": self.set, "options": self.options, "machine": self.machine}
        return header | {"results": results}


def describe_machine(packages: Iterable[str]) -> dict[str, Any]:
    facts = {
        "date": f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
        "system": f"{platform.system()} {platform.machine()}",
        "cores": os.cpu_count(),
        "python": platform.python_version(),
        OURS: __version__,
    }
    for package in ("numpy", "scipy", "scikit-sparse", *packages):
        try:
            facts[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            facts[package] = "not installed"
    return facts


def write_run(run: BenchRun, path: FilePath) -> None:
    write_text(path, document_text(FORMAT, run.document()))


def read_run(path: FilePath) -> BenchRun:
    given = JsonFields(read_document(path, FORMAT), str(path))
    run = BenchRun(
        given.get("set", str), given.get("options", dict), given.get("machine", dict, {})
    )
    for entry in given.each("results"):
        words = {name: entry.get(name, str) for name in ("name", "solver", "outcome", "status")}
        check_choice(f'{entry.place}: "outcome"', words["outcome"], OUTCOMES)
        optional = ("objective", "reference", "megabytes")
        run.add(
            Record(
                **words,
                **{name: entry.get(name, Number, None) for name in optional},
                iterations=entry.get("iterations", int),
                seconds=entry.get("seconds", Number),
                note=entry.get("note", str, ""),
                vertex=entry.get("vertex", bool, None),
            )
        )
    return run


def write_csv(run: BenchRun, path: FilePath) -> None:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(column.name for column in fields(Record))
    for record in run.records.values():
        cells = jsonable(asdict(record)).values()
        writer.writerow(csv_text(cell) if isinstance(cell, str) else cell for cell in cells)
    write_text(path, text.getvalue())
