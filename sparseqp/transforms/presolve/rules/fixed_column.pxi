# A variable whose value is known moves into the limits of its rows and into the objective.

cdef void fix_column(Store* s, int j, double x) noexcept:
    cdef Line* column = &s.lines[j]
    cdef Line* row
    cdef Entry entry
    record(s, undo_fixed_column, j, NONE, x)
    s.offset += (column.cost + 0.5 * column.curvature * x) * x
    if column.couplings:
        uncouple(s, j, x)
    for entry in column.entries[:column.size]:
        row = &s.lines[entry.index]
        shift_limits(row, -entry.value * x, -entry.value * x)
        row.magnitude = max(row.magnitude, fabs(entry.value) * column.magnitude)
    remove(s, j)


cdef void uncouple(Store* s, int j, double x) noexcept:
    """Turn the products of a fixed variable with others into linear costs."""
    cdef Line* other
    cdef int k
    for k in range(s.p_start[j], s.p_start[j + 1]):
        other = &s.lines[s.p_row[k]]
        if s.p_row[k] != j and not other.removed:
            other.cost = clean_sum(other.cost, s.p_value[k] * x)
            other.couplings -= 1
            touch(s, s.p_row[k])


cdef bint remove_fixed_column(Store* s, int j) noexcept:
    if s.lines[j].lower != s.lines[j].upper:
        return False
    fix_column(s, j, s.lines[j].lower)
    return True


cdef void undo_fixed_column(Step* step, Solution* p) noexcept:
    cdef int j = step.line
    cdef double x = step.factor
    restore_column(p, j, x if p.has_limits else 0)
    cdef double z = -reduced_cost(p, j)
    # A multiplier on a bound that the variable was not fixed at would open the gap.
    p.multiplier[j] = z if limit_on(&p.lines[j], side_towards(z)) == x else 0
