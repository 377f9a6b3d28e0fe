"""Read a manifest: the JSON file that describes a set. docs/regression-suite.md has the format."""

import re
from collections import Counter
from math import inf, isfinite
from pathlib import Path

from sparseqp.bench.sets.cases import TIME_LIMIT, TOLERANCE, VERDICTS, Case, File, ProblemSet
from sparseqp.bench.stored import JsonFields, Number, read_document
from sparseqp.model import InputError
from sparseqp.model.settings import check_choice

FORMAT = "sparseqp-manifest"
READ_KEYWORDS = "toll_factor", "distance_factor"
# These names become paths under the data folder, which they must not be able to leave.
PLAIN_NAME = re.compile(r"[^./\\:\x00-\x1f][^/\\:\x00-\x1f]*")


def read_manifest(path: Path) -> ProblemSet:
    fields = JsonFields(read_document(path, FORMAT), str(path))
    fields.allow_only(
        *("format", "version", "name", "title", "credit", "address", "files_of"),
        *("tolerance", "time_limit", "problems"),
    )
    tolerance = _positive(fields, "tolerance", TOLERANCE)
    cases = [_case(entry, tolerance) for entry in fields.each("problems")]
    if not cases:
        raise InputError(f'{path}: "problems" is empty')
    name, count = Counter(case.name for case in cases).most_common(1)[0]
    if count > 1:
        raise InputError(f"{path}: {count} problems are named {name!r}; give each its own name")
    address = fields.get("address", str, "")
    return ProblemSet(
        name=_plain_name(fields),
        title=fields.get("title", str, ""),
        credit=fields.get("credit", str, ""),
        address=address,
        folder=None if address else path.parent,
        files_of=_plain_name(fields, "files_of") if fields.get("files_of", str, "") else "",
        time_limit=_positive(fields, "time_limit", TIME_LIMIT),
        cases=cases,
    )


def _case(fields: JsonFields, tolerance: float) -> Case:
    fields.allow_only("name", "files", "flow", "status", "objective", "tolerance", "quick", "size")
    files = tuple(map(_file, fields.each("files")))
    if not files:
        raise InputError(f'{fields.place}: "files" is empty')
    objective = fields.get("objective", Number, None)
    status = fields.get("status", str, None if objective is None else "optimal")
    if status is not None:
        status = status.strip().lower()
        check_choice(f'{fields.place}: "status"', status, VERDICTS)
    if objective is not None and not (isfinite(objective) and status == "optimal"):
        raise InputError(f'{fields.place}: "objective" must be finite, and the status optimal')
    flow = fields.get("flow", dict, None)
    read = {}
    if flow is not None:
        keywords = JsonFields(flow, f'{fields.place}, "flow"')
        keywords.allow_only("objective", "demand_scale", "eps_rel", *READ_KEYWORDS)
        read = {name: flow[name] for name in READ_KEYWORDS if name in flow}
        flow = {name: value for name, value in flow.items() if name not in read}
    return Case(
        name=fields.get("name", str),
        files=files,
        flow=flow,
        read=read,
        status=status,
        objective=objective,
        tolerance=_positive(fields, "tolerance", tolerance),
        quick=fields.get("quick", bool, False),
    )


def _file(fields: JsonFields) -> File:
    fields.allow_only("name", "source", "bytes", "sha256")
    name, digest = _plain_name(fields), fields.get("sha256", str, None)
    if digest is not None and not re.fullmatch("[0-9a-fA-F]{64}", digest):
        raise InputError(f'{fields.place}: "sha256" must be 64 hexadecimal digits')
    size = fields.get("bytes", int, None)
    return File(name, fields.get("source", str, name), size, digest and digest.lower())


def _plain_name(fields: JsonFields, entry: str = "name") -> str:
    name: str = fields.get(entry, str)
    if not PLAIN_NAME.fullmatch(name):
        raise InputError(f'{fields.place}: "{entry}" must be a plain file name, not {name!r:.60}')
    return name


def _positive(fields: JsonFields, name: str, default: float) -> float:
    value = float(fields.get(name, Number, default))
    if not 0 < value < inf:
        raise InputError(f'{fields.place}: "{name}" must be positive and finite, not {value}')
    return value
