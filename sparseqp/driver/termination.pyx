"""Decide when an attempt is over, and keep its best point."""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, fabs
from libc.string cimport memset

from sparseqp.driver.recorder cimport Record
from sparseqp.model.compiled.buffers cimport copy, doubles, new_vector
from sparseqp.model.compiled.gauge cimport Evaluated, over_tolerance
from sparseqp.model.residuals cimport parts_of, point_from, residuals_from

from sparseqp.model.residuals import Point, data_error

cnp.import_array()

globals()["NEARLY"] = NEARLY
cdef double CLOSE = 100  # an attempt that lingers within this multiple is judged without presolve
cdef double NEGLIGIBLE = 0.01  # within this multiple, an exact point beats any other
cdef double GAIN = 0.9  # a residual has made progress when it falls below this share of its record
cdef double RUNAWAY = 30  # growth of the gap that calls for another try at a certificate
cdef double SMALL_LIMITS = 1e-3  # where all limits and x are smaller, the tolerance shrinks with them
cdef double ROUNDING = 1e-12  # of its scale: a residual this small may be rounding alone

cdef enum:
    THOROUGH_FROM = 3  # the try from which a certificate is worth a factorization
    NONE = -1


cdef class Finisher:
    """What a `Judge` asks about each iterate of the predictor-corrector that it has taken."""

    cdef int cuts_short(self, Judge judge, Step step) except -1 nogil:
        raise NotImplementedError

    cdef int may_end(self, Judge judge, Step step) except -1 nogil:
        raise NotImplementedError


@cython.final
cdef class Judge(Monitor):
    """The `Monitor` of one attempt: it judges iterates on the user's own data.

    Within its tolerance, a point can still conceal a contradiction or a ray, if large terms cancel.
    That is ruled out once some iterate has been feasible, and some iterate dual feasible, but for
    rounding. Until then the attempt goes on for as long as it gets nearer to that.

    Attributes
    ----------
    best : Point
        The best iterate, on the working problem.
    earlier : Point or None
        The iterate that was best before that one.
    feasible : Point or None
        The first iterate that was feasible but for rounding.
    dual_feasible : bool
        Whether any satisfied the dual equations but for rounding.
    polished : bool
        Whether the best point is the exact solution of its active set.
    """

    def __init__(self, Chain chain, settings, run, prover=None, Finisher finish=None):
        self.chain = self.transforms = chain
        self.run, self.prover, self.finish = run, prover, finish
        self.eps_abs, self.eps_rel = settings.eps_abs, settings.eps_rel
        self.gauge = chain.scaling.gauge(data_error(self.eps_rel))
        self.original_gauge = Gauge(chain.original, self.gauge.data_error)
        self.n, self.m, self.cost_size = self.gauge.n, self.gauge.m, 1 / self.gauge.cost
        self.limit_size = largest_limit(self.original_gauge) or 1.0
        self.offset, self.sign = self.gauge.offset / self.gauge.cost, chain.original.objective_sign
        cdef Py_ssize_t point = 2 * <Py_ssize_t>self.n + self.m
        cdef Py_ssize_t original = <Py_ssize_t>self.original_gauge.n + self.original_gauge.m
        self.storage = new_vector(SLOTS * point + 2 * original)
        self.points = doubles(self.storage, len(self.storage))
        memset(self.points, 0, point * sizeof(double))
        self.undone.x = self.points + SLOTS * point
        self.undone.z = self.undone.x + original
        self.undone.y = self.undone.z + self.original_gauge.n
        self.earlier_slot = self.feasible_slot = self.undone_slot = NONE
        self.error = self.relative_errors = self.usual_gap = self.least_doubt = INFINITY
        self.patience = 10
        self.forget_progress()
        self.verbose, self.recorder = run.verbose, Recorder(run)

    @property
    def best(self):
        return self.point_in(self.best_slot)

    @property
    def earlier(self):
        return self.point_in(self.earlier_slot)

    @property
    def latest(self):
        return self.point_in(self.latest_slot)

    @property
    def feasible(self):
        return self.point_in(self.feasible_slot)

    @property
    def stopped(self):
        return self.run.stopped

    @property
    def is_conclusive(self):
        """Whether the best point is optimal, and neither a contradiction nor a ray can exist."""
        return self.concludes()

    def outcome(self):
        """The best point on the original problem, and its residuals there."""
        if self.undone_slot != self.best_slot:
            self.measure_on_original(self.best_slot)
        point = point_from(self.undone, self.original_gauge.n, self.original_gauge.m)
        return point, residuals_from(self.undone_measures)

    def finished(self, point, **quantities):
        cdef Measures found
        cdef int slot = self.stored(point)
        cdef double error = self.judge(slot, &found)
        if not self.take_iterate(slot, found, error):
            return True
        figures = {
            "objective": self.sign * found.objective, "primal": found.primal, "dual": found.dual,
            "gap": found.gap,
        }
        self.run.record(figures | quantities, self.seen > 1)
        self.recorder.flush()
        return self.decide(found)

    def offer(self, point, bint exact=False):
        """Take a point that is no iterate as the best one, if it is better."""
        return self.consider(self.stored(point), exact)

    cdef bint consider(self, int slot, bint exact) noexcept nogil:
        cdef Measures found
        cdef double error = self.judge(slot, &found)
        self.note_feasibility(slot, found)
        if exact and error <= NEGLIGIBLE:
            self.error = INFINITY  # which of two such errors is less says nothing about x
        cdef bint kept = self.keep_if_best(slot, found, error)
        self.polished |= kept and exact
        self.considered = found
        return kept

    def prove(self, thorough):
        prover, chain, (x, y, z) = self.prover, self.chain, self.point_in(self.latest_slot)
        if prover is None:
            return False
        original = chain.undo(Point(x, y, z))
        if self.feasible_slot < 0 and prover.try_farkas(chain.undo_farkas(y, z), original.x, thorough):
            return True
        falls = not self.dual_feasible and chain.working.q @ x < 0
        return bool(falls and prover.try_ray(chain.undo_ray(x), original.y, thorough))

    def flush(self):
        self.recorder.flush()

    cdef int is_finished(self, Evaluated point, Step step) except -1 nogil:
        cdef Measures found
        cdef int slot = self.store(point.activity, point.multiplier + self.n, point.multiplier)
        self.gauge.estimate(&found, point)
        cdef double error = self.error_of(found)
        if self.is_for_original(error):
            error = self.judge_on_original(slot, &found)
        elif self.needs_full_measure(found, error):
            error = self.judge(slot, &found)
        else:
            found.rowwise = found.primal_excess = found.dual_excess = INFINITY  # not known
        if not self.take_iterate(slot, found, error):
            return True
        self.note(found, step)
        if self.finish is None or self.recorder.halted:
            return self.decide(found)
        if self.concludes():
            return self.finish.may_end(self, step)
        if self.finish.cuts_short(self, step):
            self.note(self.considered, Step(0, 1, 1))
            return True
        return self.decide(found)

    cdef int note(self, Measures found, Step step) except -1 nogil:
        cdef double objective = self.sign * found.objective
        return self.recorder.note(
            Record(objective, found.primal, found.dual, found.gap, step, self.seen > 1)
        )

    cdef bint needs_full_measure(self, Measures estimate, double error) noexcept nogil:
        """Whether more can turn on an iterate than its record and its rank among poor points.

        So it is near the tolerance, where progress has paused, and where the iterate may be the
        first that is feasible or dual feasible but for rounding.
        """
        if not CLOSE < error < INFINITY or self.error <= CLOSE or self.idle:
            return True
        cdef double tolerance = max(self.eps_abs, self.eps_rel)
        cdef double excused = self.gauge.data_error + ROUNDING
        return (
            estimate.gap <= ROUNDING * estimate.gap_scale
            or self.feasible_slot < 0
            and estimate.primal <= tolerance + excused * (1 + estimate.primal_scale)
            or not self.dual_feasible
            and estimate.dual <= tolerance + excused * (1 + estimate.dual_scale)
        )

    cdef bint take_iterate(self, int slot, Measures found, double error) noexcept nogil:
        """Whether the iterate is finite."""
        if not error < INFINITY:
            return False
        cdef int earlier = self.best_slot if self.seen else -1
        if self.keep_if_best(slot, found, error):
            self.earlier_slot = earlier
        self.note_feasibility(slot, found)
        self.previous_slot, self.latest_slot, self.seen = self.latest_slot, slot, self.seen + 1
        return True

    cdef int decide(self, Measures found) except -1 nogil:
        if self.concludes() or self.recorder.halted:
            return True
        if self.error <= 1:
            return self.doubt_remains(found)
        return self.has_run_away(found) or self.has_stalled(found)

    cdef inline bint concludes(self) noexcept nogil:
        return self.error <= 1 and self.feasible_slot >= 0 and self.dual_feasible

    cdef void note_feasibility(self, int slot, Measures found) noexcept nogil:
        cdef double tolerance = max(self.eps_abs, self.eps_rel)
        if self.feasible_slot < 0 and found.primal_excess <= tolerance * self.primal_unit(found):
            self.feasible_slot = slot
        self.dual_feasible |= found.dual_excess <= tolerance * min(1.0, self.cost_size)

    cdef inline double primal_unit(self, Measures found) noexcept nogil:
        return min(1.0, max(self.limit_size, found.primal_scale) / SMALL_LIMITS)

    cdef bint doubt_remains(self, Measures found) noexcept nogil:
        """A few more iterations cost less than the auxiliary problem that would decide."""
        cdef double doubt = max(
            found.primal_excess if self.feasible_slot < 0 else 0.0,
            0.0 if self.dual_feasible else found.dual_excess,
        )
        self.idle_in_doubt += 1
        if doubt < self.least_doubt / 2:
            self.least_doubt, self.idle_in_doubt = doubt, 0
        return self.idle_in_doubt >= 3

    cdef bint keep_if_best(self, int slot, Measures found, double error) noexcept nogil:
        """Far from optimal, the worst error says little, and being feasible counts for most."""
        cdef double relative_errors = (
            10 * found.primal / (1 + found.primal_scale) + found.dual / (1 + found.dual_scale)
            + found.gap / (1 + found.gap_scale)
        )
        cdef bint better = error < self.error
        if min(error, self.error) >= NEARLY:
            better = error < INFINITY and relative_errors < self.relative_errors
        if better:
            self.best_slot, self.error, self.relative_errors = slot, error, relative_errors
            self.polished = False
        return better

    cdef int has_run_away(self, Measures found) except -1 nogil:
        """A growing gap is how a problem without a solution shows."""
        if found.gap <= RUNAWAY * self.usual_gap:
            if not self.tries and self.seen > 1:  # the gap of a start can be small by chance
                self.usual_gap = min(
                    self.usual_gap, max(found.gap, 1e-2 * fabs(found.objective - self.offset))
                )
            return False
        self.usual_gap, self.tries = found.gap, self.tries + 1
        with gil:
            return self.prove(self.tries >= THOROUGH_FROM)

    cdef bint has_stalled(self, Measures found) noexcept nogil:
        cdef double[4] residuals = [found.primal, found.dual, found.gap, found.rowwise]
        cdef int which
        self.idle += 1
        for which in range(4):
            if residuals[which] < GAIN * self.records[which]:
                self.records[which], self.idle = residuals[which], 0
        return self.idle > self.patience

    cdef void forget_progress(self) noexcept nogil:
        self.records[0] = self.records[1] = self.records[2] = self.records[3] = INFINITY
        self.idle = 0

    cdef double judge(self, int slot, Measures* found) noexcept nogil:
        """Measure a point, and return its error as a multiple of the tolerance."""
        cdef Parts point = self.parts_in(slot)
        found[0] = self.gauge.take(point.x, point.y, point.z)
        cdef double error = self.error_of(found[0])
        return self.judge_on_original(slot, found) if self.is_for_original(error) else error

    cdef inline bint is_for_original(self, double error) noexcept nogil:
        cdef bint is_near = error <= 1 or max(error, self.error) <= CLOSE
        return is_near and self.transforms.reduction is not None

    cdef double judge_on_original(self, int slot, Measures* found) noexcept nogil:
        self.measure_on_original(slot)
        found[0] = self.undone_measures
        return self.error_of(found[0])

    cdef void measure_on_original(self, int slot) noexcept nogil:
        cdef Parts point = self.parts_in(slot), undone = self.undone
        self.transforms.undo_into(point.x, point.y, point.z, undone.x, undone.z)
        self.undone_slot = slot
        self.undone_measures = self.original_gauge.take(undone.x, undone.y, undone.z)

    cdef double error_of(self, Measures found) noexcept nogil:
        if not (
            found.primal + found.dual + found.gap + found.primal_scale + found.dual_scale
            + found.gap_scale < INFINITY
        ):
            return INFINITY
        # Every point is nearly optimal for a tiny objective, so the tolerance shrinks with it.
        cdef double eps_abs = self.eps_abs, unit = self.primal_unit(found)
        cdef double dual_unit = min(1.0, max(self.cost_size, found.gap_scale))
        cdef double gap_unit = min(1.0, max(self.cost_size * unit, found.gap_scale))
        return max(
            over_tolerance(found.primal, found.primal_scale, eps_abs * unit, self.eps_rel),
            over_tolerance(found.dual, found.dual_scale, eps_abs * dual_unit, self.eps_rel),
            over_tolerance(found.gap, found.gap_scale, eps_abs * gap_unit, self.eps_rel),
            found.rowwise / max(self.eps_abs, self.eps_rel),
        )

    cdef int free_slot(self) noexcept nogil:
        """One that nothing else needs, for a point that is about to be written."""
        cdef int slot = 0
        while slot in (self.best_slot, self.earlier_slot, self.feasible_slot, self.latest_slot):
            slot += 1
        self.undone_slot = NONE if slot == self.undone_slot else self.undone_slot
        return slot

    cdef int store(self, const double* x, const double* y, const double* z) noexcept nogil:
        cdef int slot = self.free_slot()
        cdef Parts into = self.parts_in(slot)
        copy(into.x, x, self.n)
        copy(into.y, y, self.m)
        copy(into.z, z, self.n)
        return slot

    cdef int stored(self, point) except -1:
        cdef Parts given = parts_of(point, self.n, self.m)
        return self.store(given.x, given.y, given.z)

    cdef Parts parts_in(self, int slot) noexcept nogil:
        if slot == NONE:
            return Parts(NULL, NULL, NULL)
        cdef double* x = self.points + slot * (2 * <Py_ssize_t>self.n + self.m)
        return Parts(x, x + self.n, x + self.n + self.m)

    cdef point_in(self, int slot):
        return point_from(self.parts_in(slot), self.n, self.m)


cdef double largest_limit(Gauge gauge) noexcept:
    return max(
        largest_finite(gauge.lb, gauge.n), largest_finite(gauge.ub, gauge.n),
        largest_finite(gauge.l, gauge.m), largest_finite(gauge.u, gauge.m),
    )


cdef double largest_finite(const double* values, int count) noexcept:
    cdef double value, size = 0
    for value in values[:count]:
        if size < fabs(value) < INFINITY:
            size = fabs(value)
    return size
