# A row that can only just be met fixes each of its variables at a bound.

from ..activity cimport Activity, at_least, at_most, term_range
from ..numbers cimport FEW_ULPS, Interval
from ..operations cimport fix_column, undo_dropped_row
from ..schedule cimport on_row
from ..store cimport (
    NONE, Entry, Line, Solution, Step, Store, limit_on, record, remove, side_towards
)


cdef bint remove_forcing_row(Store* s, int i, Activity* activity) noexcept nogil:
    cdef Line* row = &s.lines[i]
    if at_least(activity.least, row.upper) and at_most(activity.least, row.upper):
        return force(s, i, 1, activity.least.magnitude)
    if at_least(activity.most, row.lower) and at_most(activity.most, row.lower):
        return force(s, i, -1, activity.most.magnitude)
    return False


cdef bint force(Store* s, int i, double sign, double magnitude) noexcept nogil:
    """Fix the variables where they make sign * row least."""
    cdef Line* row = &s.lines[i]
    cdef Line* column
    cdef Entry entry
    cdef Interval term
    for entry in row.entries[:row.size]:
        term = term_range(s, entry)
        if 0 < term.upper - term.lower < 1e6 * FEW_ULPS * magnitude:
            return False  # rounding could hide the room that this variable has
    record(s, undo_forcing_row, i, NONE, sign)
    remove(s, i)
    for entry in row.entries[:row.size]:
        column = &s.lines[entry.index]
        column.lower = column.upper = limit_on(column, side_towards(-sign * entry.value))
        fix_column(s, entry.index, column.lower)
    return True


cdef void undo_forcing_row(Step* step, Solution* p) noexcept nogil:
    """Give the row the least multiplier that puts those of its variables on the right side."""
    cdef Line* row = &p.lines[step.line]
    cdef double sign = step.factor, size = 0, z
    cdef Entry entry
    for entry in row.entries[:row.size]:
        size = max(size, sign * p.multiplier[entry.index] / entry.value)
    for entry in row.entries[:row.size]:
        z = p.multiplier[entry.index] - entry.value * sign * size
        p.multiplier[entry.index] = z if sign * entry.value * z < 0 else 0
    p.multiplier[step.line] = sign * size
    undo_dropped_row(step, p)


on_row(30, remove_forcing_row)
