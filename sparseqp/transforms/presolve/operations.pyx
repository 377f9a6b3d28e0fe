# Changes that several rules make, each with its undo: fixing a variable, dropping a row, moving
# the limits of one line to another, and substituting a variable from an equation.

from libc.math cimport fabs
from libc.string cimport memcpy
from .activity cimport term_range
from .numbers cimport (
    NO_LIMIT, Interval, clean_sum, clip, is_representable, preimage, snapped, tolerance
)
from .store cimport (
    LOWER, NONE, UPPER, Entry, Line, Map, Solution, Step, Store, announce, dot, drop_copy, find,
    in_force, limit_on, limits_of, link, record, reduced_cost, remove, restore_column, set_limits,
    shift_limits, side_towards, touch
)

cdef double FAR = 1e6  # nothing is sent to a bound beyond this without a gain: it would cost digits
cdef double MAX_CANCELLATION = 1e-5  # a sum this much smaller than its terms has too few digits
cdef double MAX_CONSTANT = 5e7  # one rounding of a larger number is more than a tolerance of 1e-8


cdef void fix_column(Store* s, int j, double x) noexcept nogil:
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


cdef void uncouple(Store* s, int j, double x) noexcept nogil:
    """Turn the products of a fixed variable with others into linear costs."""
    cdef Line* other
    cdef int k
    for k in range(s.p_start[j], s.p_start[j + 1]):
        other = &s.lines[s.p_row[k]]
        if s.p_row[k] != j and not other.removed:
            other.cost = clean_sum(other.cost, s.p_value[k] * x)
            other.couplings -= 1
            touch(s, s.p_row[k])


cdef bint remove_fixed_column(Store* s, int j) noexcept nogil:
    if s.lines[j].lower != s.lines[j].upper:
        return False
    fix_column(s, j, s.lines[j].lower)
    return True


cdef bint fix_unless_loss(Store* s, int j, double bound, double loss) noexcept nogil:
    if loss > 0 or fabs(bound) > (FAR if loss == 0 else NO_LIMIT):
        return False
    fix_column(s, j, bound)
    return True


cdef void undo_fixed_column(Step* step, Solution* p) noexcept nogil:
    cdef int j = step.line
    cdef double x = step.factor
    restore_column(p, j, x if p.is_point else 0)
    cdef double z = -reduced_cost(p, j)
    # A multiplier on a bound that the variable was not fixed at would open the gap.
    p.multiplier[j] = z if limit_on(&p.lines[j], side_towards(z)) == x else 0


cdef void drop_row(Store* s, int i) noexcept nogil:
    record(s, undo_dropped_row, i, NONE, 0)
    remove(s, i)


cdef void undo_dropped_row(Step* step, Solution* p) noexcept nogil:
    p.value[step.line] = dot(&p.lines[step.line], p.value)


cdef Step* hand_over_limits(
    Store* s, Map undo, int giver, int taker, double factor, double rest, double magnitude
) noexcept nogil:
    """Narrow the taker's limits by the giver's, where giver = rest + factor * taker.

    `magnitude` is that of the terms behind `rest`. The result is the recorded step, or NULL if the
    limits conflict or would be read as infinite.
    """
    cdef Line* line = &s.lines[taker]
    cdef Interval given = preimage(limits_of(&s.lines[giver]), rest, factor)
    cdef double lower = max(line.lower, given.lower), upper = min(line.upper, given.upper)
    cdef double size = min(fabs(lower), fabs(upper))
    if not is_representable(Interval(lower, upper)):
        return NULL
    magnitude = max((magnitude + s.lines[giver].magnitude) / fabs(factor), line.magnitude)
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


cdef void hand_over_multiplier(Step* step, Solution* p) noexcept nogil:
    p.multiplier[step.other] += step.factor * p.multiplier[step.line]


cdef void hand_back_multiplier(Step* step, Solution* p) noexcept nogil:
    """Move the taker's multiplier to the giver if its sign points to a limit that was given."""
    cdef double multiplier = p.multiplier[step.other]
    if step.moved[side_towards(multiplier)]:
        p.multiplier[step.other] = 0
        p.multiplier[step.line] = multiplier / step.factor


cdef void undo_limiting_row(Step* step, Solution* p) noexcept nogil:
    hand_back_multiplier(step, p)
    undo_dropped_row(step, p)


cdef Step* absorb(Store* s, Map undo, int j, int taker, double weight) noexcept nogil:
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


cdef double share_of(Step* step, Solution* p) noexcept nogil:
    """The smallest value of an absorbed variable that puts its taker within the old limits.

    Every value that does so gives the same gap. If none does, the taker keeps the violation.
    """
    cdef Interval needed = preimage(in_force(p, step.limits), p.value[step.other], -step.factor)
    return clip(clip(0, needed), in_force(p, limits_of(&p.lines[step.line])))



cdef bint prepare_substitution(Store* s, int i, int j, double pivot, double limit) noexcept nogil:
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


cdef void substitute(Store* s, int i, int j, double pivot) noexcept nogil:
    """Eliminate column j with equation i. Only a row of two entries may bring curvature.

    The caller sees to it that the variable's bounds can be forgotten.
    """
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


cdef void undo_substitution(Step* step, Solution* p) noexcept nogil:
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


cdef void add_to_entry(Store* s, int first, int second, double change) noexcept nogil:
    cdef Entry* entry = find(s, first, second)
    if entry == NULL:
        link(s, first, second, change)
        return
    cdef Entry* twin = &s.lines[entry.index].entries[entry.twin]
    cdef Entry here = entry[0], there = twin[0]
    entry.value = twin.value = clean_sum(entry.value, change)
    if entry.value == 0:
        drop_copy(s, here.index, here.twin)
        drop_copy(s, there.index, there.twin)


cdef bint reserve(Store* s, int index, int extra) noexcept nogil:
    """Make room for more entries in a line, unless the spare room has run out."""
    cdef Line* line = &s.lines[index]
    if line.size + extra <= line.capacity:
        return True
    cdef Py_ssize_t capacity = min(2 * <Py_ssize_t>(line.size + extra), s.count)
    if capacity > s.spare_end - s.spare:
        return False
    memcpy(s.spare, line.entries, line.size * sizeof(Entry))
    line.entries, line.capacity = s.spare, capacity
    s.spare += capacity
    return True
