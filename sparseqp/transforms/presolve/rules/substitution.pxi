# An equation gives one of its variables in terms of the others, and both leave the problem. The
# caller sees to it that the variable's bounds can be forgotten.

cdef double MAX_CANCELLATION = 1e-5  # a sum this much smaller than its terms has too few digits
cdef double MAX_CONSTANT = 5e7  # one rounding of a larger number is more than a tolerance of 1e-8


cdef inline bint is_stable_pivot(Line* column, double pivot, double largest) noexcept:
    return column.growth * largest <= MAX_GROWTH * fabs(pivot)


cdef bint prepare_substitution(Store* s, int i, int j, double pivot, double limit) noexcept:
    """Make room for the new entries, and check that each is either 0 or accurate."""
    cdef Line* row = &s.lines[i]
    cdef Line* column = &s.lines[j]
    cdef Entry across, down
    cdef Entry* entry
    cdef double total
    if column.size > 1 and fabs(limit) > MAX_CONSTANT * fabs(pivot):
        return False  # the column's other rows would be judged beside a huge number
    s.work -= <long long>row.size * column.size
    for across in row.entries[:row.size]:
        if across.index != j and not reserve(s, across.index, column.size - 2):
            return False
    for down in column.entries[:column.size]:
        if down.index == i:
            continue
        if not reserve(s, down.index, row.size - 2):
            return False
        for across in row.entries[:row.size]:
            entry = find(s, down.index, across.index) if across.index != j else NULL
            if entry != NULL:
                total = clean_sum(entry.value, -down.value / pivot * across.value)
                if 0 < fabs(total) < MAX_CANCELLATION * fabs(entry.value):
                    return False
    return True


cdef void substitute(Store* s, int i, int j, double pivot) noexcept:
    """Eliminate column j with equation i. Only a row of two entries may bring curvature."""
    cdef Line* row = &s.lines[i]
    cdef Line* column = &s.lines[j]
    cdef Line* other
    cdef Entry across, down
    cdef double ratio, constant = row.lower / pivot
    cdef double slope = column.cost + column.curvature * constant
    record(s, undo_substitution, j, i, pivot)
    remove(s, i)
    remove(s, j)
    s.offset += (column.cost + 0.5 * column.curvature * constant) * constant
    for across in row.entries[:row.size]:
        if across.index != j:
            other, ratio = &s.lines[across.index], -across.value / pivot
            other.cost = clean_sum(other.cost, slope * ratio)
            other.curvature += column.curvature * ratio * ratio
            other.growth = max(other.growth, column.growth * fabs(ratio))
    for down in column.entries[:column.size]:
        other, ratio = &s.lines[down.index], -down.value / pivot
        shift_limits(other, ratio * row.lower, ratio * row.lower)
        other.magnitude = max(other.magnitude, fabs(ratio) * row.magnitude)
        for across in row.entries[:row.size]:
            if across.index != j:
                add_to_entry(s, down.index, across.index, ratio * across.value)


cdef void undo_substitution(Step* step, Solution* p) noexcept:
    """Solve the row for the variable and the column for the multiplier: neither has a residual."""
    cdef int j = step.line, i = step.other
    cdef double pivot = step.factor, limit = in_force(p, step.limits).lower
    cdef Entry down
    p.value[j] = snapped(
        limit / pivot, -dot(&p.lines[i], p.value) / pivot, in_force(p, limits_of(&p.lines[j]))
    )
    p.value[i] = limit
    for down in p.lines[j].entries[:p.lines[j].size]:
        p.value[down.index] += down.value / pivot * limit
    p.multiplier[i] = -reduced_cost(p, j) / pivot
