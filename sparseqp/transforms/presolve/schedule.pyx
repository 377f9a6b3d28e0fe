# Which rule is tried when. Rules enter themselves, and are tried in order of rank.

from libc.string cimport memmove
from .activity cimport Activity, activity_of
from .operations cimport fix_column, remove_fixed_column
from .store cimport Entry, Line, Store, enqueue, touch

from bisect import bisect

from sparseqp.model.clock import check_clock

cdef double MIN_PROGRESS = 0.03  # the share of the lines that a round must remove to earn another

cdef enum:
    ROW, COLUMN, ROUND
    MAX_RULES = 32  # of each of those kinds

cdef void* rules[3][MAX_RULES + 1]  # each list ends in NULL
cdef tuple ranks = ([], [], [])


cdef enter(int kind, int rank, void* rule):
    cdef int place = bisect(ranks[kind], rank), count = len(ranks[kind])
    if count == MAX_RULES:
        raise ImportError("presolve has more rules than MAX_RULES")
    ranks[kind].insert(place, rank)
    memmove(&rules[kind][place + 1], &rules[kind][place], (count - place) * sizeof(void*))
    rules[kind][place] = rule


cdef on_row(int rank, RowRule rule):
    enter(ROW, rank, <void*>rule)


cdef on_column(int rank, ColumnRule rule):
    enter(COLUMN, rank, <void*>rule)


cdef on_round(int rank, RoundRule rule):
    enter(ROUND, rank, <void*>rule)


cdef int look_at_clock(Store* s) except -1 with gil:
    s.unclocked = 0
    check_clock()  # Python also runs its signal handlers on the way in
    return 0


cdef void visit(Store* s, int index) noexcept nogil:
    cdef Line* line = &s.lines[index]
    cdef void** rule = rules[COLUMN if index < s.n else ROW]
    cdef Activity activity
    if index >= s.n:
        activity = activity_of(s, index)
        while rule[0] and not (<RowRule>rule[0])(s, index, &activity):
            rule += 1
    elif line.lower == line.upper:
        fix_column(s, index, line.lower)
    elif not line.couplings and line.curvature >= 0:
        while rule[0] and not (<ColumnRule>rule[0])(s, index):
            rule += 1


cdef inline int dequeue(Store* s) noexcept nogil:
    cdef int index = s.queue[s.head]
    s.head = s.head + 1 if s.head + 1 < s.count else 0
    s.waiting -= 1
    s.lines[index].queued = False
    return index


cdef int visit_queued_lines(Store* s) except -1 nogil:
    cdef int index
    cdef Line* line
    cdef Entry entry
    while s.waiting and s.work > 0:
        index = dequeue(s)
        line = &s.lines[index]
        if line.removed:
            continue
        keep_time(s, line.size)
        line.changes = 0
        s.work -= line.size + 1
        if line.has_news:
            line.has_news = False
            for entry in line.entries[:line.size]:
                touch(s, entry.index)
        visit(s, index)
    return 0


cdef int apply_rules(Store* s) except -1 nogil:
    """Run the rules for single lines until none applies, then rounds of the others."""
    cdef int index, steps_before
    cdef void** rule
    for index in range(s.n):
        remove_fixed_column(s, index)
    for index in range(s.n, s.count):
        enqueue(s, index)
    for index in range(s.n):
        enqueue(s, index)
    visit_queued_lines(s)
    while s.work > 0:
        steps_before, rule = s.step_count, rules[ROUND]
        while rule[0]:
            (<RoundRule>rule[0])(s)
            rule += 1
            for index in range(s.count):  # the long lines too, however little they have changed
                if s.lines[index].changes and not s.lines[index].removed:
                    enqueue(s, index)
            visit_queued_lines(s)
        if s.step_count - steps_before <= MIN_PROGRESS * (s.count - steps_before):
            break
    return 0
