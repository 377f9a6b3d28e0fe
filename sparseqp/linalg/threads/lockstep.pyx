"""Rounds of work, each in a few shares that need all of the round before.

A round may be as short as the waking of a thread, and a share as large as a core's cache. So the
workers stay awake between rounds, and each keeps to its own share. It takes another's only if that
has not been begun, which lets a helper come late or not at all.

A worker that loses its core in mid-share holds up the others, though. So the caller works alone
for a while whenever sharing has lost time. The shares stay the same, and so does the result.
"""

cimport cython
from cpython.pythread cimport (
    NOWAIT_LOCK, WAIT_LOCK, PyThread_acquire_lock, PyThread_free_lock, PyThread_release_lock,
)
from cpython.time cimport perf_counter
from libc.math cimport INFINITY
from libc.stdlib cimport calloc, free

from sparseqp.linalg.threads.locks cimport acquire, new_lock

cdef double FIRST_CREDIT = 0.005, MOST_CREDIT = 0.02  # seconds: one time slice, and a few
cdef double INTEREST = 0.05  # of the time spent alone, which may be lost on trying again


@cython.final
cdef class Credit:
    """The seconds that sharing has lately saved, and so may lose before it is given up."""

    def __cinit__(self):
        self.seconds = FIRST_CREDIT

    cpdef bint allows_sharing(self) noexcept:
        return self.seconds >= 0

    cpdef void note_shared(self, double saved) noexcept:
        self.seconds = min(self.seconds + saved, MOST_CREDIT)

    cpdef void note_alone(self, double spent) noexcept:
        if self.seconds < 0:
            self.seconds += INTEREST * spent


@cython.final
cdef class Lockstep:
    """Runs up to so many rounds at a time, of up to ``threads`` shares."""

    def __cinit__(self, int threads, int rounds):
        self.threads, self.team, self.credit = threads, Team(threads, threads), Credit()
        if threads > 1:
            self.turns = <Turn*>calloc(threads * rounds, sizeof(Turn))
            if self.turns == NULL:
                raise MemoryError
            while self.capacity < threads * rounds:
                self.turns[self.capacity] = Turn(new_lock(held=False), new_lock(held=False), 0)
                self.capacity += 1

    def __dealloc__(self):
        for turn in self.turns[:self.capacity]:
            PyThread_free_lock(turn.taken)
            PyThread_free_lock(turn.unfinished)
        free(self.turns)

    cdef int run(self, RoundWork work, void* owner, int rounds, int shares) except -1:
        """Do all the rounds, without the GIL."""
        cdef double began = perf_counter()
        cdef int k
        if 1 < shares and rounds * shares <= self.capacity:
            if self.credit.allows_sharing() and not self.alone:
                self.work, self.owner, self.rounds, self.shares = work, owner, rounds, shares
                self.share_out()
                self.credit.note_shared(self.seconds_alone() - (perf_counter() - began))
                return 0
        with nogil:
            for k in range(rounds * shares):
                work(owner, k // shares, k % shares)
        self.credit.note_alone(perf_counter() - began)
        return 0

    cdef int share_out(self) except -1:
        cdef Turn turn
        self.team.muster()
        for turn in self.turns[:self.rounds * self.shares]:
            PyThread_acquire_lock(turn.unfinished, WAIT_LOCK)
        try:
            with nogil:
                self.team.run(take_part, <void*>self, self.shares)
        finally:  # even Ctrl-C is raised only after the last round
            for turn in self.turns[:self.rounds * self.shares]:
                PyThread_release_lock(turn.taken)
        return 0

    cdef double seconds_alone(self) noexcept:
        """What the last run would have taken, judged by the quickest share of each round."""
        cdef double quickest, total = 0
        cdef Turn turn
        cdef int round
        for round in range(self.rounds):
            quickest = INFINITY
            for turn in self.turns[round * self.shares:(round + 1) * self.shares]:
                quickest = min(quickest, turn.seconds)
            total += quickest * self.shares
        return total

    cdef void take_part(self, int worker) noexcept nogil:
        cdef Turn* turns
        cdef double began
        cdef int round, k, share
        for round in range(self.rounds):
            turns = self.turns + round * self.shares
            for k in range(self.shares):
                share = (worker + k) % self.shares
                if PyThread_acquire_lock(turns[share].taken, NOWAIT_LOCK):
                    began = perf_counter()
                    self.work(self.owner, round, share)
                    turns[share].seconds = perf_counter() - began
                    PyThread_release_lock(turns[share].unfinished)
            for share in range(self.shares):
                acquire(turns[share].unfinished)
                PyThread_release_lock(turns[share].unfinished)


cdef void take_part(void* lockstep, int task, int worker) noexcept nogil:
    (<Lockstep>lockstep).take_part(worker)
