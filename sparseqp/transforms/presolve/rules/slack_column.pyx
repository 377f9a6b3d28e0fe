# A variable without cost in a single row is a slack: the row's limits widen by its range.

from ..operations cimport absorb, share_of
from ..schedule cimport on_column
from ..store cimport Entry, Line, Solution, Step, Store, is_linear, remove, restore_column


cdef bint remove_slack_column(Store* s, int j) noexcept nogil:
    cdef Line* column = &s.lines[j]
    if column.size != 1 or column.cost != 0 or not is_linear(column):
        return False
    cdef Entry entry = column.entries[0]
    if not absorb(s, undo_slack_column, j, entry.index, -entry.value):
        return False
    remove(s, j)
    return True


cdef void undo_slack_column(Step* step, Solution* p) noexcept nogil:
    restore_column(p, step.line, share_of(step, p))
    p.multiplier[step.line] = step.factor * p.multiplier[step.other]


on_column(20, remove_slack_column)
