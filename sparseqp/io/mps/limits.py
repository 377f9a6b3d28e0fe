"""The RHS, RANGES and BOUNDS sections."""

from decimal import Context

import numpy as np

from sparseqp.io.contents import Bounds
from sparseqp.io.mps.lines import Lines
from sparseqp.io.words import Words
from sparseqp.model.arrays import INFINITY, Indices, Mask, Vector

# A range with more digits than a double holds is added in decimal. Some pairs of limits differ by
# no double, and would otherwise change when written and read.
LONG_RANGE = 40
DECIMAL = Context(prec=LONG_RANGE, traps=[])

VALUE, KEEP = "value", None
BOUND_TYPES: dict[str, tuple[float | str | None, float | str | None]] = {
    "LO": (VALUE, KEEP),
    "UP": (KEEP, VALUE),
    "FX": (VALUE, VALUE),
    "FR": (-np.inf, np.inf),
    "MI": (-np.inf, KEEP),
    "PL": (KEEP, np.inf),
    "BV": (0.0, 1.0),
    "LI": (VALUE, KEEP),
    "UI": (KEEP, VALUE),
    "SC": (KEEP, VALUE),
    "SI": (KEEP, VALUE),
}
_TYPES = list(BOUND_TYPES)
_BOUND_FORM = "TYPE [SET] COLUMN [VALUE]"


def row_positions(names: Words, rows: Words) -> Indices:
    positions = names.find(rows)
    names.refuse(positions < 0, "row {} is not in ROWS; declare it there or correct the name")
    return positions


def column_positions(names: Words, columns: Words) -> Indices:
    positions = names.find(columns)
    names.refuse(positions < 0, "column {} is not in COLUMNS; declare it there or correct the name")
    return positions


def row_limits(
    rows: Words, senses: Indices, rhs_lines: Lines, range_lines: Lines
) -> tuple[Vector, Vector, Vector]:
    """The right-hand side and the two limits of every row; ``senses`` index into NLGE."""
    free, less, greater, equal = (senses == k for k in range(4))
    rhs = np.zeros(len(rows))
    given, values, words = _row_values(rhs_lines, rows, "RHS")
    rhs[given] = values
    impossible = np.where(less, -rhs, np.where(greater, rhs, np.abs(rhs))) >= INFINITY
    words.refuse(
        np.where(free, np.isinf(rhs), impossible)[given],
        "no point can meet a right-hand side of {}; give a finite one",
    )
    lower, upper = np.where(greater | equal, rhs, -np.inf), np.where(less | equal, rhs, np.inf)

    given, widths, words = _row_values(range_lines, rows, "RANGES")
    words.refuse(np.abs(rhs[given]) >= INFINITY, "the range {} needs a finite right-hand side")
    upward = greater[given] | (equal[given] & (widths > 0))
    far = rhs[given] + np.where(upward, 1, -1) * np.abs(widths)
    long = np.flatnonzero(np.diff(words.spans).ravel() > LONG_RANGE)
    for k, word in zip(long, words[long].strings(), strict=True):
        width = DECIMAL.create_decimal(word.lower().replace("d", "e").lstrip("+-"))
        move = DECIMAL.add if upward[k] else DECIMAL.subtract
        far[k] = float(move(DECIMAL.create_decimal_from_float(rhs[given[k]]), width))
    upper[given[upward]], lower[given[~upward]] = far[upward], far[~upward]
    return rhs, lower, upper


def column_bounds(lines: Lines, columns: Words, marked: Words) -> Bounds:
    """The bounds of every column, given those that markers have declared integer."""
    types, names, values = _bound_entries(lines, columns)
    # SIF's 'DEFAULT' is read as one more column, whose bounds the others then inherit.
    unknown = names[names.find(columns) < 0]
    n, columns = len(columns), columns + unknown[unknown.keywords(["'DEFAULT'"]) == 0][:1]
    positions = column_positions(names, columns)
    _refuse_conflicts(names, positions * len(_TYPES) + types, values, "BOUNDS")
    lower, upper = np.full((2, len(columns)), np.nan)
    for side, (bound, sign) in enumerate([(lower, 1), (upper, -1)]):
        rules = [rule[side] for rule in BOUND_TYPES.values()]
        constants = np.array([rule if isinstance(rule, float) else np.nan for rule in rules])
        new = np.where(np.array([rule == VALUE for rule in rules])[types], values, constants[types])
        names.refuse(sign * new >= INFINITY, "no number meets this bound on {}; give a finite one")
        given = ~np.isnan(new)
        bound[positions[given]] = new[given]
        names.note(
            given & (new != bound[positions]),
            "a later line replaces this bound on {}; HiGHS keeps the first, so remove one",
        )
        if len(columns) > n:
            bound[np.isnan(bound)] = bound[n]

    integer = marked.find(columns)
    upper[integer[np.isnan(lower[integer]) & np.isnan(upper[integer])]] = 1
    negative = np.isnan(lower) & (upper < 0)
    names.note(
        negative[positions],
        "{} has a negative upper bound and no lower bound, which is read as -inf and not as 0",
    )
    lower[np.isnan(lower)], upper[np.isnan(upper)] = 0, np.inf
    lower[negative] = -np.inf

    semi = _among(types, "SC", "SI")
    discrete = _among(types, "BV", "LI", "UI")
    names.refuse((discrete | semi) & (positions == n), "{} takes only continuous types of bound")
    return Bounds(lower[:n], upper[:n], marked + names[discrete], names[semi])


def _row_values(lines: Lines, rows: Words, section: str) -> tuple[Indices, Vector, Words]:
    lines = lines.expect((2, 3, 4, 5), "[SET] ROW VALUE [ROW VALUE]", rows)
    lines = lines[_in_first_set(lines.word(0), lines.count % 2 == 1, rows, section)]
    _, names, words = lines.pairs(lines.count % 2)
    positions, values = row_positions(names, rows), words.numbers()
    _refuse_conflicts(names, positions, values, section)
    return positions, values, words


def _bound_entries(lines: Lines, columns: Words) -> tuple[Indices, Words, Vector]:
    """The type, column and value of each line."""
    lines = lines.expect((2, 3, 4), _BOUND_FORM, columns)
    types = lines.word(0).keywords(_TYPES)
    lines.word(0).refuse(types < 0, f"{{}} is not a bound type; use one of {', '.join(_TYPES)}")
    valued = np.array([VALUE in rule for rule in BOUND_TYPES.values()])[types]
    # Of three words the last is the column, unless it is a value, which any type may have.
    named = lines.count == 4
    unclear = (lines.count == 3) & ~valued
    named[unclear] = (lines[unclear].word(2).find(columns) >= 0) | (
        lines[unclear].word(1).find(columns) < 0
    )
    names, words = lines.word(1 + named), lines.word(2 + named)
    lines.word(0).refuse(valued & (lines.count == 2), f"{{}} needs a value: {_BOUND_FORM}")
    values = np.zeros(len(lines))
    values[valued] = words[valued].numbers()
    used = _in_first_set(lines.word(1), named, columns, "BOUNDS")
    return types[used], names[used], values[used]


def _in_first_set(sets: Words, named: Mask, items: Words, section: str) -> Mask:
    """Which lines count. A file may offer several sets of values, and the first is the problem."""
    other = named & (sets.find(sets[named][:1]) < 0)
    if other.any():
        # More likely than a second set with such a name is a line with a word too few or too many.
        sets.refuse(
            other & (sets.find(items) >= 0),
            f"{{}} stands where the name of the {section} set belongs; add the missing word",
        )
        sets.note(other, f"{section} set {{}} is ignored, as only the first set counts")
    return ~other


def _refuse_conflicts(names: Words, keys: Indices, values: Vector, section: str) -> None:
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    names.refuse(values != values[first[group]], f"{{}} has two values in {section}; keep one")


def _among(types: Indices, *chosen: str) -> Mask:
    return np.isin(types, [_TYPES.index(name) for name in chosen])
