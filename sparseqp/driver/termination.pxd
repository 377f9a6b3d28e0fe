cimport cython

from sparseqp.driver.recorder cimport Recorder
from sparseqp.methods.monitor cimport Monitor, Step
from sparseqp.model.compiled.gauge cimport Gauge, Measures
from sparseqp.model.residuals cimport Parts
from sparseqp.transforms.chain cimport Chain

cdef extern from *:
    const double NEARLY "1e4"  # a point within this multiple of the tolerance is "inaccurate"

cdef enum:
    SLOTS = 5  # for the best, earlier, feasible and latest points, and a new one


cdef class Finisher:
    cdef int cuts_short(self, Judge judge, Step step) except -1 nogil
    cdef int may_end(self, Judge judge, Step step) except -1 nogil


@cython.final
cdef class Judge(Monitor):
    cdef readonly object run
    cdef readonly bint dual_feasible, polished
    cdef object prover, storage
    cdef Chain transforms
    cdef Finisher finish
    cdef Recorder recorder
    cdef Gauge gauge, original_gauge
    cdef double* points
    cdef int n, m, best_slot, earlier_slot, feasible_slot, latest_slot
    cdef int previous_slot  # of the iterate before the latest, until another point is stored
    cdef int undone_slot  # the last that was measured on the original problem, with the outcome:
    cdef Parts undone
    cdef Measures undone_measures
    cdef Measures considered  # of the last point that was no iterate
    cdef int seen, tries, idle, idle_in_doubt
    cdef bint verbose
    cdef double eps_abs, eps_rel, cost_size, limit_size, offset, sign
    cdef double relative_errors, usual_gap, least_doubt
    cdef double records[4]

    cdef bint consider(self, int slot, bint exact) noexcept nogil
    cdef bint concludes(self) noexcept nogil
    cdef int free_slot(self) noexcept nogil
    cdef Parts parts_in(self, int slot) noexcept nogil

    cdef int note(self, Measures found, Step step) except -1 nogil
    cdef bint needs_full_measure(self, Measures estimate, double error) noexcept nogil
    cdef bint take_iterate(self, int slot, Measures found, double error) noexcept nogil
    cdef int decide(self, Measures found) except -1 nogil
    cdef void note_feasibility(self, int slot, Measures found) noexcept nogil
    cdef double primal_unit(self, Measures found) noexcept nogil
    cdef bint doubt_remains(self, Measures found) noexcept nogil
    cdef bint keep_if_best(self, int slot, Measures found, double error) noexcept nogil
    cdef int has_run_away(self, Measures found) except -1 nogil
    cdef bint has_stalled(self, Measures found) noexcept nogil
    cdef double judge(self, int slot, Measures* found) noexcept nogil
    cdef bint is_for_original(self, double error) noexcept nogil
    cdef double judge_on_original(self, int slot, Measures* found) noexcept nogil
    cdef void measure_on_original(self, int slot) noexcept nogil
    cdef double error_of(self, Measures found) noexcept nogil
    cdef int store(self, const double* x, const double* y, const double* z) noexcept nogil
    cdef int stored(self, point) except -1
    cdef point_in(self, int slot)
