"""The history and the limits of a `Run`, for a loop that does not hold the GIL."""

cimport cython
from cpython.time cimport perf_counter
from libc.math cimport INFINITY

cdef double POLL = 0.05  # seconds between visits to Python, which is where Ctrl-C is noticed
cdef dict BLANK_ENTRY = dict.fromkeys(
    "iteration seconds objective primal dual gap mu primal_step dual_step".split()
)


@cython.final
cdef class Recorder:
    """Keeps records back until somebody is waiting for one, or a limit may have been reached."""

    def __init__(self, run):
        self.run, self.began, self.deadline = run, run.began, run.deadline
        self.watched = run.verbose or run.settings.callback is not None
        self.flush()

    cdef int note(self, Record record) except -1 nogil:
        cdef double now = perf_counter()
        self.pending[self.count], self.seconds[self.count] = record, now - self.began
        self.count += 1
        self.iterations_left -= record.counts
        if (
            self.watched or self.iterations_left <= 0 or self.count == MOST_PENDING
            or now >= self.next_poll
        ):
            with gil:
                self.flush()
        return 0

    cdef flush(self):
        """Hand the records to the run, and learn whether it has stopped."""
        cdef int k, count = self.count
        run, self.count, unseen = self.run, 0, []
        for k in range(count):
            counts = self.pending[k].counts
            if self.watched:
                run.record(self.entry(k, run.iterations + counts), counts)
            elif counts:
                unseen.append(self.entry(k, run.iterations + len(unseen) + 1))
        if count and not self.watched:
            run.catch_up(unseen)
        most = run.settings.max_iter
        self.iterations_left = INFINITY if most is None else most - run.iterations
        self.halted = run.stopped is not None
        self.next_poll = min(perf_counter() + POLL, self.deadline)

    cdef dict entry(self, int place, iteration):
        """A copy of a blank is made quicker than a dictionary that grows."""
        cdef Record record = self.pending[place]
        cdef dict entry = BLANK_ENTRY.copy()
        entry["iteration"], entry["seconds"] = iteration, self.seconds[place]
        entry["objective"], entry["gap"] = record.objective, record.gap
        entry["primal"], entry["dual"], entry["mu"] = record.primal, record.dual, record.step.mu
        entry["primal_step"], entry["dual_step"] = record.step.primal_step, record.step.dual_step
        return entry
