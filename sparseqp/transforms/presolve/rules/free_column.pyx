# A linear variable whose bounds are infinite, or implied by its rows, is substituted from a row
# that is known to be tight, if that adds few entries. A singleton just takes its row with it.

from libc.math cimport INFINITY, fabs
from ..activity cimport Activity, activity_of, implies_bound, is_stable_pivot
from ..operations cimport prepare_substitution, substitute
from ..schedule cimport keep_time, on_round, on_row, visit_queued_lines
from ..store cimport (
    LOWER, NONE, UPPER, Entry, Line, Store, find, is_linear, is_open, limit_on, side_towards
)

cdef int MAX_FILL = 8  # entries added, less those removed


cdef bint note_implied_bounds(Store* s, int i, Activity* activity) noexcept nogil:
    """Make the row the witness of each bound that it implies."""
    cdef Line* row = &s.lines[i]
    cdef Line* column
    cdef Entry entry
    cdef int side, direction, infinite
    for direction in range(-1, 2, 2):
        infinite = activity.least.infinite if direction > 0 else activity.most.infinite
        if is_open(row, direction) or infinite > 1:
            continue
        for entry in row.entries[:row.size]:
            column, side = &s.lines[entry.index], side_towards(direction * entry.value)
            if fabs(limit_on(column, side)) < INFINITY and is_linear(column):
                if implies_bound(s, row, activity, entry, side):
                    column.witness[side] = i
    return False


cdef inline bint seems_free(Store* s, Line* column, int side) noexcept nogil:
    cdef int i = column.witness[side]
    return fabs(limit_on(column, side)) == INFINITY or (i != NONE and not s.lines[i].removed)


cdef bint is_free(Store* s, int j, int side) noexcept nogil:
    """Confirm `seems_free`: the witness may have changed since it spoke."""
    cdef Line* column = &s.lines[j]
    if fabs(limit_on(column, side)) == INFINITY:
        return True
    cdef int i = column.witness[side]
    cdef Entry* entry = find(s, i, j)
    cdef Activity activity
    if entry != NULL:
        activity = activity_of(s, i)
        if implies_bound(s, &s.lines[i], &activity, Entry(entry.value, j, 0), side):
            return True
    column.witness[side] = NONE
    return False


cdef int only_obstacle(Store* s, Line* column, double direction) noexcept nogil:
    """The row that stops a move that costs nothing, if just one does. It may be taken as tight."""
    cdef int obstacle = NONE
    cdef Entry entry
    if column.cost * direction > 0:
        return NONE
    for entry in column.entries[:column.size]:
        if not is_open(&s.lines[entry.index], entry.value * direction):
            if obstacle != NONE:
                return NONE
            obstacle = entry.index
    return obstacle


cdef bint remove_free_column(Store* s, int j) noexcept nogil:
    cdef Line* column = &s.lines[j]
    if not (is_linear(column) and seems_free(s, column, LOWER) and seems_free(s, column, UPPER)):
        return False
    cdef int above = only_obstacle(s, column, 1), below = only_obstacle(s, column, -1)
    cdef int shortest = s.count
    cdef Entry entry, pivot = Entry(0, NONE, 0)
    cdef Line* row
    s.work -= column.size
    for entry in column.entries[:column.size]:
        row = &s.lines[entry.index]
        if (
            row.size < shortest
            and (row.lower == row.upper or entry.index == above or entry.index == below)
            and <long long>(row.size - 2) * (column.size - 2) - 2 <= MAX_FILL
            and is_stable_pivot(column, entry.value, activity_of(s, entry.index).largest)
        ):
            pivot, shortest = entry, row.size
    if pivot.index == NONE or not (is_free(s, j, LOWER) and is_free(s, j, UPPER)):
        return False
    row = &s.lines[pivot.index]
    cdef double push = pivot.value if pivot.index == above else -pivot.value
    cdef double limit = limit_on(row, side_towards(push))
    if not prepare_substitution(s, pivot.index, j, pivot.value, limit):
        return False
    row.lower = row.upper = limit
    substitute(s, pivot.index, j, pivot.value)
    return True


cdef int remove_free_columns(Store* s) except -1 nogil:
    cdef int j
    for j in range(s.n):
        keep_time(s, s.lines[j].size)
        if s.work > 0 and not s.lines[j].removed and remove_free_column(s, j):
            visit_queued_lines(s)
    return 0


on_row(90, note_implied_bounds)
on_round(20, remove_free_columns)
