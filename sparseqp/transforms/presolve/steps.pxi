# The record of a reduction, and the solution that its undo works on.
#
# Steps are undone last first. Each turns a solution of the problem after it into one of the problem
# before it, in which lines that are still removed have value and multiplier 0.

cdef struct Solution:
    Store* store
    Line* lines
    double* value
    double* multiplier
    # A Farkas vector solves the dual equations without costs, and a ray meets limits moved to 0.
    bint has_costs, has_limits


ctypedef void (*Map)(Step* step, Solution* p) noexcept


cdef struct Step:
    Map undo
    Map redo  # carries a warm start forward; NULL if dropping the removed lines does that
    int line, other
    double factor
    Interval limits  # those of `other` before the step
    bint moved[2]  # the sides on which `other` took its limit from `line`


cdef inline Step* record(Store* s, Map undo, int line, int other, double factor) noexcept:
    """Add a step. There is room, as no rule records more steps than it removes lines."""
    cdef Step* step = &s.steps[s.step_count]
    s.step_count += 1
    step.undo, step.redo, step.line, step.other, step.factor = undo, NULL, line, other, factor
    if other != NONE:
        step.limits = limits_of(&s.lines[other])
    return step


cdef inline Interval limits_of(Line* line) noexcept:
    return Interval(line.lower, line.upper)


cdef inline Interval in_force(Solution* p, Interval limits) noexcept:
    """The limits as they apply to this kind of solution."""
    if p.has_limits:
        return limits
    return Interval(
        -INFINITY if limits.lower == -INFINITY else 0, INFINITY if limits.upper == INFINITY else 0
    )


cdef inline double dot(Line* line, double* vector) noexcept:
    cdef double total = 0
    cdef Entry entry
    for entry in line.entries[:line.size]:
        total += entry.value * vector[entry.index]
    return total


cdef inline void restore_column(Solution* p, int j, double x) noexcept:
    cdef Entry entry
    p.value[j] = x
    for entry in p.lines[j].entries[:p.lines[j].size]:
        p.value[entry.index] += entry.value * x


cdef double reduced_cost(Solution* p, int j) noexcept:
    """(Px + q + A'y)[j] in the problem that column j was removed from."""
    cdef Line* column = &p.lines[j]
    cdef Store* s = p.store
    cdef double gradient = 0
    cdef int k
    if p.has_costs:
        gradient = column.cost + column.curvature * p.value[j]
        if column.couplings:
            for k in range(s.p_start[j], s.p_start[j + 1]):
                if s.p_row[k] != j:
                    gradient += s.p_value[k] * p.value[s.p_row[k]]
    return gradient + dot(column, p.multiplier)
