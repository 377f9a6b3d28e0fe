"""Write a problem in the LP format, so that it reads back to the same bits."""

import re
from collections.abc import Collection, Iterable, Iterator
from math import inf

import scipy.sparse as sp

from sparseqp.io.lp.keywords import LOWER_HALF, RESERVED, UPPER_HALF
from sparseqp.io.spelling import NO_LIMIT, distinct, names_of, number, unused, warn_of_changes
from sparseqp.model.arrays import entry_columns
from sparseqp.model.problem import Problem

LINE_WIDTH = 100
LONGEST_NAME = 240  # the format's 255, less room for the endings that tell names apart
_BRACKETS = str.maketrans("[]", "()")
_FORBIDDEN = re.compile(r"""[^\w!"#$%&(),.;?@'`{}|~]|[²³]""")
_BAD_START = re.compile(r"[\d.;(]|$")


def lp_text(problem: Problem, binary: Collection[int] = ()) -> str:
    given = names_of(problem)
    rows, columns = (distinct(names, _word) for names in given)
    rule = "the LP format needs distinct names that are not like numbers, operators or keywords"
    warn_of_changes(given[0] + given[1], rows + columns, rule)
    return "\n".join(_lines(problem, rows, columns, set(binary)))


def _lines(
    problem: Problem, rows: list[str], columns: list[str], binary: set[int]
) -> Iterator[str]:
    if title := " ".join(problem.name.replace("\0", " ").split()):
        yield f"\\Problem name: {title}"
    yield "Minimize" if problem.objective_sign > 0 else "Maximize"
    yield from _wrapped(f" {unused('obj', set(rows))}:", _objective(problem, columns))
    yield "Subject To"
    A = problem.A.tocsr()
    starts, indices, values = A.indptr.tolist(), A.indices.tolist(), A.data.tolist()
    no_terms = [_term(0, column) for column in columns[:1]]
    for i, (l, u) in enumerate(zip(problem.l.tolist(), problem.u.tolist(), strict=True)):
        terms = [_term(values[k], columns[indices[k]]) for k in range(starts[i], starts[i + 1])]
        for ending, limit in _row_forms(l, u):
            yield from _wrapped(f" {rows[i]}{ending}:", [*(terms or no_terms), limit])
    bounds = map(_bound, columns, problem.lb.tolist(), problem.ub.tolist())
    if lines := list(filter(None, bounds)):
        yield from ("Bounds", *lines)
    # Some programs reset the bounds of a variable under Binary, and none does under General.
    whole = {j for j in binary if (problem.lb[j], problem.ub[j]) == (0, 1)}
    for heading, listed in ("Binary", whole), ("General", binary - whole):
        if listed:
            yield from (heading, *_wrapped("", (columns[j] for j in sorted(listed))))
    yield from ("End", "")


def _objective(problem: Problem, columns: list[str]) -> Iterator[str]:
    """Costs of zero are written too, since the first mentions give the columns their order."""
    sign = problem.objective_sign
    yield from map(_term, (sign * problem.q).tolist(), columns)
    if problem.P.nnz:
        lower = sp.tril(sign * problem.P, format="csc")
        entries = entry_columns(lower).tolist(), lower.indices.tolist(), lower.data.tolist()
        yield "+ ["
        for j, i, value in zip(*entries, strict=True):
            if i == j:
                yield _term(value, f"{columns[j]} ^ 2")
            else:
                yield _term(2 * value, f"{columns[j]} * {columns[i]}")
        yield "] / 2"
    if problem.offset:
        yield _term(sign * problem.offset, "").rstrip()


def _row_forms(l: float, u: float) -> list[tuple[str, str]]:
    """The ending of the name, and the relation with its limit, of each row that is written."""
    if l == u:
        return [("", f"= {number(l)}")]
    above, below = f">= {number(max(l, -NO_LIMIT))}", f"<= {number(u)}"
    if u == inf or l == -inf:
        return [("", above if u == inf else below)]
    return [(LOWER_HALF, above), (UPPER_HALF, below)]


def _bound(name: str, lb: float, ub: float) -> str:
    if lb == ub:
        return f" {name} = {number(lb)}"
    if ub < inf:
        return f" {number(lb)} <= {name} <= {number(ub)}"
    if lb == -inf:
        return f" {name} free"
    return f" {name} >= {number(lb)}" if lb else ""


def _term(value: float, name: str) -> str:
    return f"{'-' if value < 0 else '+'} {number(abs(value))} {name}"


def _wrapped(line: str, parts: Iterable[str]) -> Iterator[str]:
    for part in parts:
        if len(line) + len(part) >= LINE_WIDTH:
            yield line
            line = "  "
        line = f"{line} {part}"
    yield line


def _word(name: str) -> str:
    word = _FORBIDDEN.sub("_", name[:LONGEST_NAME].translate(_BRACKETS))
    if word.endswith((LOWER_HALF, UPPER_HALF)):
        word += "_"
    return f"_{word}" if _BAD_START.match(word) or word.lower() in RESERVED else word
