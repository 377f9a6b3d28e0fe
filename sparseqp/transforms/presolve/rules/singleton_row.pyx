# A row with one entry is a bound on its variable.

from ..activity cimport Activity
from ..operations cimport hand_over_limits, remove_fixed_column, undo_limiting_row
from ..schedule cimport on_row
from ..store cimport Entry, Store, remove


cdef bint remove_singleton_row(Store* s, int i, Activity* activity) noexcept nogil:
    if s.lines[i].size != 1:
        return False
    cdef Entry entry = s.lines[i].entries[0]
    if not hand_over_limits(s, undo_limiting_row, i, entry.index, entry.value, 0, 0):
        return False
    remove(s, i)
    remove_fixed_column(s, entry.index)
    return True


on_row(10, remove_singleton_row)
