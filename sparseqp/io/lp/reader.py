"""Read a problem from text in the LP format."""

import re
import warnings
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sparseqp.io.contents import Bounds, Model
from sparseqp.io.lp._parser import Role, parse
from sparseqp.io.lp.keywords import LOWER_HALF, UPPER_HALF
from sparseqp.io.spelling import distinct, unused
from sparseqp.io.words import Source, Words
from sparseqp.model.arrays import INFINITY, Indices, Matrix, Vector, csc
from sparseqp.model.errors import InputError
from sparseqp.model.problem import Problem

_PROBLEM_NAME = re.compile(rb"^\\ ?Problem name: *(.*)", re.MULTILINE)
# What the format's rules would take for a name, although its writer meant arithmetic.
_ARITHMETIC = re.compile(r"\n(\([^)\n]*|nan)\n", re.IGNORECASE)
_SYMBOLS = "²³≤≥\u2013\u2014\u00d7·"


class Mentions(NamedTuple):
    """The words of one role, each with its value, its row and, if it is a variable, its column."""

    words: Words
    values: Vector
    rows: Indices
    columns: Indices


class Statements:
    """All that a text says, sorted by role. Columns are in the order of their first mention."""

    def __init__(self, source: Source) -> None:
        table, self.m, self.constant, self.sign = parse(source)
        roles, spans = table["role"].astype(np.int8), table["span"]
        of_variable, column = roles < Role.ROW_NAME.value, np.zeros(len(table), int)
        self.columns, column[of_variable] = Words(source, spans[of_variable]).distinct()
        order = roles.argsort(kind="stable")
        self._starts = [0, *np.bincount(roles, minlength=len(Role)).cumsum().tolist()]
        words = Words(source, spans.take(order, axis=0))
        self._sorted = Mentions(words, table["value"][order], table["row"][order], column[order])

    def __getitem__(self, role: Role) -> Mentions:
        part = slice(self._starts[role], self._starts[role + 1])
        words, values, rows, columns = self._sorted
        return Mentions(words[part], values[part], rows[part], columns[part])


def read_lp(text: bytes, path: str, relax: bool, allow_binary: bool) -> Model:
    source = Source(text, path)
    said = Statements(source)
    columns, terms, factors = said.columns, said[Role.TERM], said[Role.FACTOR]
    names = _column_names(said, np.concatenate([terms.columns, factors.columns]))
    bounds = _bounds(said)
    binary = bounds.binary(columns, relax, allow_binary)
    n, costs = len(columns), np.searchsorted(terms.rows, 0)  # the objective comes first
    A = _matrix(terms, said.m, n)
    l = _limits(said[Role.LOWER_LIMIT], said.m, -np.inf)
    u = _limits(said[Role.UPPER_LIMIT], said.m, np.inf)
    A, l, u, rows = _with_halves_joined(A, l, u, _row_names(said))
    said[Role.ROW_CONSTANT].words.note(
        True, "the constant {} is moved to the right-hand side; HiGHS would drop it, so move it"
    )
    title = _PROBLEM_NAME.search(text, 0, 1000)
    try:
        problem = Problem(
            _hessian(factors, n, said.sign),
            said.sign * np.bincount(terms.columns[:costs], terms.values[:costs], n) + 0.0,
            A,
            l,
            u,
            *bounds.relaxed(columns),
            offset=said.sign * said.constant + 0.0,
            name=title[1].decode(errors="replace").strip() if title else "",
            row_names=rows,
            column_names=names,
            objective_sign=said.sign,
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    for note in source.notes:
        warnings.warn(note, stacklevel=4)
    return Model(problem, binary)


def _column_names(said: Statements, used: Indices) -> list[str]:
    columns, names = said.columns, said.columns.strings()
    if _holds_arithmetic("\n".join(names)):
        columns.refuse(
            np.array([_holds_arithmetic(name) for name in names]),
            "{} is no name; multiply out parentheses, and use finite numbers and + - * ^ <= >=",
        )
    if len(headings := said[Role.HEADING].words):
        headings.refuse(
            headings.find(columns) >= 0, "{} may be a variable or a heading; rename the variable"
        )
    columns.note(
        np.bincount(used, minlength=len(names)) == 0,
        "{} is in no row and not in the objective; it becomes a variable, unless you correct it",
    )
    return names


def _holds_arithmetic(names: str) -> bool:
    return bool(_ARITHMETIC.search(f"\n{names}\n")) or any(symbol in names for symbol in _SYMBOLS)


def _row_names(said: Statements) -> list[str]:
    labels = said[Role.ROW_NAME]
    names = labels.words.strings()
    if len(set(names)) < len(names):
        repeated = labels.words.find(labels.words) != np.arange(len(names))
        labels.words.note(repeated, "a second row is called {}, and gets a number after its name")
        names = distinct(names)
    if len(names) == said.m:
        return names
    named, taken = dict(zip(labels.rows.tolist(), names, strict=True)), set(names)
    return [named.get(i) or unused(f"r{i}", taken) for i in range(said.m)]


def _matrix(terms: Mentions, m: int, n: int) -> Matrix:
    """The terms come row by row, so they are the columns of the transpose as they stand."""
    starts = terms.rows.searchsorted(np.arange(m + 1))
    kept = slice(starts[0], None)
    A = csc(terms.values[kept], terms.columns[kept], starts - starts[0], (n, m)).tocsr()
    return csc(A.data, A.indices, A.indptr, (m, n))


def _limits(given: Mentions, size: int, absent: float) -> Vector:
    given.words.refuse(
        np.sign(absent) * given.values <= -INFINITY,
        "no point can meet a right-hand side of {}; give a finite one",
    )
    limits = np.full(size, absent)
    limits[given.rows] = given.values
    return limits


def _bounds(said: Statements) -> Bounds:
    n, floors, ceilings = len(said.columns), said[Role.LOWER_BOUND], said[Role.UPPER_BOUND]
    lower, upper = np.zeros(n), np.full(n, np.inf)
    for bound, (names, values, _, columns), sign in (lower, floors, 1), (upper, ceilings, -1):
        names.refuse(
            sign * values >= INFINITY, "no number meets this bound on {}; give a finite one"
        )
        bound[columns] = values  # the last line wins
        names.refuse(
            np.isfinite(values) & (bound[columns] != values),
            "{} has two values for one bound; keep one",
        )
    # PuLP leaves out a lower bound of 0 even here, and CPLEX and HiGHS keep it.
    negative = upper < 0
    negative[floors.columns] = False
    ceilings.words.note(
        negative[ceilings.columns],
        "{} has a negative upper bound and the default lower bound 0; for none, write -inf <=",
    )
    binary = said[Role.BINARY]
    lower[binary.columns] = np.maximum(lower[binary.columns], 0)
    upper[binary.columns] = np.minimum(upper[binary.columns], 1)
    integer = binary.words + said[Role.GENERAL].words
    return Bounds(lower, upper, integer, said[Role.SEMICONTINUOUS].words)


def _hessian(factors: Mentions, n: int, sign: int) -> Matrix | None:
    """The text's ``[ c x * y ] / 2`` is half of c on either side of the diagonal."""
    if not len(factors.values):
        return None
    partners = factors.columns.reshape(-1, 2)[:, ::-1].ravel()
    return sp.csc_array((sign * factors.values / 2, (factors.columns, partners)), (n, n))


def _with_halves_joined(
    A: Matrix, l: Vector, u: Vector, names: list[str]
) -> tuple[Matrix, Vector, Vector, list[str]]:
    """Make one row again of each two that the writer made of a range."""
    if LOWER_HALF not in "".join(names):
        return A, l, u, names
    stems, taken = [name.removesuffix(LOWER_HALF) for name in names[:-1]], set(names)
    pairs = [
        i for i, stem in enumerate(stems) if stem not in taken and names[i + 1] == stem + UPPER_HALF
    ]
    first, A = np.array(pairs, int), A.tocsr()
    first = first[np.diff((A[first] != A[first + 1]).indptr) == 0]
    l[first], u[first] = np.maximum(l[first], l[first + 1]), np.minimum(u[first], u[first + 1])
    for i in first:
        names[i] = stems[i]
    kept = np.delete(np.arange(len(names)), first + 1)
    return A[kept], l[kept], u[kept], [names[i] for i in kept]
