"""When compiled code lets other threads have the GIL, and how it gets it back.

A thread that finds the GIL taken goes to sleep. Waking it takes as long as a small solve, and may
put it on the core of the thread that woke it. So threads that solve one problem after another tell
each other whose *turn* it is, and wait for theirs awake. The turn is only a hint: the GIL itself
still guards everything.
"""

from cpython.time cimport perf_counter

cdef double WAKING = 1e5  # nanoseconds in which a sleeping thread can wake and hand the GIL back
cdef double PASSING = 1e4  # the least work that repays passing the turn to a thread that is awake
cdef double LONGEST_WAIT = 1e-3  # seconds; whoever has the turn for longer is at something large

cdef int takers = 0, most_takers = 0
cdef volatile int turn_is_taken = False


cdef class Turns:
    """A context in which a thread takes turns with the others, if each can have a core."""

    def __init__(self, int cores):
        global most_takers
        most_takers = cores

    def __enter__(self):
        global takers, turn_is_taken
        takers, turn_is_taken = takers + 1, True

    def __exit__(self, *failure):
        global takers, turn_is_taken
        takers, turn_is_taken = takers - 1, False


cdef inline bint takes_turns() noexcept nogil:
    return 1 < takers <= most_takers


cdef bint is_brief(double nanoseconds) noexcept nogil:
    """Whether work ends before another thread could make use of the GIL."""
    return nanoseconds < (PASSING if takes_turns() else WAKING)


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
    turn_is_taken = True  # again, in case this thread slept while another let go
    return outcome


cdef void await_turn() noexcept nogil:
    cdef double end = perf_counter() + LONGEST_WAIT
    while turn_is_taken and takes_turns() and perf_counter() < end:
        pass
