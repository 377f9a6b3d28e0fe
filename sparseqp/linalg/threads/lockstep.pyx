"""Rounds of work, each in a few shares that need all of the round before.

A round may be as short as the waking of a thread, and a share as large as a core's cache. So the
workers stay awake between rounds, and each keeps to its own share. It takes another's only if that
has not been begun, which lets a helper come late or not at all.
"""

cimport cython
from cpython.pythread cimport (
    NOWAIT_LOCK, WAIT_LOCK, PyThread_acquire_lock, PyThread_free_lock, PyThread_release_lock,
)
from cpython.time cimport perf_counter_ns
from libc.stdlib cimport calloc, free

from sparseqp.linalg.threads.locks cimport acquire, new_lock


@cython.final
cdef class Lockstep:
    """Runs up to so many rounds at a time, of up to ``threads`` shares."""

    def __cinit__(self, int threads, int rounds):
        self.threads, self.team = threads, Team(threads, threads)
        if threads > 1:
            self.turns = <Turn*>calloc(threads * rounds, sizeof(Turn))
            if self.turns == NULL:
                raise MemoryError
            while self.capacity < threads * rounds:
                self.turns[self.capacity] = Turn(new_lock(held=False), new_lock(held=False))
                self.capacity += 1

    def __dealloc__(self):
        for turn in self.turns[:self.capacity]:
            PyThread_free_lock(turn.taken)
            PyThread_free_lock(turn.unfinished)
        free(self.turns)

    cdef int run(self, RoundWork work, void* owner, int rounds, int shares) except -1:
        """Do all the rounds, without the GIL."""
        cdef int k
        if self.alone or shares == 1 or rounds * shares > self.capacity:
            with nogil:
                for k in range(rounds * shares):
                    work(owner, k // shares, k % shares)
            return 0
        self.work, self.owner, self.rounds, self.shares = work, owner, rounds, shares
        self.team.muster()
        for k in range(rounds * shares):
            PyThread_acquire_lock(self.turns[k].unfinished, WAIT_LOCK)
        try:
            with nogil:
                self.team.run(take_part, <void*>self, shares)
        finally:  # even Ctrl-C is raised only after the last round
            for k in range(rounds * shares):
                PyThread_release_lock(self.turns[k].taken)
        return 0

    cdef void take_part(self, int worker) noexcept nogil:
        cdef Turn* turns
        cdef int round, k, share
        for round in range(self.rounds):
            turns = self.turns + round * self.shares
            for k in range(self.shares):
                share = (worker + k) % self.shares
                if PyThread_acquire_lock(turns[share].taken, NOWAIT_LOCK):
                    self.work(self.owner, round, share)
                    PyThread_release_lock(turns[share].unfinished)
            for share in range(self.shares):
                acquire(turns[share].unfinished)
                PyThread_release_lock(turns[share].unfinished)


cdef void take_part(void* lockstep, int task, int worker) noexcept nogil:
    (<Lockstep>lockstep).take_part(worker)
