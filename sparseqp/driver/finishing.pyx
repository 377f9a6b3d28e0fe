"""When to look for the exact active set, and how much to spend on it."""

cimport cython
from libc.math cimport INFINITY

from sparseqp.linalg.modifiable.system cimport WorkingSystem
from sparseqp.methods.monitor cimport Step

from sparseqp.linalg.modifiable import system_on


cdef struct Finishing:  # rules of thumb, tuned on the Maros-Meszaros set and on fitting problems
    double loose  # from this tolerance on, time counts for more than the last digits of x
    int small  # variables and rows, up to which a finish costs next to nothing
    int solves  # an interior iteration costs a factorization and about this many
    double iterations  # a try may cost as much as so many,
    double share  # or this share of those that were made,
    double least  # or so many nanoseconds
    double set_up  # nanoseconds to make a factor modifiable, which one finish seldom repays
    int tries
    double fall  # of the barrier parameter between tries
    double stall  # an interior step that leaves more of it is the last


cdef struct Early:  # one try comes before the tolerance is met, at the first iterate that has
    double errors  # relative errors this small,
    double fall  # and this share of the last barrier parameter;
    double iterations  # it may cost as much as so many, and more while its mistakes halve


cdef Finishing FINISHING = Finishing(
    loose=1e-6, small=60, solves=6, iterations=3, share=0.2, least=5e4, set_up=5e4, tries=6,
    fall=1e-3, stall=0.8,
)
cdef Early EARLY = Early(errors=3e-3, fall=0.1, iterations=2)


cpdef double iteration_cost(WorkingSystem system) noexcept nogil:
    return system.factor_cost + FINISHING.solves * system.solve_cost


def report(engine, settled, counts):
    """A line for the log, from the counts that the system had before."""
    factorizations, updates, downdates = [
        now - then for now, then in zip(engine.system.counts, counts, strict=True)
    ]
    return (
        f"active set {'found' if settled else 'not found'}: {engine.mistakes} wrong at first, "
        f"{engine.rounds} rounds, {factorizations} factorizations, {updates} updates, "
        f"{downdates} downdates"
    )


@cython.final
cdef class Finish(Finisher):
    """Takes one attempt from its interior points to the exact optimum, if that is affordable."""

    def __init__(self, settings, systems):
        self.settings, self.systems = settings, systems
        self.mu = self.mu_when_tried = INFINITY

    cdef int cuts_short(self, Judge judge, Step step) except -1 nogil:
        """Whether the optimum has been found from an iterate that is yet to meet its tolerance.

        Steps grow long once the active set shows, and then one round does the work of several.
        """
        cdef bint has_shown = (
            step.mu < EARLY.fall * self.mu and judge.relative_errors < EARLY.errors
            and judge.best_slot == judge.latest_slot and judge.earlier_slot >= 0
        )
        self.mu = step.mu
        if self.was_early or not (has_shown and self.is_worthwhile(judge)):
            return False
        self.was_early = True
        self.start_engine(judge)
        self.engine.persists = True
        cdef double budget = EARLY.iterations * iteration_cost(self.engine.system)
        if self.settles(judge, judge.latest_slot, judge.earlier_slot, budget):
            self.offer(judge, True)
        return judge.concludes()

    cdef int may_end(self, Judge judge, Step step) except -1 nogil:
        """Whether a method that has met its tolerance may stop, or should improve the guess."""
        if not self.is_worthwhile(judge):
            return True
        cdef bint stalled = not 0 < step.mu < (FINISHING.stall * self.mu if self.tries else INFINITY)
        cdef int earlier = judge.previous_slot if self.tries else judge.earlier_slot
        self.mu = step.mu
        if not stalled and step.mu > FINISHING.fall * self.mu_when_tried:
            return False
        self.mu_when_tried, self.tries = step.mu, self.tries + 1
        cdef bint settled = self.try_from(judge, judge.latest_slot, earlier)
        return settled or stalled or self.tries >= FINISHING.tries

    cdef conclude(self, Judge judge):
        """Try the best point of a method that has ended without asking."""
        if not (self.tries or judge.polished) and (judge.error > 1 or self.is_worthwhile(judge)):
            self.make_engine(judge)
            with nogil:
                self.try_from(judge, judge.best_slot, judge.earlier_slot)

    cdef bint is_worthwhile(self, Judge judge) noexcept nogil:
        """Whether a point that has met its tolerance still stands to gain enough."""
        if judge.n + judge.m <= FINISHING.small:
            return True
        # An LP's inner optimum is strictly complementary, so x is as accurate as the gap.
        cdef bint is_quadratic = judge.original_gauge.P.start[judge.original_gauge.n] > 0
        return is_quadratic and max(judge.eps_abs, judge.eps_rel) < FINISHING.loose

    cdef stand_by(self, Judge judge):
        """Make ready now what the method's loop would have to fetch the GIL for."""
        if self.is_worthwhile(judge):
            self.make_engine(judge)

    cdef int start_engine(self, Judge judge) except -1 nogil:
        if self.engine is None or self.engine.system.form is not self.system.form:
            with gil:
                self.make_engine(judge)
        return 0

    cdef make_engine(self, Judge judge):
        problem = judge.transforms.working
        self.system = self.systems.system(problem.P, problem.A, self.settings)
        if self.engine is None or self.engine.system.form is not self.system.form:
            self.engine = ActiveSet(system_on(self.system.form, problem.P, problem.A, self.settings))
            self.engine.system.modifies_from = FINISHING.set_up
            self.systems.working.append(self.engine.system)
            self.engine.load(problem)

    cdef int try_from(self, Judge judge, int slot, int earlier) except -1 nogil:
        """Whether the active set is found. Short of the tolerance, a near miss is offered too."""
        self.start_engine(judge)
        self.engine.persists = False
        cdef double iterations = max(FINISHING.iterations, FINISHING.share * (judge.seen - 1))
        cdef double budget = max(iterations * iteration_cost(self.engine.system), FINISHING.least)
        cdef bint settled = self.settles(judge, slot, earlier, budget)
        if settled or judge.error > 1:
            self.offer(judge, settled)
        return settled

    cdef int settles(self, Judge judge, int slot, int earlier, double budget) except -1 nogil:
        cdef int[3] counts = [
            self.engine.system.factorizations, self.engine.system.updates,
            self.engine.system.downdates,
        ]
        self.engine.system.is_factored, self.engine.budget = False, budget
        self.engine.guess_from(judge.parts_in(slot), judge.parts_in(earlier))
        cdef bint settled = self.engine.run()
        if judge.verbose:
            with gil:
                judge.run.say(report(self.engine, settled, counts))
        return settled

    cdef void offer(self, Judge judge, bint exact) noexcept nogil:
        cdef int slot = judge.free_slot()
        self.engine.write_solution(judge.parts_in(slot))
        judge.consider(slot, exact)
