"""Write a problem as MPS text that reads back to the same bits."""

from collections.abc import Collection, Iterator
from decimal import Decimal
from math import inf

import scipy.sparse as sp

from sparseqp.io.mps.limits import DECIMAL, LONG_RANGE
from sparseqp.io.spelling import NO_LIMIT, distinct, names_of, number, unused, warn_of_changes
from sparseqp.model.arrays import Matrix, entry_columns
from sparseqp.model.errors import InputError
from sparseqp.model.problem import Problem

NAME_WIDTH, LINE_WIDTH = 8, 36  # of fixed format, with one entry on a line


def mps_text(problem: Problem, binary: Collection[int] = ()) -> str:
    """Free format, laid out so that it is also fixed format if the names and numbers fit."""
    rows, columns = names_of(problem)
    plain = distinct(rows, _word), distinct(columns, _word)
    if plain != (rows, columns):
        if _fit_fixed_format(rows) and _fit_fixed_format(columns):
            lines = list(_lines(problem, rows, columns, set(binary)))
            if all(len(line) <= LINE_WIDTH or "'MARKER'" in line for line in lines[1:]):
                return "\n".join(lines)
        rule = "MPS needs distinct names without blanks"
        warn_of_changes(rows + columns, plain[0] + plain[1], rule)
    return "\n".join(_lines(problem, *plain, set(binary)))


def _lines(
    problem: Problem, rows: list[str], columns: list[str], binary: set[int]
) -> Iterator[str]:
    taken = {*rows, *columns}
    objective, rhs_set, range_set, bound_set = (
        unused(name, taken) for name in ("OBJ", "RHS", "RNG", "BND")
    )
    sign = problem.objective_sign
    forms = list(map(_row_form, rows, problem.l.tolist(), problem.u.tolist()))

    yield f"NAME          {' '.join(map(_word, problem.name.split()))}".rstrip()
    yield from _section("OBJSENSE", ["    MAX"] * (sign < 0))
    yield from ("ROWS", f" N  {objective}")
    yield from (f" {sense}  {row}" for row, (sense, _, _) in zip(rows, forms, strict=True))
    yield "COLUMNS"
    yield from _column_lines(problem, [*rows, objective], columns, binary)
    yield "RHS"
    for row, (_, rhs, _) in zip(rows, forms, strict=True):
        if rhs:
            yield _line(rhs_set, row, number(rhs))
    if problem.offset:
        yield _line(rhs_set, objective, number(-sign * problem.offset))
    widths = ((row, width) for row, (_, _, width) in zip(rows, forms, strict=True) if width)
    yield from _section("RANGES", [_line(range_set, row, width) for row, width in widths])
    bounds = [
        _line(bound_set, column, value, kind)
        for column, lb, ub in zip(columns, problem.lb.tolist(), problem.ub.tolist(), strict=True)
        for kind, value in _bound_forms(lb, ub)
    ]
    yield from _section("BOUNDS", bounds)
    yield from _section("QUADOBJ", _hessian_lines(sign * problem.P, columns))
    yield from ("ENDATA", "")


def _column_lines(
    problem: Problem, rows: list[str], columns: list[str], binary: set[int]
) -> Iterator[str]:
    """The entries of each column; the objective is the last of ``rows``."""
    A = problem.A
    starts, indices, values = A.indptr.tolist(), A.indices.tolist(), A.data.tolist()
    for j, cost in enumerate((problem.objective_sign * problem.q).tolist()):
        if j in binary and j - 1 not in binary:
            yield "    MARKER    'MARKER'                 'INTORG'"
        if cost or starts[j] == starts[j + 1]:  # only an entry declares a column
            yield _line(columns[j], rows[-1], number(cost))
        for k in range(starts[j], starts[j + 1]):
            yield _line(columns[j], rows[indices[k]], number(values[k]))
        if j in binary and j + 1 not in binary:
            yield "    MARKER    'MARKER'                 'INTEND'"


def _hessian_lines(P: Matrix, columns: list[str]) -> list[str]:
    lower = sp.tril(P, format="csc")
    entries = entry_columns(lower).tolist(), lower.indices.tolist(), lower.data.tolist()
    return [_line(columns[j], columns[i], number(v)) for j, i, v in zip(*entries, strict=True)]


def _row_form(name: str, l: float, u: float) -> tuple[str, float, str]:
    """The type, right-hand side and range of a row."""
    if l > u:
        raise InputError(
            f"row {name} has the lower limit {l:g} above its upper limit {u:g}, which MPS cannot "
            "express; split it into two rows, or write a .mat file"
        )
    if l == u:
        return "E", l, ""
    if u == inf:
        return "G", max(l, -NO_LIMIT), ""  # readers would drop a free row of type N
    if l == -inf:
        return "L", u, ""
    # Starting from the limit nearer to 0, the other nearly always comes out exactly.
    sense, near, far, direction = ("G", l, u, 1) if abs(l) <= abs(u) else ("L", u, l, -1)
    for width in (float(f"{u - l:.15g}"), u - l):
        if near + direction * width == far:
            return sense, near, number(width)
    return sense, near, f"{DECIMAL.subtract(Decimal(u), Decimal(l)):.{LONG_RANGE}e}"


def _bound_forms(lb: float, ub: float) -> Iterator[tuple[str, str]]:
    if lb == ub:
        yield "FX", number(lb)
        return
    if lb == -inf:
        yield "FR" if ub == inf else "MI", ""
    elif lb != 0 or ub < 0:
        yield "LO", number(lb)
    if ub < inf:
        yield "UP", number(ub)


def _section(heading: str, lines: list[str]) -> list[str]:
    return [heading, *lines] if lines else []


def _line(first: str, second: str, value: str, kind: str = "") -> str:
    return f" {kind:2} {first:8}  {second:8}  {value:>12}".rstrip()


def _word(name: str) -> str:
    if name.isprintable():
        return name.replace(" ", "_") or "_"
    return "".join(letter if letter.isprintable() and letter != " " else "_" for letter in name)


def _fit_fixed_format(names: list[str]) -> bool:
    return len(set(names)) == len(names) and all(
        0 < len(name) <= NAME_WIDTH and name.isprintable() and name == name.strip()
        for name in names
    )
