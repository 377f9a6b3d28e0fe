"""Locks that are watched for a moment before a thread goes to sleep on them."""

from cpython.pythread cimport (
    NOWAIT_LOCK, WAIT_LOCK, PyThread_acquire_lock, PyThread_allocate_lock, PyThread_type_lock,
)
from cpython.time cimport perf_counter_ns

cdef enum:
    WATCH = 200_000  # nanoseconds: a few times what it takes to wake a core that has gone idle


cdef inline PyThread_type_lock new_lock(bint held) except NULL:
    cdef PyThread_type_lock lock = PyThread_allocate_lock()
    if lock == NULL:
        raise MemoryError
    if held:
        PyThread_acquire_lock(lock, WAIT_LOCK)
    return lock


cdef inline bint acquired_awake(PyThread_type_lock lock) noexcept nogil:
    """Take the lock if it comes free within a moment."""
    if PyThread_acquire_lock(lock, NOWAIT_LOCK):
        return True
    cdef long long end = perf_counter_ns() + WATCH
    while perf_counter_ns() < end:
        if PyThread_acquire_lock(lock, NOWAIT_LOCK):
            return True
    return False


cdef inline void acquire(PyThread_type_lock lock) noexcept nogil:
    if not acquired_awake(lock):
        PyThread_acquire_lock(lock, WAIT_LOCK)
