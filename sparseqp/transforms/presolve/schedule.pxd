from .activity cimport Activity
from .store cimport Store

# A rule for one line returns whether it removed the line. A column rule never sees a variable
# that is fixed, has negative curvature, or shares an entry of P with another.
ctypedef bint (*RowRule)(Store* s, int i, Activity* activity) noexcept nogil
ctypedef bint (*ColumnRule)(Store* s, int j) noexcept nogil
ctypedef int (*RoundRule)(Store* s) except -1 nogil

cdef on_row(int rank, RowRule rule)
cdef on_column(int rank, ColumnRule rule)
cdef on_round(int rank, RoundRule rule)
cdef int look_at_clock(Store* s) except -1 with gil
cdef int visit_queued_lines(Store* s) except -1 nogil
cdef int apply_rules(Store* s) except -1 nogil


cdef inline int keep_time(Store* s, int entries) except -1 nogil:
    """Raise if the time is up or the user has interrupted, looking every few milliseconds."""
    s.unclocked += entries + 1
    return look_at_clock(s) if s.unclocked > 100_000 else 0
