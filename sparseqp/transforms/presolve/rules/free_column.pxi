# A linear variable whose bounds are infinite, or implied by its rows, is substituted from a row
# that is known to be tight, if that adds few entries. A singleton just takes its row with it.

cdef int MAX_FILL = 8  # entries added, less those removed


cdef void note_implied_bounds(Store* s, int i, Activity* activity) noexcept:
    """Make the row the witness of each bound that it implies."""
    cdef Line* row = &s.lines[i]
    if row.upper < INFINITY and activity.least.infinite <= 1:
        note_bounds_implied_by_limit(s, i, activity, 1)
    if row.lower > -INFINITY and activity.most.infinite <= 1:
        note_bounds_implied_by_limit(s, i, activity, -1)


cdef inline void note_bounds_implied_by_limit(
    Store* s, int i, Activity* activity, double direction
) noexcept:
    cdef Line* row = &s.lines[i]
    cdef Line* column
    cdef Entry entry
    cdef int side
    for entry in row.entries[:row.size]:
        column, side = &s.lines[entry.index], side_towards(direction * entry.value)
        if (
            fabs(limit_on(column, side)) < INFINITY
            and is_linear(column)
            and implies_bound(s, row, activity, entry, side)
        ):
            column.witness[side] = i


cdef inline bint seems_free(Store* s, Line* column, int side) noexcept:
    cdef int witness = column.witness[side]
    return fabs(limit_on(column, side)) == INFINITY or (
        witness != NONE and not s.lines[witness].removed
    )


cdef bint is_free(Store* s, int j, int side) noexcept:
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


cdef int only_obstacle(Store* s, Line* column, double direction) noexcept:
    """The row that stops a move that costs nothing, if just one does. It may be taken as tight."""
    cdef int obstacle = NONE
    cdef Entry entry
    cdef double limit
    if column.cost * direction > 0:
        return NONE
    for entry in column.entries[:column.size]:
        limit = limit_on(&s.lines[entry.index], side_towards(entry.value * direction))
        if fabs(limit) < INFINITY:
            if obstacle != NONE or (column.cost == 0 and fabs(limit) > FAR):
                return NONE
            obstacle = entry.index
    return obstacle


cdef bint remove_free_column(Store* s, int j) noexcept:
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
