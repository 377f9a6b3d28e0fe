# A variable that can always move one way at no loss goes to its bound on that side. Its rows must
# allow the move, or hold a singleton column that makes up for it at a known price.

cdef bint remove_empty_column(Store* s, int j) noexcept:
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


cdef inline double relief_price(Store* s, int j, int i, int side) noexcept:
    """What column j charges to move row i a unit away from one side, if it can without limit."""
    if j == NONE:
        return INFINITY
    cdef Line* column = &s.lines[j]
    if column.removed or column.size != 1 or column.entries[0].index != i or not is_linear(column):
        return INFINITY
    cdef double move = (-1 if side == UPPER else 1) / column.entries[0].value
    return column.cost * move if is_open(column, move) else INFINITY


cdef void offer_relief(Store* s, int j) noexcept:
    """Make a singleton column the witness of its row on each side where it is the cheapest."""
    cdef int side, i = s.lines[j].entries[0].index
    cdef Line* row = &s.lines[i]
    for side in range(2):
        if relief_price(s, j, i, side) < relief_price(s, row.witness[side], i, side):
            row.witness[side] = j
            announce(s, i)


cdef inline double row_charge(Store* s, int j, int i, double change) noexcept:
    """The least cost of keeping row i feasible when column j changes it."""
    cdef Line* row = &s.lines[i]
    cdef int side = side_towards(change), witness = row.witness[side]
    cdef double price = relief_price(s, witness, i, side) if witness != j else INFINITY
    if price < INFINITY and fabs(change) > MAX_GROWTH * fabs(s.lines[witness].entries[0].value):
        price = INFINITY  # the witness's dual residual would be magnified in column j
    return fabs(change) * (min(price, 0) if is_open(row, change) else price)


cdef bint remove_dominated_column(Store* s, int j, double direction) noexcept:
    cdef Line* column = &s.lines[j]
    cdef double bound = limit_on(column, side_towards(direction))
    if fabs(bound) == INFINITY:
        return remove_relieving_column(s, j, direction)
    cdef double charge, loss = direction * (column.cost + column.curvature * bound)
    cdef double magnitude = fabs(column.cost)
    cdef Entry entry
    for entry in column.entries[:column.size]:
        charge = row_charge(s, j, entry.index, entry.value * direction)
        if charge == INFINITY:
            return False
        loss += charge
        magnitude += fabs(charge)
    return fix_unless_loss(s, j, bound, loss if fabs(loss) > ROUNDING * magnitude else 0)


cdef bint fix_unless_loss(Store* s, int j, double bound, double loss) noexcept:
    if loss > 0 or fabs(bound) > (FAR if loss == 0 else NO_LIMIT):
        return False
    fix_column(s, j, bound)
    return True


cdef bint remove_relieving_column(Store* s, int j, double direction) noexcept:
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


cdef void undo_relieving_column(Step* step, Solution* p) noexcept:
    cdef Line* column = &p.lines[step.line]
    cdef double x = clip(0, in_force(p, limits_of(column)))
    cdef Interval limits
    cdef Entry entry
    for entry in column.entries[:column.size]:
        limits = in_force(p, limits_of(&p.lines[entry.index]))
        x = clip(x, preimage(limits, p.value[entry.index], entry.value))
    restore_column(p, step.line, x)
