# A variable that can always move one way at no loss goes to its bound on that side. Its rows must
# allow the move, or hold a singleton column that makes up for it at a known cost.

from libc.math cimport INFINITY, fabs
from ..numbers cimport FEW_ULPS, MAX_GROWTH, NO_LIMIT, Interval, clip, preimage
from ..operations cimport drop_row, fix_column, fix_unless_loss
from ..schedule cimport on_column
from ..store cimport (
    NONE, UPPER, Entry, Line, Solution, Step, Store, announce, in_force, is_linear, is_open,
    limit_on, limits_of, record, remove, restore_column, side_towards
)


cdef bint remove_dominated_column(Store* s, int j) noexcept nogil:
    if s.lines[j].size == 0:
        return remove_empty_column(s, j)
    return send_to_bound(s, j, -1) or send_to_bound(s, j, 1)


cdef bint remove_empty_column(Store* s, int j) noexcept nogil:
    cdef Line* column = &s.lines[j]
    cdef double best = 0
    if column.curvature > 0:
        best = -column.cost / column.curvature
    elif column.cost != 0:
        best = -column.cost * INFINITY
    best = clip(best, limits_of(column))
    if fabs(best) >= NO_LIMIT:
        return False
    fix_column(s, j, best)
    return True


cdef inline double relief_cost(Store* s, int j, int i, int side) noexcept nogil:
    """What it costs column j to move row i a unit away from one side, if it can without limit."""
    if j == NONE:
        return INFINITY
    cdef Line* column = &s.lines[j]
    if column.removed or column.size != 1 or column.entries[0].index != i or not is_linear(column):
        return INFINITY
    cdef double move = (-1 if side == UPPER else 1) / column.entries[0].value
    return column.cost * move if is_open(column, move) else INFINITY


cdef bint offer_relief(Store* s, int j) noexcept nogil:
    """Make a singleton column the witness of its row on each side where it is the cheapest."""
    if s.lines[j].size != 1:
        return False
    cdef int side, i = s.lines[j].entries[0].index
    cdef Line* row = &s.lines[i]
    for side in range(2):
        if relief_cost(s, j, i, side) < relief_cost(s, row.witness[side], i, side):
            row.witness[side] = j
            announce(s, i)
    return False


cdef inline double row_cost(Store* s, int j, int i, double change) noexcept nogil:
    """The least cost of keeping row i feasible when column j changes it."""
    cdef Line* row = &s.lines[i]
    cdef int side = side_towards(change), witness = row.witness[side]
    cdef double relief = relief_cost(s, witness, i, side) if witness != j else INFINITY
    if relief < INFINITY and fabs(change) > MAX_GROWTH * fabs(s.lines[witness].entries[0].value):
        relief = INFINITY  # the witness's dual residual would be magnified in column j
    return fabs(change) * (min(relief, 0) if is_open(row, change) else relief)


cdef bint send_to_bound(Store* s, int j, double direction) noexcept nogil:
    cdef Line* column = &s.lines[j]
    cdef double bound = limit_on(column, side_towards(direction))
    if fabs(bound) == INFINITY:
        return remove_relieving_column(s, j, direction)
    cdef double upkeep, loss = direction * (column.cost + column.curvature * bound)
    cdef double magnitude = fabs(column.cost)
    cdef Entry entry
    for entry in column.entries[:column.size]:
        upkeep = row_cost(s, j, entry.index, entry.value * direction)
        if upkeep == INFINITY:
            return False
        loss += upkeep
        magnitude += fabs(upkeep)
    return fix_unless_loss(s, j, bound, loss if fabs(loss) > FEW_ULPS * magnitude else 0)


cdef bint remove_relieving_column(Store* s, int j, double direction) noexcept nogil:
    """A variable without cost that helps all its rows without limit takes them with it."""
    cdef Line* column = &s.lines[j]
    cdef Entry entry
    if column.cost != 0 or not is_linear(column):
        return False
    for entry in column.entries[:column.size]:
        if not is_open(&s.lines[entry.index], entry.value * direction):
            return False
    record(s, undo_relieving_column, j, NONE, 0)
    remove(s, j)
    for entry in column.entries[:column.size]:
        drop_row(s, entry.index)
    return True


cdef void undo_relieving_column(Step* step, Solution* p) noexcept nogil:
    cdef Line* column = &p.lines[step.line]
    cdef double x = clip(0, in_force(p, limits_of(column)))
    cdef Interval limits
    cdef Entry entry
    for entry in column.entries[:column.size]:
        limits = in_force(p, limits_of(&p.lines[entry.index]))
        x = clip(x, preimage(limits, p.value[entry.index], entry.value))
    restore_column(p, step.line, x)


on_column(10, remove_dominated_column)
on_column(90, offer_relief)
