"""When compiled code lets other threads have the GIL, and how it gets it back.

A thread that finds the GIL taken goes to sleep, and waking it takes longer than a small solve. So
solves that run side by side tell each other whose *turn* it is, and wait for theirs awake. The turn
is only a hint: the GIL itself still guards everything.
"""

from cpython.time cimport perf_counter

cdef double WAKING = 1e5  # nanoseconds in which a sleeping thread can wake and hand the GIL back
cdef double PASSING = 8e3  # the least work that repays passing the turn to a thread that is awake

cdef int solves = 0  # under way, on all threads
cdef volatile int turn_is_taken = False  # by a solve that has come back for the GIL


def count_solves(int change):
    """Say that a solve begins, by 1, or has ended, by -1."""
    global solves
    solves += change


cdef bint is_brief(double nanoseconds) noexcept nogil:
    """Whether work ends before another thread could make use of the GIL."""
    return nanoseconds < (PASSING if solves > 1 else WAKING)


cdef int without_gil(Unlocked work, void* argument, double nanoseconds) except -1:
    """The outcome of work that takes about so long. Unless that is brief, others have the GIL."""
    global turn_is_taken
    cdef int outcome
    if is_brief(nanoseconds):
        return work(argument)
    with nogil:
        turn_is_taken = False
        outcome = work(argument)
        await_turn()
        turn_is_taken = True
    return outcome


cdef void await_turn() noexcept nogil:
    """The other thread may have left for good, so this waits no longer than sleeping would take."""
    cdef double end = perf_counter() + 1e-9 * WAKING
    while turn_is_taken and perf_counter() < end:
        pass
