cimport cython

cdef enum:
    LOWER = -1, FREE = 0, UPPER = 1


cdef struct Sizes:
    double primal, dual


@cython.final
cdef class HeldLimits:
    cdef object storage
    cdef int size
    cdef double* lower
    cdef double* upper
    cdef double* value  # a limit's multiplier if it is held, or else its activity
    cdef double* on_path  # the same, as far as the path has come
    cdef signed char* side
    cdef signed char* marked_side
    cdef unsigned char* changes
    cdef double progress  # the share of the path that is done
    cdef int last_mended, reversals  # how often in a row the path has undone its last change
    cdef Sizes doubt, more_doubt  # a mistake so small is none; the latter if it keeps recurring

    cdef object sides(self)
    cdef bint load(self, problem, int n, const double* unit) except -1
    cdef void guess(
        self, const double* activity, const double* multiplier, const double* activity_then,
        const double* multiplier_then,
    ) noexcept nogil
    cdef void fit_to_limits(self) noexcept nogil
    cdef int count_mistakes(self) noexcept nogil
    cdef bint mend_all(self) noexcept nogil
    cdef void mark_path(self, Sizes sizes) noexcept nogil
    cdef void return_to_mark(self) noexcept nogil
    cdef bint follow_path(self) noexcept nogil

    cdef bint is_mistaken(self, int k) noexcept nogil
    cdef bint mend(self, int k) noexcept nogil

    cdef inline double limit(self, int k) noexcept nogil:
        return self.upper[k] if self.side[k] == UPPER else self.lower[k]

    cdef inline double within(self, int k, double value) noexcept nogil:
        """The nearest to a value that is no mistake."""
        if not self.side[k]:
            return min(max(value, self.lower[k]), self.upper[k])
        return value if value * self.side[k] > 0 or self.lower[k] == self.upper[k] else 0
