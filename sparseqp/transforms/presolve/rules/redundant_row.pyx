# A limit that the bounds of the row's variables already ensure is dropped, and so is a row with no
# limit left. This covers empty and free rows.

from libc.math cimport INFINITY
from ..activity cimport Activity, at_least, at_most
from ..operations cimport drop_row
from ..schedule cimport on_row
from ..store cimport Line, Store, set_limits


cdef bint remove_redundant_row(Store* s, int i, Activity* activity) noexcept nogil:
    cdef Line* row = &s.lines[i]
    cdef double lower = -INFINITY if at_least(activity.least, row.lower) else row.lower
    cdef double upper = INFINITY if at_most(activity.most, row.upper) else row.upper
    if lower == -INFINITY and upper == INFINITY:
        drop_row(s, i)
        return True
    if row.lower < row.upper and (lower != row.lower or upper != row.upper):
        set_limits(s, i, lower, upper)
    return False


on_row(20, remove_redundant_row)
