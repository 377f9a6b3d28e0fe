# Which rule is tried when.

cdef int MAX_ROUNDS = 8
cdef double MIN_PROGRESS = 0.03  # the share of the lines that a round must remove to earn another


cdef int keep_time(Store* s, int entries) except -1:
    """Raise if the time is up or the user has interrupted, looking every few milliseconds."""
    s.unclocked += entries + 1
    if s.unclocked > 100_000:
        s.unclocked = 0
        PyErr_CheckSignals()
        check_clock()
    return 0


cdef void visit_row(Store* s, int i) noexcept:
    cdef Line* row = &s.lines[i]
    if row.size == 1 and remove_singleton_row(s, i):
        return
    cdef Activity activity = activity_of(s, i)
    if remove_redundant_row(s, i, &activity) or remove_forcing_row(s, i, &activity):
        return
    if row.size == 2 and row.lower == row.upper and remove_doubleton_equation(s, i):
        return
    note_implied_bounds(s, i, &activity)


cdef void visit_column(Store* s, int j) noexcept:
    cdef Line* column = &s.lines[j]
    if remove_fixed_column(s, j) or column.couplings or column.curvature < 0:
        return
    if column.size == 0:
        remove_empty_column(s, j)
        return
    if remove_dominated_column(s, j, -1) or remove_dominated_column(s, j, 1):
        return
    if column.size == 1 and not remove_slack_column(s, j):
        offer_relief(s, j)


cdef void visit_queued_lines(Store* s) except *:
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
        if index < s.n:
            visit_column(s, index)
        else:
            visit_row(s, index)


cdef void visit_changed_lines(Store* s) except *:
    """Visit the long lines too, however little they have changed."""
    cdef int index
    for index in range(s.count):
        if s.lines[index].changes and not s.lines[index].removed:
            enqueue(s, index)
    visit_queued_lines(s)


cdef void apply_rules(Store* s, Slot* table) except *:
    """Run the rules that only remove entries until none applies, then rounds of the others."""
    cdef int index, steps_before, _
    for index in range(s.n):
        remove_fixed_column(s, index)
    for index in range(s.n, s.count):
        enqueue(s, index)
    for index in range(s.n):
        enqueue(s, index)
    visit_queued_lines(s)
    for _ in range(MAX_ROUNDS):
        steps_before = s.step_count
        remove_parallel_lines(s, s.n, s.count, table)
        remove_parallel_lines(s, 0, s.n, table)
        visit_changed_lines(s)
        for index in range(s.n):
            keep_time(s, s.lines[index].size)
            if s.work > 0 and not s.lines[index].removed and remove_free_column(s, index):
                visit_queued_lines(s)
        visit_changed_lines(s)
        if s.work <= 0 or s.step_count - steps_before <= MIN_PROGRESS * (s.count - steps_before):
            return
