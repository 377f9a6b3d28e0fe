from .store cimport Map, Solution, Step, Store

cdef void fix_column(Store* s, int j, double x) noexcept nogil
cdef bint remove_fixed_column(Store* s, int j) noexcept nogil
cdef bint fix_unless_loss(Store* s, int j, double bound, double loss) noexcept nogil
cdef void drop_row(Store* s, int i) noexcept nogil
cdef void undo_dropped_row(Step* step, Solution* p) noexcept nogil
cdef Step* hand_over_limits(
    Store* s, Map undo, int giver, int taker, double factor, double rest, double magnitude
) noexcept nogil
cdef void hand_back_multiplier(Step* step, Solution* p) noexcept nogil
cdef void undo_limiting_row(Step* step, Solution* p) noexcept nogil
cdef Step* absorb(Store* s, Map undo, int j, int taker, double weight) noexcept nogil
cdef double share_of(Step* step, Solution* p) noexcept nogil
cdef bint prepare_substitution(Store* s, int i, int j, double pivot, double limit) noexcept nogil
cdef void substitute(Store* s, int i, int j, double pivot) noexcept nogil
