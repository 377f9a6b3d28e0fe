# A row with one entry is a bound on its variable. Doubleton equations and parallel rows hand over
# their limits in the same way.

cdef bint remove_singleton_row(Store* s, int i) noexcept:
    cdef Entry entry = s.lines[i].entries[0]
    if not hand_over_limits(s, undo_limiting_row, i, entry.index, entry.value, 0, 0):
        return False
    remove(s, i)
    remove_fixed_column(s, entry.index)
    return True


cdef Step* hand_over_limits(
    Store* s, Map undo, int giver, int taker, double factor, double rest, double magnitude
) noexcept:
    """Narrow the taker's limits by the giver's, where giver = rest + factor * taker.

    `magnitude` is that of the terms behind `rest`. The result is the recorded step, or NULL if the
    limits conflict or would be mostly rounding error.
    """
    cdef Line* line = &s.lines[taker]
    cdef Interval given = preimage(limits_of(&s.lines[giver]), rest, factor)
    cdef double lower = max(line.lower, given.lower), upper = min(line.upper, given.upper)
    cdef double size = min(fabs(lower), fabs(upper))
    magnitude = (magnitude + s.lines[giver].magnitude) / fabs(factor)
    if not is_representable(Interval(lower, upper)) or ROUNDING * magnitude > 1e-6 * (1 + size):
        return NULL
    magnitude = max(magnitude, line.magnitude)
    cdef bint narrower = lower > line.lower or upper < line.upper
    if narrower and fabs(upper - lower) <= tolerance(magnitude + size):
        lower = upper = line.lower if lower == line.lower else upper
    if lower > upper:
        return NULL
    cdef Step* step = record(s, undo, giver, taker, factor)
    step.redo = hand_over_multiplier
    step.moved[LOWER], step.moved[UPPER] = lower > line.lower, upper < line.upper
    if narrower:
        line.magnitude = magnitude
        set_limits(s, taker, lower, upper)
    return step


cdef void hand_over_multiplier(Step* step, Solution* p) noexcept:
    p.multiplier[step.other] += step.factor * p.multiplier[step.line]


cdef void hand_back_multiplier(Step* step, Solution* p) noexcept:
    """Move the taker's multiplier to the giver if its sign points to a limit that was given."""
    cdef double multiplier = p.multiplier[step.other]
    if step.moved[side_towards(multiplier)]:
        p.multiplier[step.other] = 0
        p.multiplier[step.line] = multiplier / step.factor


cdef void undo_limiting_row(Step* step, Solution* p) noexcept:
    hand_back_multiplier(step, p)
    undo_dropped_row(step, p)
