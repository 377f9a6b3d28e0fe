# The problem while it is being reduced.
#
# Rows and columns are both "lines", numbered together, columns first. Each has limits and a list
# of entries; in a solution each has a value (x or Ax) and a multiplier (z or y). A removed line is
# never changed again, so it is its own record for the undo.
#
# Steps are undone last first. Each turns a solution of the problem after it into one of the problem
# before it, in which lines that are still removed have value and multiplier 0.

from libc.math cimport INFINITY
from .numbers cimport Interval, cancelled

cdef enum:
    LOWER, UPPER  # sides
    NONE = -1
    ENTRIES_PER_CHANGE = 8


cdef struct Entry:
    double value
    int index  # the crossing line
    int twin  # where that line keeps its copy of this entry


cdef struct Line:
    Entry* entries
    int size, capacity
    double lower, upper
    double magnitude  # of the terms that have cancelled in the limits
    # For each side, a row that implied a column's bound or a column that relieved a row's limit.
    int witness[2]  # only a hint, checked before use
    int changes  # since the last visit
    char removed, queued, has_news
    # Columns only:
    int couplings  # live columns that share an entry of P
    double cost, curvature
    double growth  # the most that an error in this variable grows in those computed from it


cdef struct Store:
    int n, count  # columns, and all lines
    Line* lines
    const int* p_start
    const int* p_row
    const double* p_value
    double offset
    Entry* spare  # unused room for lines that grow
    Entry* spare_end
    int* queue  # a ring of lines to visit
    int head, waiting
    void* scratch  # 16 bytes for each line, for any rule to use
    Step* steps
    int step_count
    long long work  # entries that may still be read; keeps the time linear
    long long unclocked  # entries read since the last look at the clock


cdef struct Solution:
    Store* store
    Line* lines
    double* value
    double* multiplier
    bint is_point  # or else a Farkas vector or a ray, for which costs and finite limits are 0


ctypedef void (*Map)(Step* step, Solution* p) noexcept nogil


cdef struct Step:
    Map undo
    Map redo  # carries a warm start forward; NULL if dropping the removed lines does that
    int line, other
    double factor
    Interval limits  # those of `other` before the step
    bint moved[2]  # the sides on which `other` took its limit from `line`


cdef inline void enqueue(Store* s, int index) noexcept nogil:
    cdef Py_ssize_t place = <Py_ssize_t>s.head + s.waiting
    if not s.lines[index].queued:
        s.lines[index].queued = True
        s.queue[place if place < s.count else place - s.count] = index
        s.waiting += 1


cdef inline void touch(Store* s, int index) noexcept nogil:
    """Note a change to a line. A long one waits until enough changes pay for reading it."""
    cdef Line* line = &s.lines[index]
    line.changes += 1
    if line.changes >= line.size // ENTRIES_PER_CHANGE:
        enqueue(s, index)


cdef inline void announce(Store* s, int index) noexcept nogil:
    """Note a change that concerns the crossing lines too. They hear of it at the line's visit."""
    s.lines[index].has_news = True
    touch(s, index)


cdef inline void set_limits(Store* s, int index, double lower, double upper) noexcept nogil:
    s.lines[index].lower, s.lines[index].upper = lower, upper
    announce(s, index)


cdef inline void shift_limits(Line* line, double lower_shift, double upper_shift) noexcept nogil:
    line.magnitude += max(cancelled(line.lower, lower_shift), cancelled(line.upper, upper_shift))
    line.lower += lower_shift
    line.upper += upper_shift


cdef inline bint is_linear(Line* column) noexcept nogil:
    return column.curvature == 0 and column.couplings == 0


cdef inline double limit_on(Line* line, int side) noexcept nogil:
    return line.upper if side == UPPER else line.lower


cdef inline int side_towards(double direction) noexcept nogil:
    return UPPER if direction > 0 else LOWER


cdef inline bint is_open(Line* line, double direction) noexcept nogil:
    """Whether the line's value may move without limit in this direction."""
    return line.upper == INFINITY if direction > 0 else line.lower == -INFINITY


cdef inline void link(Store* s, int first, int second, double value) noexcept nogil:
    """Add an entry where two lines cross. Both must have room."""
    cdef Line* a = &s.lines[first]
    cdef Line* b = &s.lines[second]
    a.entries[a.size] = Entry(value, second, b.size)
    b.entries[b.size] = Entry(value, first, a.size)
    a.size += 1
    b.size += 1


cdef inline void drop_copy(Store* s, int index, int position) noexcept nogil:
    """Take an entry out of one of its two lines, by moving the last entry into its place."""
    cdef Line* line = &s.lines[index]
    line.size -= 1
    cdef Entry last = line.entries[line.size]
    if position < line.size:
        line.entries[position] = last
        s.lines[last.index].entries[last.twin].twin = position
    touch(s, index)


cdef inline void remove(Store* s, int index) noexcept nogil:
    """Take a line out of the problem. It keeps its own entries."""
    cdef Line* line = &s.lines[index]
    cdef Entry entry
    line.removed = True
    for entry in line.entries[:line.size]:
        drop_copy(s, entry.index, entry.twin)


cdef inline Entry* find(Store* s, int first, int second) noexcept nogil:
    """Either copy of the entry where two lines cross, or NULL."""
    if s.lines[first].size > s.lines[second].size:
        first, second = second, first
    cdef Line* line = &s.lines[first]
    cdef int k
    s.work -= line.size // 4  # comparing indices is quicker than other reading
    for k in range(line.size):
        if line.entries[k].index == second:
            return &line.entries[k]
    return NULL


cdef inline Interval limits_of(Line* line) noexcept nogil:
    return Interval(line.lower, line.upper)


cdef inline Step* record(Store* s, Map undo, int line, int other, double factor) noexcept nogil:
    """Add a step. There is room, as no rule records more steps than it removes lines."""
    cdef Step* step = &s.steps[s.step_count]
    s.step_count += 1
    step.undo, step.redo, step.line, step.other, step.factor = undo, NULL, line, other, factor
    if other != NONE:
        step.limits = limits_of(&s.lines[other])
    return step


cdef inline Interval in_force(Solution* p, Interval limits) noexcept nogil:
    """The limits as they apply to this kind of solution."""
    if p.is_point:
        return limits
    return Interval(
        -INFINITY if limits.lower == -INFINITY else 0, INFINITY if limits.upper == INFINITY else 0
    )


cdef inline double dot(Line* line, double* vector) noexcept nogil:
    cdef double total = 0
    cdef Entry entry
    for entry in line.entries[:line.size]:
        total += entry.value * vector[entry.index]
    return total


cdef inline void restore_column(Solution* p, int j, double x) noexcept nogil:
    cdef Entry entry
    p.value[j] = x
    for entry in p.lines[j].entries[:p.lines[j].size]:
        p.value[entry.index] += entry.value * x


cdef inline double reduced_cost(Solution* p, int j) noexcept nogil:
    """(Px + q + A'y)[j] in the problem that column j was removed from."""
    cdef Line* column = &p.lines[j]
    cdef Store* s = p.store
    cdef double gradient = 0
    cdef int k
    if p.is_point:
        gradient = column.cost + column.curvature * p.value[j]
        if column.couplings:
            for k in range(s.p_start[j], s.p_start[j + 1]):
                if s.p_row[k] != j:
                    gradient += s.p_value[k] * p.value[s.p_row[k]]
    return gradient + dot(column, p.multiplier)
