# Intervals, and what counts as equal.

cdef double ROUNDING = 8 * DBL_EPSILON  # what a few operations on decimal data can leave
cdef double MAX_VIOLATION = 5e-10  # of a limit, however large the terms
cdef double MAX_GROWTH = 1e3  # of an error, on the way back to the original problem
cdef double FAR = 1e6  # nothing is sent to a limit beyond this without a gain: it would cost digits
cdef double NO_LIMIT = 1e20  # a finite limit must stay below this


cdef struct Interval:
    double lower, upper


cdef inline Interval between(double a, double b) noexcept:
    return Interval(min(a, b), max(a, b))


cdef inline Interval preimage(Interval limits, double rest, double factor) noexcept:
    """The x for which rest + factor * x is within the limits."""
    return between((limits.lower - rest) / factor, (limits.upper - rest) / factor)


cdef inline double clip(double value, Interval limits) noexcept:
    return min(max(value, limits.lower), limits.upper)


cdef inline bint is_representable(Interval limits) noexcept:
    """Whether neither limit is a finite number that would be read as infinite."""
    return not (
        NO_LIMIT <= fabs(limits.lower) < INFINITY or NO_LIMIT <= fabs(limits.upper) < INFINITY
    )


cdef inline double tolerance(double magnitude) noexcept:
    """By how much a sum of terms this large may miss a limit and still count as meeting it.

    It is negative for huge terms, whose sum is too uncertain to decide a close case.
    """
    if DBL_EPSILON * magnitude > 4 * MAX_VIOLATION:
        return -ROUNDING * magnitude
    return min(ROUNDING * magnitude, MAX_VIOLATION)


cdef inline double clean_sum(double a, double b) noexcept:
    """a + b, or 0 if that is only rounding error."""
    return a + b if fabs(a + b) > ROUNDING * fabs(a) else 0


cdef inline double snapped(double a, double b, Interval limits) noexcept:
    """a + b, moved within the limits if only its rounding error is outside."""
    cdef double inside = clip(a + b, limits)
    return inside if fabs(a + b - inside) <= ROUNDING * fabs(a) else a + b


cdef inline double cancelled(double value, double shift) noexcept:
    """The size of a shift that brings a value closer to 0, and so costs it digits."""
    return fabs(shift) if fabs(value + shift) < fabs(value) else 0
