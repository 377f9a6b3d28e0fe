# Of two rows that are multiples of each other, one hands its limits to the other. Two such columns
# become one if their costs are in the same ratio; otherwise the costlier may be dominated.

from libc.math cimport fabs
from libc.stdint cimport uint32_t, uint64_t
from libc.string cimport memcpy
from ..numbers cimport FEW_ULPS, MAX_GROWTH, clean_sum, snapped
from ..operations cimport absorb, fix_unless_loss, hand_over_limits, share_of, undo_limiting_row
from ..schedule cimport keep_time, on_round
from ..store cimport (
    NONE, Entry, Line, Solution, Step, Store, find, in_force, is_linear, is_open, limit_on, remove,
    side_towards
)


cdef struct Slot:
    uint32_t key
    int index


cdef int remove_parallel_lines(Store* s) except -1 nogil:
    return combine_multiples(s, s.n, s.count) + combine_multiples(s, 0, s.n)


cdef int combine_multiples(Store* s, int first, int last) except -1 nogil:
    """Look for multiples among the rows or among the columns, by hashing."""
    cdef Slot* table = <Slot*>s.scratch
    cdef uint64_t key, place, size = 2 * <uint64_t>(last - first) + 1
    cdef int index
    for place in range(size):
        table[place].index = NONE
    for index in range(first, last):
        if s.lines[index].removed or s.lines[index].size == 0 or not is_linear(&s.lines[index]):
            continue
        keep_time(s, s.lines[index].size)
        key = fingerprint(&s.lines[index])
        place = (key >> 32) * size >> 32
        while table[place].index != NONE and table[place].key != <uint32_t>key:
            place = place + 1 if place + 1 < size else 0
        if table[place].index == NONE:
            table[place] = Slot(<uint32_t>key, index)
        else:
            table[place].index = combine(s, table[place].index, index)
    return 0


cdef inline uint64_t scramble(uint64_t bits) noexcept nogil:
    bits *= 0x9E3779B97F4A7C15ULL
    return (bits ^ bits >> 32) * 0x9E3779B97F4A7C15ULL


cdef uint64_t fingerprint(Line* line) noexcept nogil:
    """A hash that depends neither on the order of the entries nor on a common factor."""
    cdef Entry entry, leading = line.entries[0]
    cdef uint64_t pattern = 0, bits
    cdef double total = 0
    for entry in line.entries[:line.size]:
        bits = scramble(entry.index + 1)
        pattern += bits
        total += entry.value * <int>(bits >> 33)
        if entry.index < leading.index:
            leading = entry
    cdef float rounded = total / leading.value
    cdef uint32_t digits
    memcpy(&digits, &rounded, sizeof(digits))
    return scramble(pattern + (digits + 8 >> 4))


cdef double ratio_of(Store* s, int first, int second) noexcept nogil:
    """The factor that turns the second line into the first, or 0 if there is none."""
    cdef Line* line = &s.lines[first]
    cdef Entry* match
    cdef Entry entry
    cdef double ratio = 0
    if line.size != s.lines[second].size:
        return 0
    for entry in line.entries[:line.size]:
        match = find(s, second, entry.index)
        if match == NULL or s.work < 0:
            return 0
        if ratio == 0:
            ratio = entry.value / match.value
        if fabs(entry.value - ratio * match.value) > FEW_ULPS / 2 * fabs(entry.value):
            return 0
    return ratio


cdef int combine(Store* s, int old, int new) noexcept nogil:
    """Remove one of two lines if they allow it. The result is the one to compare others with."""
    cdef double ratio = ratio_of(s, new, old)
    if ratio == 0:
        return old
    # Keeping the line with the larger entries shrinks the residual of the other.
    cdef int gone = new, kept = old
    if fabs(ratio) > 1:
        gone, kept, ratio = old, new, 1 / ratio
    if new >= s.n:
        if hand_over_limits(s, undo_limiting_row, gone, kept, ratio, 0, 0):
            remove(s, gone)
    elif clean_sum(s.lines[gone].cost, -ratio * s.lines[kept].cost) == 0:
        merge_columns(s, gone, kept, ratio)
    elif not fix_costlier_column(s, gone, kept, ratio) and fabs(ratio) * MAX_GROWTH >= 1:
        fix_costlier_column(s, kept, gone, 1 / ratio)
    return new if s.lines[old].removed else old


cdef void merge_columns(Store* s, int gone, int kept, double ratio) noexcept nogil:
    """Let the kept variable stand for kept + ratio * gone."""
    if fabs(ratio) * MAX_GROWTH < s.lines[gone].growth:
        return
    cdef Step* step = absorb(s, undo_merged_columns, gone, kept, ratio)
    if step != NULL:
        step.redo = redo_merged_columns
        s.lines[kept].growth = max(s.lines[kept].growth, s.lines[gone].growth)
        remove(s, gone)


cdef void undo_merged_columns(Step* step, Solution* p) noexcept nogil:
    p.value[step.line] = share_of(step, p)
    p.value[step.other] = snapped(
        p.value[step.other], -step.factor * p.value[step.line], in_force(p, step.limits)
    )
    p.multiplier[step.line] = step.factor * p.multiplier[step.other]


cdef void redo_merged_columns(Step* step, Solution* p) noexcept nogil:
    p.value[step.other] += step.factor * p.value[step.line]


cdef bint fix_costlier_column(Store* s, int j, int other, double ratio) noexcept nogil:
    """Send column j to a bound if the other can take over its part without limit, for less."""
    cdef double excess = s.lines[j].cost - ratio * s.lines[other].cost
    return is_open(&s.lines[other], excess * ratio) and fix_unless_loss(
        s, j, limit_on(&s.lines[j], side_towards(-excess)), -fabs(excess)
    )


on_round(10, remove_parallel_lines)
