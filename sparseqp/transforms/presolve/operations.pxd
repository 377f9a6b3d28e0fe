from .store cimport Map, Solution, Step, Store

cdef void fix_column(Store* s, int j, double x) noexcept
cdef bint remove_fixed_column(Store* s, int j) noexcept
cdef bint fix_unless_loss(Store* s, int j, double bound, double loss) noexcept
cdef void drop_row(Store* s, int i) noexcept
cdef void undo_dropped_row(Step* step, Solution* p) noexcept
cdef Step* hand_over_limits(
    Store* s, Map undo, int giver, int taker, double factor, double rest, double magnitude
) noexcept
cdef void hand_back_multiplier(Step* step, Solution* p) noexcept
cdef void undo_limiting_row(Step* step, Solution* p) noexcept
cdef Step* absorb(Store* s, Map undo, int j, int taker, double weight) noexcept
cdef double share_of(Step* step, Solution* p) noexcept
cdef bint prepare_substitution(Store* s, int i, int j, double pivot, double limit) noexcept
cdef void substitute(Store* s, int i, int j, double pivot) noexcept
