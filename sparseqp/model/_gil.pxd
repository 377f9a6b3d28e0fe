"""When compiled code lets other threads have the GIL."""


cdef inline bint is_brief(double nanoseconds) noexcept nogil:
    """Whether work ends before a thread that waits for the GIL could wake, and hand it back."""
    return nanoseconds < 1e5
