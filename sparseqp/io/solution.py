"""Solution files: JSON for programs and CSV for spreadsheets. Either can be read and checked."""

import csv
import io
import json
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, repeat
from math import nan
from typing import Any
from unicodedata import normalize

import numpy as np

from sparseqp.io.output import csv_text, jsonable, write_text
from sparseqp.io.text import FilePath, parse_number, plain_name, read_text
from sparseqp.model.arrays import Indices, Vector
from sparseqp.model.errors import InputError
from sparseqp.model.inputs import as_vector
from sparseqp.model.problem import Problem, column_name, row_name
from sparseqp.model.result import BASIS_STATUSES, Basis, Status
from sparseqp.model.settings import check_choice

FORMAT, VERSION = "sparseqp-solution", 1
CSV_HEADER = ["kind", "name", "value", "multiplier", "ray"]
CSV_EXTRAS = ["basis", "polished"]  # a file may lack these columns, and older readers pass them by
_WRITE_ONE = "write one with sparseqp solve FILE -o SOLUTION"


@dataclass(frozen=True, kw_only=True)
class Solution:
    """What a solution file claims, in the order of a problem's variables and rows."""

    status: Status
    objective: float
    x: Vector
    y: Vector
    z: Vector
    ray: Vector | None
    basis: Basis | None = None
    polished: bool = False


def summary(result: Any) -> dict[str, Any]:
    """All that a result of any of the solvers says, apart from its point and its ray."""
    keys = (
        "status objective bound gap nodes iterations seconds method linear_solver polished message"
    )
    facts = {key: getattr(result, key) for key in keys.split() if hasattr(result, key)}
    if residuals := getattr(result, "residuals", None):
        facts["residuals"] = {key: getattr(residuals, key) for key in ("primal", "dual", "gap")}
    if conflicts := getattr(result, "conflicts", None):
        facts["conflicts"] = [conflict._asdict() for conflict in conflicts]
    if basis := getattr(result, "basis", None):
        facts["basis"] = basis._asdict()
    if (exact := getattr(result, "exact", None)) is not None:
        facts["exact"] = {key: _fractions(getattr(exact, key)) for key in ("objective", *"xyz")}
    return facts


def write_solution(problem: Problem, result: Any, path: FilePath) -> None:
    """Write a result, as CSV if the name ends in .csv and otherwise as JSON."""
    columns, rows = _names(problem)
    vectors = {key: getattr(result, key, None) for key in ("x", "z", "ray", "y")}
    record = jsonable(
        {"format": FORMAT, "version": VERSION, "problem": problem.name}
        | summary(result)
        | {"column_names": columns, "row_names": rows}
        | vectors
        | {"row_values": None if result.x is None else problem.A @ result.x}
    )
    if plain_name(path).suffix.lower() == ".csv":
        stream = io.StringIO()
        stream.write("\ufeff")  # tells a spreadsheet that the names are UTF-8
        csv.writer(stream).writerows(_csv_rows(record))
        write_text(path, stream.getvalue())
    else:
        entries = (f'  "{key}": {json.dumps(value)}' for key, value in record.items())
        write_text(path, "{\n" + ",\n".join(entries) + "\n}\n")


def read_solution(problem: Problem, path: FilePath) -> Solution:
    """Read a solution of ``problem``, matching its entries to the variables and rows by name."""
    text = read_text(path)
    names = _names(problem)
    try:
        if text.lstrip().startswith("{"):
            return _solution(_from_json(text), *names)
        return _solution(_from_csv(text), *([csv_text(name) for name in part] for part in names))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _names(problem: Problem) -> tuple[list[str], list[str]]:
    columns = [column_name(problem, j) for j in range(problem.n)]
    return columns, [row_name(problem, i) for i in range(problem.m)]


def _fractions(value: Any) -> str | list[str]:
    return [str(entry) for entry in value] if np.ndim(value) else str(value)


def _csv_rows(record: dict[str, Any]) -> Iterator[Sequence[Any]]:
    header = CSV_HEADER + CSV_EXTRAS
    x, z, ray, y, values = (record[k] or repeat(None) for k in ("x", "z", "ray", "y", "row_values"))
    columns, rows = (record.get("basis", {}).get(part, repeat(None)) for part in Basis._fields)
    lines: Iterator[Sequence[Any]] = chain(
        [header, ("format", FORMAT, VERSION)],
        [("status", record["status"], *[None] * 4, json.dumps(record.get("polished", False)))],
        [("objective", csv_text(record["problem"]), record["objective"])],
        zip(repeat("variable"), map(csv_text, record["column_names"]), x, z, ray, columns),
        zip(repeat("row"), map(csv_text, record["row_names"]), values, y, repeat(None), rows),
    )
    return ([*line, *[None] * (len(header) - len(line))] for line in lines)


def _from_json(text: str) -> dict[str, Any]:
    try:
        record = json.loads(text, parse_int=float)
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is cut off or damaged ({error}); {_WRITE_ONE}") from None
    _check_format(record.get("format"), record.get("version"))
    return record


def _from_csv(text: str) -> dict[str, Any]:
    """The record that the JSON form would hold."""
    entries: dict[str, list[list[Any]]] = {
        kind: [] for kind in ("format", "status", "objective", "variable", "row")
    }
    for kind, name, values in _csv_entries(text, entries):
        entries[kind].append([name, *values])
    for kind in ("format", "status", "objective"):
        if len(entries[kind]) != 1:
            raise InputError(f"it needs exactly one line of the kind {kind}; {_WRITE_ONE}")
    record = {"status": entries["status"][0][0], "objective": entries["objective"][0][1]}
    fields = {"variable": ("column_names", "x", "z", "ray"), "row": ("row_names", "values", "y")}
    for kind, keys in fields.items():
        record |= {key: [entry[k] for entry in entries[kind]] for k, key in enumerate(keys)}
    columns, rows = ([entry[-2] for entry in entries[kind]] for kind in fields)
    record["basis"] = {"columns": columns, "rows": rows} if any(columns + rows) else None
    record["polished"] = entries["status"][0][-1] == "true"
    return record


def _csv_entries(text: str, kinds: Collection[str]) -> Iterator[tuple[str, str, list[Any]]]:
    """The kind, name and other cells of each line. A spreadsheet may have changed the layout."""
    header = re.search(r"^.*\bmultiplier\b.*", text, re.MULTILINE | re.IGNORECASE)
    labels = re.split(r"[,;\t|]", re.sub('[ "]', "", header[0].lower())) if header else []
    if not header or not set(CSV_HEADER) <= set(labels):
        raise InputError(f"it is not a solution file; {_WRITE_ONE}")
    body, separator = io.StringIO(text[header.end() :]), max(",;\t|", key=header[0].count)
    lines = csv.DictReader(body, labels, restval="", delimiter=separator, skipinitialspace=True)
    try:
        for line in lines:
            kind, name, *words = (line[label].strip() for label in CSV_HEADER)
            if kind := kind.lower():
                check_choice("the kind", kind, kinds)
                values = [parse_number(word.replace(",", ".")) if word else nan for word in words]
                if kind == "format":
                    _check_format(name, values[0])
                extras = (line.get(label, "").strip().lower() for label in CSV_EXTRAS)
                yield kind, name, [*values, *extras]
    except (ValueError, csv.Error) as error:
        number = text.count("\n", 0, header.end()) + lines.reader.line_num
        raise InputError(f"line {number}: {error}") from None


def _check_format(name: Any, version: Any) -> None:
    if name != FORMAT or not isinstance(version, float) or not version >= 1:
        raise InputError(f"it is not a solution file; {_WRITE_ONE}")
    if version > VERSION:
        raise InputError(
            f"it is in version {version:g} of the solution format, and this release reads up to "
            f"version {VERSION}; upgrade sparseqp"
        )


def _solution(record: dict[str, Any], columns: list[str], rows: list[str]) -> Solution:
    check_choice("its status", record.get("status"), list(Status))
    by_column = _order(record.get("column_names"), columns, "variable")
    by_row = _order(record.get("row_names"), rows, "row")
    x, z, ray = (_vector(record, key, len(columns))[by_column] for key in ("x", "z", "ray"))
    return Solution(
        status=Status(record["status"]),
        objective=float(_vector(record, "objective", 1)[0]),
        x=x,
        y=_vector(record, "y", len(rows))[by_row],
        z=z,
        ray=None if np.isnan(ray).all() else ray,
        basis=_basis(record.get("basis"), by_column, by_row),
        polished=record.get("polished") is True,
    )


def _basis(given: Any, *orders: Indices) -> Basis | None:
    if given is None:
        return None
    parts = []
    for name, order in zip(Basis._fields, orders, strict=True):
        listed = given.get(name) if isinstance(given, dict) else None
        if not isinstance(listed, list) or len(listed) != len(order):
            raise InputError(f"its basis does not list the problem's {len(order):,} {name}")
        for status in listed:
            check_choice("each entry of its basis", status, BASIS_STATUSES)
        parts.append(np.array(listed, str)[order])
    return Basis(*parts)


def _vector(record: dict[str, Any], key: str, size: int) -> Vector:
    """An entry of the record, with NaN for whatever is absent."""
    return as_vector(key, record.get(key), size)


def _order(listed: Any, names: list[str], kind: str) -> Indices:
    """Where each of a problem's names is in a file's list."""
    if listed is None or listed == names:
        return np.arange(len(names))
    cure = "so it is cut off or belongs to another problem"
    if not isinstance(listed, list) or len(listed) != len(names):
        raise InputError(f"it does not list the problem's {len(names):,} {kind}s, {cure}")
    names = [normalize("NFC", name) for name in names]
    position = {normalize("NFC", str(name)): k for k, name in enumerate(listed)}
    for name in names:
        if name not in position:
            raise InputError(f"it has no {kind} {name!r:.60}, {cure}")
    return np.array([position[name] for name in names])
