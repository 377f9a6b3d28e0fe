cimport cython

from sparseqp.finish.held_limits cimport HeldLimits, Sizes
from sparseqp.linalg.modifiable.system cimport WorkingSystem
from sparseqp.model.residuals cimport Parts


@cython.final
cdef class ActiveSet:
    cdef readonly WorkingSystem system
    cdef readonly object units
    cdef readonly int rounds, mistakes
    cdef readonly bint has_moved
    cdef HeldLimits limits
    cdef object storage
    cdef int n, size, lowerings, fewest, patience
    cdef bint on_path
    cdef double budget  # nanoseconds for a `run`
    cdef bint persists
    cdef double path_began  # what the system had spent by then
    cdef double last_error  # that of the centre while it is being refined, and else infinite
    cdef bint is_guessed  # the centre has come from outside, and is yet to be measured
    cdef const double* unit
    cdef const double* dual_unit
    cdef double* q
    cdef double* centre  # (x, y), as is the point of the last round
    cdef double* centre_image  # K times the centre
    cdef double* point
    cdef double* image
    cdef double* residual
    cdef double* step
    cdef unsigned char* member
    cdef Sizes sizes, errors

    cdef void guess_from(self, Parts point, Parts earlier) noexcept nogil
    cdef void write_solution(self, Parts into) noexcept nogil
    cdef int run(self) except -1 nogil

    cdef void read(self, Parts point, double* activity, double* multiplier) noexcept nogil
    cdef void begin(self) noexcept nogil
    cdef int mend(self, int mistakes, double most) noexcept nogil
    cdef int refine(self) except -1 nogil
    cdef void mark_centre(self) noexcept nogil
    cdef bint is_lagging(self, double most) noexcept nogil
    cdef int hold_limits(self) except -1 nogil
    cdef int take_step(self) except -1 nogil
    cdef void move_centre(self) noexcept nogil
    cdef void find_residuals(self) noexcept nogil
    cdef double error(self) noexcept nogil
    cdef double multiplier(self, int k) noexcept nogil
    cdef void measure_sizes(self) noexcept nogil
    cdef int count_mistakes(self, bint is_rough) noexcept nogil
    cdef bint has_drifted(self, double allowed) noexcept nogil
    cdef int accelerate(self) except -1 nogil
    cdef void raise_weights(self) noexcept nogil
    cdef bint lower_weights(self) noexcept nogil
