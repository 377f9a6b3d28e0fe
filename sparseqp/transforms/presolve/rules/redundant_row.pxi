# A limit that the bounds of the row's variables already ensure is dropped, and so is a row with no
# limit left. This covers empty and free rows.

cdef bint remove_redundant_row(Store* s, int i, Activity* activity) noexcept:
    cdef Line* row = &s.lines[i]
    cdef double lower = -INFINITY if at_least(activity.least, row.lower) else row.lower
    cdef double upper = INFINITY if at_most(activity.most, row.upper) else row.upper
    if lower == -INFINITY and upper == INFINITY:
        drop_row(s, i)
        return True
    if row.lower < row.upper and (lower != row.lower or upper != row.upper):
        set_limits(s, i, lower, upper)
    return False


cdef void drop_row(Store* s, int i) noexcept:
    record(s, undo_dropped_row, i, NONE, 0)
    remove(s, i)


cdef void undo_dropped_row(Step* step, Solution* p) noexcept:
    p.value[step.line] = dot(&p.lines[step.line], p.value)
