"""Read a problem from MPS text."""

import re
import warnings

import numpy as np
import scipy.sparse as sp

from sparseqp.io.contents import ONLY_LINEAR, Model
from sparseqp.io.mps.hessian import quadratic_only_columns, read_hessian
from sparseqp.io.mps.limits import column_bounds, row_limits, row_positions
from sparseqp.io.mps.lines import Lines
from sparseqp.io.mps.sections import Sections
from sparseqp.io.words import Source, Words
from sparseqp.model.arrays import Indices, Matrix
from sparseqp.model.errors import InputError
from sparseqp.model.problem import Problem

SENSES = dict.fromkeys(["MIN", "MINIMIZE", "MINIMISE"], 1)
SENSES |= dict.fromkeys(["MAX", "MAXIMIZE", "MAXIMISE"], -1)
# Earlier versions of PuLP give every exponent a sign and two digits.
_NUMBER_OF_PULP_4 = re.compile(rb" -?\d\.\d{12}e(\d+|-\d)\s")
# A line with a character between the fields of fixed format.
_OUT_OF_FIELD = re.compile(r"^ (?! *(MAX|MIN)\w* *$)(.{2}|.{11,12}|.{21,22})\S", re.MULTILINE)


def read_mps(text: bytes, path: str, relax: bool, allow_binary: bool) -> Model:
    """Read free format, which covers fixed format unless names hold blanks; failing that, fixed."""
    failures = []
    for fixed in (False, True):
        source = Source(text, path)
        try:
            model = _read(Sections(source, fixed), source, relax, allow_binary)
        except InputError as error:
            failures.append((source.failed_at, error))
            if source.understood or not source.failed_at or _OUT_OF_FIELD.search(text.decode()):
                raise
        else:
            for note in source.notes:
                warnings.warn(note, stacklevel=4)
            return model
    # The reading that got further is the one that the file was written for.
    raise max(failures, key=lambda failure: failure[0])[1]


def _read(sections: Sections, source: Source, relax: bool, allow_binary: bool) -> Model:
    rows, senses = _rows(sections.lines("ROWS"))
    objective = _objective_row(sections, rows, senses)
    lines, marked = _without_markers(sections.lines("COLUMNS"), rows)
    columns, matrix = _columns(lines, rows)
    columns += quadratic_only_columns(sections, columns)
    matrix.resize(len(rows), len(columns))
    rhs, l, u = row_limits(rows, senses, sections.lines("RHS"), sections.lines("RANGES"))
    bounds = column_bounds(sections.lines("BOUNDS"), columns, marked)
    P = read_hessian(sections, columns, rows[objective])
    sign = _objective_sign(sections, source)
    source.understood = True

    binary = bounds.binary(columns, relax, allow_binary)
    lb, ub = bounds.relaxed(columns)
    kept = np.flatnonzero(senses != 0)  # N rows constrain nothing
    try:
        problem = Problem(
            P=None if P is None else sign * P,
            q=sign * matrix[objective].sum(axis=0) + 0.0,
            A=matrix[kept],
            l=l[kept],
            u=u[kept],
            lb=lb,
            ub=ub,
            offset=0.0 - sign * rhs[objective].sum(),
            name=next((" ".join(part.argument.strings()) for part in sections.all("NAME")), ""),
            row_names=rows[kept].strings(),
            column_names=columns.strings(),
            objective_sign=sign,
        )
    except InputError as error:
        raise InputError(f"{source.path}: {error}") from None
    return Model(problem, binary)


def _rows(lines: Lines) -> tuple[Words, Indices]:
    lines = lines.expect((2,), "TYPE ROW", lines.word(1))
    rows, senses = lines.word(1), lines.word(0).keywords("NLGE")
    lines.word(0).refuse(senses < 0, "{} is not a row type; use N, L, G or E")
    rows.refuse(rows.find(rows) != np.arange(len(rows)), "row {} is declared twice; rename one")
    return rows, senses


def _objective_row(sections: Sections, rows: Words, senses: Indices) -> Indices:
    """The position of the objective among the rows; empty if there is none."""
    if (name := sections.choice("OBJNAME", "the name of one row")) is None:
        return np.flatnonzero(senses == 0)[:1]
    position = row_positions(name, rows)
    name.refuse(senses[position] != 0, "the objective {} must be a row of type N")
    return position


def _objective_sign(sections: Sections, source: Source) -> int:
    if (word := sections.choice("OBJSENSE", "MIN or MAX")) is not None:
        sense = word.strings()[0].upper()
        word.refuse(sense not in SENSES, "{} is no sense; OBJSENSE must be followed by MIN or MAX")
        return SENSES[sense]
    if not (comment := re.match(rb"\s*(\*SENSE:Max\w*)", source.text, re.IGNORECASE)):
        return 1
    word = Words(source, np.array([comment.span(1)], np.int64))
    if _NUMBER_OF_PULP_4.search(source.text):
        word.note(
            True, "PuLP 4 writes {} over negated costs, so their minimum is minus the maximum"
        )
        return 1
    word.note(True, "PuLP's comment {} is obeyed; HiGHS would minimise, so add OBJSENSE MAX")
    return -1


def _without_markers(lines: Lines, rows: Words) -> tuple[Lines, Words]:
    """The lines of COLUMNS that are not markers, and the columns between integer markers."""
    second = lines.word(1)
    suspects = np.flatnonzero(second.start_with(b"'\"Mm"))
    suspects = suspects[second[suspects].find(rows) < 0]
    markers = suspects[second[suspects].keywords(_quoted("MARKER")) >= 0]
    words = lines[markers].word(2)
    kinds = words.keywords(_quoted("INTEND") + _quoted("INTORG")) // 3
    words.refuse(kinds < 0, f"marker {{}} is neither 'INTORG' nor 'INTEND'; {ONLY_LINEAR}")
    inside = np.r_[0, kinds].repeat(np.diff(np.r_[0, markers, len(lines)])) == 1
    data = np.ones(len(lines), bool)
    data[markers] = False
    return lines[data], lines[data & inside].word(0)


def _quoted(word: str) -> list[str]:
    return [f"'{word}'", f'"{word}"', word]


def _columns(lines: Lines, rows: Words) -> tuple[Words, Matrix]:
    """The names of the columns, and their entries in every row, N rows included."""
    lines = lines.expect((3, 5), "COLUMN ROW VALUE [ROW VALUE]", rows)
    columns, column_of_line = lines.word(0).distinct()
    line, names, words = lines.pairs(1)
    i, j = row_positions(names, rows), column_of_line[line]
    matrix = sp.csc_array((words.numbers(finite=True), (i, j)), shape=(len(rows), len(columns)))
    if matrix.nnz < len(i):
        repeated = np.ones(len(i), bool)
        repeated[np.unique(i * len(columns) + j, return_index=True)[1]] = False
        names.refuse(repeated, "this column has a second entry in row {}; keep one, or their sum")
    return columns, matrix
