# Intervals, and what counts as equal.

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs

cdef extern from "<float.h>":
    const double FEW_ULPS "(8 * DBL_EPSILON)"  # what a few operations on decimal data can leave
    const double MAX_VIOLATION "5e-10"  # of a limit, however large the terms
    const double MAX_GROWTH "1e3"  # of an error, on the way back to the original problem
    const double NO_LIMIT "1e20"  # a finite limit must stay below this


cdef struct Interval:
    double lower, upper


cdef inline Interval between(double a, double b) noexcept nogil:
    return Interval(min(a, b), max(a, b))


cdef inline Interval preimage(Interval limits, double rest, double factor) noexcept nogil:
    """The x for which rest + factor * x is within the limits."""
    return between((limits.lower - rest) / factor, (limits.upper - rest) / factor)


cdef inline double clip(double value, Interval limits) noexcept nogil:
    return min(max(value, limits.lower), limits.upper)


cdef inline bint is_representable(Interval limits) noexcept nogil:
    """Whether neither limit is a finite number that would be read as infinite."""
    return not (
        NO_LIMIT <= fabs(limits.lower) < INFINITY or NO_LIMIT <= fabs(limits.upper) < INFINITY
    )


cdef inline double tolerance(double magnitude) noexcept nogil:
    """By how much a sum of terms this large may miss a limit and still count as meeting it.

    It is negative for huge terms, whose sum is too uncertain to decide a close case.
    """
    if DBL_EPSILON * magnitude > 4 * MAX_VIOLATION:
        return -FEW_ULPS * magnitude
    return min(FEW_ULPS * magnitude, MAX_VIOLATION)


cdef inline double clean_sum(double a, double b) noexcept nogil:
    """a + b, or 0 if that is only rounding error."""
    return a + b if fabs(a + b) > FEW_ULPS * fabs(a) else 0


cdef inline double snapped(double a, double b, Interval limits) noexcept nogil:
    """a + b, moved within the limits if only its rounding error is outside."""
    cdef double inside = clip(a + b, limits)
    return inside if fabs(a + b - inside) <= FEW_ULPS * fabs(a) else a + b


cdef inline double cancelled(double value, double shift) noexcept nogil:
    """The size of a shift that brings a value closer to 0, and so costs it digits."""
    return fabs(shift) if fabs(value + shift) < fabs(value) else 0
