# The problem while it is being reduced.
#
# Rows and columns are both "lines", numbered together, columns first. Each has limits and a list
# of entries; in a solution each has a value (x or Ax) and a multiplier (z or y). A removed line is
# never changed again, so it is its own record for the undo.

cdef enum:
    LOWER, UPPER  # sides
    NONE = -1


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
    Step* steps
    int step_count
    long long work  # entries that may still be read; keeps the time linear
    long long unclocked  # entries read since the last look at the clock


cdef enum:
    ENTRIES_PER_CHANGE = 8


cdef inline void enqueue(Store* s, int index) noexcept:
    cdef Py_ssize_t place = <Py_ssize_t>s.head + s.waiting
    if not s.lines[index].queued:
        s.lines[index].queued = True
        s.queue[place if place < s.count else place - s.count] = index
        s.waiting += 1


cdef inline int dequeue(Store* s) noexcept:
    cdef int index = s.queue[s.head]
    s.head = s.head + 1 if s.head + 1 < s.count else 0
    s.waiting -= 1
    s.lines[index].queued = False
    return index


cdef inline void touch(Store* s, int index) noexcept:
    """Note a change to a line. A long one waits until enough changes pay for reading it."""
    cdef Line* line = &s.lines[index]
    line.changes += 1
    if line.changes >= line.size // ENTRIES_PER_CHANGE:
        enqueue(s, index)


cdef inline void announce(Store* s, int index) noexcept:
    """Note a change that concerns the crossing lines too. They hear of it at the line's visit."""
    s.lines[index].has_news = True
    touch(s, index)


cdef inline void set_limits(Store* s, int index, double lower, double upper) noexcept:
    s.lines[index].lower, s.lines[index].upper = lower, upper
    announce(s, index)


cdef inline void shift_limits(Line* line, double lower_shift, double upper_shift) noexcept:
    line.magnitude += max(cancelled(line.lower, lower_shift), cancelled(line.upper, upper_shift))
    line.lower += lower_shift
    line.upper += upper_shift


cdef inline bint is_linear(Line* column) noexcept:
    return column.curvature == 0 and column.couplings == 0


cdef inline double limit_on(Line* line, int side) noexcept:
    return line.upper if side == UPPER else line.lower


cdef inline int side_towards(double direction) noexcept:
    return UPPER if direction > 0 else LOWER


cdef inline bint is_open(Line* line, double direction) noexcept:
    """Whether the line's value may move without limit in this direction."""
    return line.upper == INFINITY if direction > 0 else line.lower == -INFINITY


cdef inline void link(Store* s, int first, int second, double value) noexcept:
    """Add an entry where two lines cross. Both must have room."""
    cdef Line* a = &s.lines[first]
    cdef Line* b = &s.lines[second]
    a.entries[a.size] = Entry(value, second, b.size)
    b.entries[b.size] = Entry(value, first, a.size)
    a.size += 1
    b.size += 1


cdef inline void drop_copy(Store* s, int index, int position) noexcept:
    """Take an entry out of one of its two lines, by moving the last entry into its place."""
    cdef Line* line = &s.lines[index]
    line.size -= 1
    cdef Entry last = line.entries[line.size]
    if position < line.size:
        line.entries[position] = last
        s.lines[last.index].entries[last.twin].twin = position
    touch(s, index)


cdef void remove(Store* s, int index) noexcept:
    """Take a line out of the problem. It keeps its own entries."""
    cdef Line* line = &s.lines[index]
    cdef Entry entry
    line.removed = True
    for entry in line.entries[:line.size]:
        drop_copy(s, entry.index, entry.twin)


cdef inline Entry* twin_of(Store* s, Entry* entry) noexcept:
    return &s.lines[entry.index].entries[entry.twin]


cdef Entry* find(Store* s, int first, int second) noexcept:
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


cdef void add_to_entry(Store* s, int first, int second, double change) noexcept:
    cdef Entry* entry = find(s, first, second)
    if entry == NULL:
        link(s, first, second, change)
        return
    cdef Entry* twin = twin_of(s, entry)
    cdef Entry here = entry[0], there = twin[0]
    entry.value = twin.value = clean_sum(entry.value, change)
    if entry.value == 0:
        drop_copy(s, here.index, here.twin)
        drop_copy(s, there.index, there.twin)


cdef bint reserve(Store* s, int index, int extra) noexcept:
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
