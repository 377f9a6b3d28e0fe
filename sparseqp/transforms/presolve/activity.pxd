# What the bounds of its variables say about a row. Sums are taken afresh at each use, because a
# running total would lose every digit to one bound of 1e15.

from libc.math cimport INFINITY, fabs
from .numbers cimport MAX_GROWTH, Interval, between, tolerance
from .store cimport UPPER, Entry, Line, Store


cdef struct Extreme:
    double total, magnitude  # of the finite terms
    int infinite  # the number of the others


cdef struct Activity:
    Extreme least, most
    double largest  # coefficient


cdef inline Interval term_range(Store* s, Entry entry) noexcept nogil:
    cdef Line* column = &s.lines[entry.index]
    return between(entry.value * column.lower, entry.value * column.upper)


cdef inline void add_term(Extreme* extreme, double term) noexcept nogil:
    if fabs(term) == INFINITY:
        extreme.infinite += 1
    else:
        extreme.total += term
        extreme.magnitude += fabs(term)


cdef inline Activity activity_of(Store* s, int i) noexcept nogil:
    cdef Line* row = &s.lines[i]
    cdef Activity activity = Activity(Extreme(0, row.magnitude, 0), Extreme(0, row.magnitude, 0), 0)
    cdef Entry entry
    cdef Interval term
    s.work -= row.size
    for entry in row.entries[:row.size]:
        term = term_range(s, entry)
        add_term(&activity.least, term.lower)
        add_term(&activity.most, term.upper)
        activity.largest = max(activity.largest, fabs(entry.value))
    return activity


cdef inline Extreme exchanged(Extreme extreme, double old, double new) noexcept nogil:
    """The sum with one term replaced by another."""
    if fabs(old) == INFINITY:
        extreme.infinite -= 1
    else:
        extreme.total -= old
    add_term(&extreme, new)
    return extreme


cdef inline bint at_least(Extreme extreme, double limit) noexcept nogil:
    return not extreme.infinite and extreme.total - limit >= -tolerance(extreme.magnitude)


cdef inline bint at_most(Extreme extreme, double limit) noexcept nogil:
    return not extreme.infinite and extreme.total - limit <= tolerance(extreme.magnitude)


cdef inline bint implies_bound(
    Store* s, Line* row, Activity* activity, Entry entry, int side
) noexcept nogil:
    """Whether the row keeps an entry's variable within its bound on one side."""
    cdef Interval term = term_range(s, entry)
    if fabs(entry.value) * MAX_GROWTH < activity.largest:
        return False  # a small violation of the row would be a large one of the bound
    if (side == UPPER) == (entry.value > 0):
        return at_least(exchanged(activity.least, term.lower, term.upper), row.upper)
    return at_most(exchanged(activity.most, term.upper, term.lower), row.lower)


cdef inline bint is_stable_pivot(Line* column, double pivot, double largest) noexcept nogil:
    return column.growth * largest <= MAX_GROWTH * fabs(pivot)
