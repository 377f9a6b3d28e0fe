"""Numbered tasks, shared between the calling thread and helpers that sleep when there are none.

Tasks are handed out in order to whoever is free, and nobody waits awake for more than a moment, so
a helper whose core is busy just takes fewer. A task may wait for an earlier one. What it computes
must not depend on which worker does it, or when: then neither does the answer.
"""

cimport cython
from cpython.pythread cimport (
    NOWAIT_LOCK, WAIT_LOCK, PyThread_acquire_lock, PyThread_free_lock, PyThread_release_lock,
)
from libc.stdlib cimport calloc, free

from sparseqp.linalg.threads.locks cimport acquire, acquired_awake, new_lock

import os
from contextvars import copy_context

from sparseqp.linalg.threads.allowance import helpers_allowed, threads_for
from sparseqp.model.clock import check_clock


cdef extern from "pythread.h":
    const unsigned long PYTHREAD_INVALID_THREAD_ID
    unsigned long PyThread_start_new_thread(void (*function)(void*) noexcept nogil, void* argument)
    int PyThread_acquire_lock_timed(PyThread_type_lock, long long microseconds, int) nogil


cdef struct Helper:
    PyThread_type_lock asleep  # held, until somebody releases it to wake the helper
    Helper* next


cdef struct Pool:  # one for the process, so solves that run side by side share the helpers
    PyThread_type_lock mutex  # guards the two lists, and the counts in each job
    Job* open_jobs
    Helper* sleepers
    int size


cdef Pool pool
cdef double BETWEEN_CHECKS = 2e8  # multiplications between looks at the clock and at Ctrl-C
cdef long long LONGEST_SLEEP = 20_000  # microseconds between those looks, for a caller that waits


@cython.final
cdef class Team:
    """Runs up to ``capacity`` tasks at a time on up to ``threads`` threads, after a `muster`."""

    def __cinit__(self, int threads, int capacity):
        self.threads = threads
        if threads > 1:
            self.job.occupied = new_lock(held=True)
            self.job.unfinished = <PyThread_type_lock*>calloc(capacity + 1, sizeof(void*))
            if self.job.unfinished == NULL:
                raise MemoryError
            while self.capacity < capacity:
                self.job.unfinished[self.capacity] = new_lock(held=False)
                self.capacity += 1

    def __dealloc__(self):
        for task in range(self.capacity):
            PyThread_free_lock(self.job.unfinished[task])
        free(self.job.unfinished)
        if self.job.occupied != NULL:
            PyThread_release_lock(self.job.occupied)
            PyThread_free_lock(self.job.occupied)

    cdef int muster(self) except -1:
        """Settle how many helpers the next runs may have, and start any that the pool lacks."""
        if self.threads > 1:
            self.job.seats = helpers_allowed(self.threads - 1)
            while pool.size < self.job.seats and start_helper():
                pool.size += 1
        return 0

    cdef int run(self, Work work, void* owner, int count) except -1 nogil:
        """Do all the tasks. After the time limit or Ctrl-C it raises, with none left running."""
        cdef Job* job = &self.job
        cdef int task
        job.is_abandoned, job.count = False, 0
        if job.seats and 1 < count <= self.capacity:
            job.work, job.owner, job.count = work, owner, count
            open_job(job)
            take_tasks(job, 0)
            if close_job(job):
                self.acquire(job.occupied, 0)
        else:
            for task in range(count):
                if not job.is_abandoned:
                    work(owner, task, 0)
        return raise_failure(self) if job.is_abandoned else 0

    cdef bint is_done(self, int task) noexcept nogil:
        """Whether an earlier task is known to be done."""
        if self.job.count:
            if not PyThread_acquire_lock(self.job.unfinished[task], NOWAIT_LOCK):
                return False
            PyThread_release_lock(self.job.unfinished[task])
        return not self.job.is_abandoned

    cdef bint wait_for(self, int task, int worker) noexcept nogil:
        """Sleep until an earlier task is done. False if the run has been abandoned instead."""
        if self.job.count:
            self.acquire(self.job.unfinished[task], worker)
            PyThread_release_lock(self.job.unfinished[task])
        return not self.job.is_abandoned

    cdef bint goes_on(self, int worker, double multiplications) noexcept nogil:
        """Report work done. False if the run has been abandoned, and the task should return."""
        if worker == 0:
            self.unchecked += multiplications
            if self.unchecked > BETWEEN_CHECKS:
                self.look_at_clock()
        return not self.job.is_abandoned

    cdef void acquire(self, PyThread_type_lock lock, int worker) noexcept nogil:
        if acquired_awake(lock):
            return
        while not PyThread_acquire_lock_timed(lock, -1 if worker else LONGEST_SLEEP, False):
            self.look_at_clock()

    cdef void look_at_clock(self) noexcept nogil:
        self.unchecked = 0
        with gil:
            try:
                if not self.job.is_abandoned:
                    check_clock()  # Python also runs its signal handlers on the way in
            except BaseException as failure:
                self.failure, self.job.is_abandoned = failure, True


cdef int raise_failure(Team team) except -1 with gil:
    """Apart from `run`, which would take the GIL on every return to clear a Python variable."""
    failure, team.failure = team.failure, None
    raise failure


def on_threads(jobs, double cost=1e15):
    """The results of jobs that release the GIL. A failure, or the time limit, ends them early.

    Their ``cost``, in nanoseconds, is for jobs that may be too small to repay a thread.
    """
    cdef int count = len(jobs)
    cdef Team team = Team(min(threads_for(cost), count), count)
    results = [None] * count
    batch = team, copy_context(), jobs, results
    team.muster()
    with nogil:
        team.run(call_job, <void*>batch, count)
    return results


cdef void call_job(void* batch, int task, int worker) noexcept nogil:
    with gil:
        team, context, jobs, results = <tuple>batch
        try:
            if task:
                context.copy().run(check_clock)
            results[task] = context.copy().run(jobs[task])
        except BaseException as failure:
            if (<Team>team).failure is None or isinstance(failure, KeyboardInterrupt):
                (<Team>team).failure, (<Team>team).job.is_abandoned = failure, True


cdef void open_job(Job* job) noexcept nogil:
    cdef Helper* helper
    cdef int task
    for task in range(job.count):
        PyThread_acquire_lock(job.unfinished[task], WAIT_LOCK)
    job.handed_out, job.seated, job.is_open = 0, 0, True
    lock_pool()
    job.next, pool.open_jobs = pool.open_jobs, job
    for task in range(min(job.seats, job.count - 1)):
        if pool.sleepers != NULL:
            helper, pool.sleepers = pool.sleepers, pool.sleepers.next
            unlock_pool()  # or the helper would wake only to wait for the mutex
            PyThread_release_lock(helper.asleep)
            lock_pool()
    unlock_pool()


cdef bint close_job(Job* job) noexcept nogil:
    """Whether helpers are still at work on it. One that has yet to wake is not waited for."""
    cdef Job** link = &pool.open_jobs
    lock_pool()
    while link[0] != job:
        link = &link[0].next
    link[0], job.is_open = job.next, False
    cdef bint occupied = job.at_work > 0
    unlock_pool()
    return occupied


cdef void take_tasks(Job* job, int worker) noexcept nogil:
    cdef int task
    while True:
        lock_pool()
        task = job.handed_out
        job.handed_out += task < job.count
        unlock_pool()
        if task == job.count:
            return
        if not job.is_abandoned:
            job.work(job.owner, task, worker)
        PyThread_release_lock(job.unfinished[task])


cdef void serve(void* argument) noexcept nogil:
    """The life of a helper."""
    cdef Helper* helper = <Helper*>argument
    cdef Job* job
    cdef int worker
    lock_pool()
    while True:
        job = pool.open_jobs
        while job != NULL and (job.seated == job.seats or job.handed_out == job.count):
            job = job.next
        if job == NULL:
            helper.next, pool.sleepers = pool.sleepers, helper
            unlock_pool()
            acquire(helper.asleep)
            lock_pool()
            continue
        job.seated += 1
        job.at_work += 1
        worker = job.seated
        unlock_pool()
        take_tasks(job, worker)
        lock_pool()
        job.at_work -= 1
        if not (job.is_open or job.at_work):
            PyThread_release_lock(job.occupied)


cdef bint start_helper() except -1:
    """False if the process may have no more threads."""
    cdef PyThread_type_lock asleep = new_lock(held=True)
    cdef Helper* helper = <Helper*>calloc(1, sizeof(Helper))
    if helper != NULL:
        helper.asleep = asleep
        if PyThread_start_new_thread(serve, helper) != PYTHREAD_INVALID_THREAD_ID:
            return True
    PyThread_free_lock(asleep)
    free(helper)
    return False


cdef inline void lock_pool() noexcept nogil:
    acquire(pool.mutex)


cdef inline void unlock_pool() noexcept nogil:
    PyThread_release_lock(pool.mutex)


def _empty_pool():
    """A forked process has none of its parent's helpers, and may have inherited a held mutex."""
    global pool
    pool = Pool(new_lock(held=False), NULL, NULL, 0)


_empty_pool()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_empty_pool)
