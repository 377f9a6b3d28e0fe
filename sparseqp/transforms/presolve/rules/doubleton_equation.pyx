# In a x + b w = c, the variable x hands its bounds to w and is substituted.

from libc.math cimport fabs
from ..activity cimport Activity, is_stable_pivot
from ..numbers cimport MAX_GROWTH
from ..operations cimport (
    hand_back_multiplier, hand_over_limits, prepare_substitution, remove_fixed_column, substitute
)
from ..schedule cimport on_row
from ..store cimport Entry, Line, Solution, Step, Store


cdef bint remove_doubleton_equation(Store* s, int i, Activity* activity) noexcept nogil:
    if s.lines[i].size != 2 or s.lines[i].lower != s.lines[i].upper:
        return False
    cdef Entry first = s.lines[i].entries[0], second = s.lines[i].entries[1]
    if preference(s, first) < preference(s, second):
        first, second = second, first
    return eliminate(s, i, first, second) or eliminate(s, i, second, first)


cdef inline double preference(Store* s, Entry entry) noexcept nogil:
    """A large pivot is stable, and a short column is quick to move."""
    return fabs(entry.value) / s.lines[entry.index].size


cdef bint eliminate(Store* s, int i, Entry gone, Entry kept) noexcept nogil:
    cdef Line* row = &s.lines[i]
    cdef Line* column = &s.lines[gone.index]
    cdef double a = gone.value, b = kept.value
    if column.couplings or not is_stable_pivot(column, a, fabs(b)):
        return False
    if fabs(a) > MAX_GROWTH * MAX_GROWTH * fabs(b):
        return False  # the bounds of w would be huge and have few digits
    if not prepare_substitution(s, i, gone.index, a, row.lower):
        return False
    cdef double magnitude = (fabs(row.lower) + row.magnitude) / fabs(a)
    cdef Step* step = hand_over_limits(
        s, undo_doubleton_bounds, gone.index, kept.index, -b / a, row.lower / a, magnitude
    )
    if step == NULL:
        return False
    substitute(s, i, gone.index, a)
    remove_fixed_column(s, kept.index)
    return True


cdef void undo_doubleton_bounds(Step* step, Solution* p) noexcept nogil:
    """Hand back the multiplier, and let that of the equation make up the difference."""
    cdef Step* substitution = step + 1
    hand_back_multiplier(step, p)
    p.multiplier[substitution.other] -= p.multiplier[step.line] / substitution.factor


on_row(40, remove_doubleton_equation)
