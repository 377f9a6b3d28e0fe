# A variable without cost in a single row is a slack: the row's limits widen by its range.

cdef bint remove_slack_column(Store* s, int j) noexcept:
    cdef Line* column = &s.lines[j]
    if column.size != 1 or column.cost != 0 or not is_linear(column):
        return False
    cdef Entry entry = column.entries[0]
    if not absorb(s, undo_slack_column, j, entry.index, -entry.value):
        return False
    remove(s, j)
    return True


cdef Step* absorb(Store* s, Map undo, int j, int taker, double weight) noexcept:
    """Add weight times the range of column j to a line's limits; NULL if they grow too large."""
    cdef Line* line = &s.lines[taker]
    cdef Interval term = term_range(s, Entry(weight, j, 0))
    if not is_representable(Interval(line.lower + term.lower, line.upper + term.upper)):
        return NULL
    cdef Step* step = record(s, undo, j, taker, weight)
    shift_limits(line, term.lower, term.upper)
    line.magnitude = max(line.magnitude, fabs(weight) * s.lines[j].magnitude)
    announce(s, taker)
    return step


cdef double share_of(Step* step, Solution* p) noexcept:
    """The smallest value of an absorbed variable that puts its taker within the old limits.

    Every value that does so gives the same gap. If none does, the taker keeps the violation.
    """
    cdef Interval needed = preimage(in_force(p, step.limits), p.value[step.other], -step.factor)
    return clip(clip(0, needed), in_force(p, limits_of(&p.lines[step.line])))


cdef void undo_slack_column(Step* step, Solution* p) noexcept:
    restore_column(p, step.line, share_of(step, p))
    p.multiplier[step.line] = step.factor * p.multiplier[step.other]
