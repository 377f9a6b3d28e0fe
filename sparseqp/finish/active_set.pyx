"""The papers' last step (Monteiro-Adler 4.2, Kapoor-Vaidya 1.7): from near the optimum to it.

Each round solves with a working set of `HeldLimits` as equations, by a proximal step from the
*centre*. The proximal terms give every working set one solution, however degenerate the problem.

- While mistakes get fewer, all are mended at once (block pivoting: Judice and Pires, 1994).
- After that they are mended one at a time, in the order in which the straight path from the
  centre meets them. That is a parametric method, and only goes forward.
- A step without mistakes becomes the centre, as in the proximal method of multipliers. That
  refines the solution until the proximal terms have vanished in rounding.

Arrays stack n entries for the variables on m for the rows.
"""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, fabs
from libc.string cimport memset

from sparseqp.finish.held_limits cimport FREE
from sparseqp.linalg.newton.regularisation cimport Regularisation
from sparseqp.model.compiled.buffers cimport carve, copy, doubles, largest_of, new_vector
from sparseqp.model.compiled.gil cimport without_gil
from sparseqp.model.residuals cimport Parts, new_point, parts_of

from sparseqp.model.clock import check_clock

cnp.import_array()

# Residuals and mistakes, as shares of the largest terms of the equations.
cdef double ROUNDING = 1e-15  # what refinement aims at
cdef double EXACT = 1e-13  # what counts as exact, once refinement gains no more
cdef double NOISE = 4e-15  # a mistake so small is none
# The proximal weights are moderate, so that a downdate leaves half the digits.
cdef double PROXIMAL = 1e-8, LOWERING = 1e-3, RAISING = 30
cdef double INEXACTNESS = 1e-6  # the share of a step that is in doubt until it has been refined
cdef double SLOW = 0.03  # a step that leaves more than this share of the residual
cdef double FAIR_SHARE = 0.25
cdef double BETWEEN_CHECKS = 2e7  # nanoseconds between looks at the clock and at Ctrl-C

cdef enum:
    PATIENCE = 2  # rounds of block pivoting that may fail to set a record
    LOWERINGS = 2
    REVERSALS = 2

cdef enum:
    GO_ON, REACHED, GIVE_UP


@cython.final
cdef class ActiveSet:
    """Finds the active set and the exact optimum of problems that share a `WorkingSystem`.

    With ``units``, which are those of a `Scaling`, problems and points are the unscaled ones.

    Attributes
    ----------
    rounds : int
        The steps of the last `settle`.
    mistakes : int
        Those of its first working set.
    has_moved : bool
        Whether its centre was any less than exact.
    """

    def __init__(self, WorkingSystem system, units=None):
        cdef Py_ssize_t size = system.size
        self.system, self.n, self.size = system, system.n, size
        self.limits, self.units, self.storage = HeldLimits(size), units, new_vector(8 * size)
        if units is not None:
            self.unit, self.dual_unit = doubles(units[0], size), doubles(units[1], size)
        cdef double* free = doubles(self.storage, 8 * size)
        memset(free, 0, 8 * size * sizeof(double))
        self.centre, self.centre_image = carve(&free, size), carve(&free, size)
        self.point, self.image = carve(&free, size), carve(&free, size)
        self.residual, self.step = carve(&free, size), carve(&free, size)
        self.q = carve(&free, size)
        self.member, self.is_guessed = <unsigned char*>free, True

    @property
    def sides(self):
        """For each bound and row: -1 or 1 if it is held at its lower or upper limit, or else 0."""
        return self.limits.sides()

    def load(self, problem):
        """Take the costs and limits of a problem. The answer is false if any limits cross."""
        cdef int k
        copy(self.q, doubles(problem.q, self.n), self.n)
        for k in range(self.n if self.unit else 0):
            self.q[k] /= self.dual_unit[k]
        return self.limits.load(problem, self.n, self.unit)

    def guess(self, point, earlier=None):
        """Make a point the centre, and hold the limits that look active there."""
        cdef int n = self.n, m = self.size - n
        self.guess_from(parts_of(point, n, m), parts_of(earlier, n, m))

    def settle(self, double budget):
        """Go from the centre and its working set to the optimum, within so many nanoseconds.

        The answer is whether it was reached. If so, it is the centre for the next problem;
        if not, the next needs a `guess`.
        """
        self.budget = budget
        return bool(without_gil(settle_engine, <void*>self, self.system.factor_cost))

    def solution(self):
        """The last round's point, with its mistakes cut off."""
        point = new_point(self.n, self.size - self.n)
        self.write_solution(parts_of(point, self.n, self.size - self.n))
        return point

    cdef void guess_from(self, Parts point, Parts earlier) noexcept nogil:
        cdef double* activity_then = self.step if earlier.x else NULL
        if earlier.x:
            self.read(earlier, activity_then, self.limits.on_path)
        self.read(point, self.residual, self.limits.value)
        self.limits.guess(self.residual, self.limits.value, activity_then, self.limits.on_path)
        self.limits.fit_to_limits()
        self.move_centre()
        self.is_guessed = True

    cdef void write_solution(self, Parts into) noexcept nogil:
        cdef int k, n = self.n
        cdef double x, multiplier
        for k in range(self.size):
            multiplier = self.limits.within(k, self.multiplier(k)) if self.limits.side[k] else 0
            multiplier *= self.dual_unit[k] if self.unit else 1
            if k < n:
                x = min(max(self.point[k], self.limits.lower[k]), self.limits.upper[k])
                into.x[k], into.z[k] = x * (self.unit[k] if self.unit else 1), multiplier
            else:
                into.y[k - n] = multiplier

    cdef void read(self, Parts point, double* activity, double* multiplier) noexcept nogil:
        cdef int k, n = self.n, m = self.size - self.n
        copy(self.point, point.x, n)
        copy(multiplier, point.z, n)
        copy(multiplier + n, point.y, m)
        for k in range(self.size if self.unit else 0):
            self.point[k] /= self.unit[k]
            multiplier[k] /= self.dual_unit[k]
        copy(self.point + n, multiplier + n, m)
        self.system.multiply(self.point, self.image)
        copy(activity, self.point, n)
        copy(activity + n, self.image + n, m)

    cdef void begin(self) noexcept nogil:
        self.rounds, self.mistakes, self.has_moved, self.lowerings = 0, 0, False, 0
        self.limits.fit_to_limits()
        if self.is_guessed:
            self.measure_sizes()
        self.is_guessed = False
        self.on_path = not self.system.hessian.start[self.n]  # blocks send an LP far astray
        self.last_error = INFINITY
        self.mark_centre()
        cdef double unit = self.sizes.primal / self.sizes.dual
        if not self.system.is_factored:
            self.system.regularise(Regularisation(PROXIMAL / unit, PROXIMAL * unit))

    cdef int run(self) except -1 nogil:
        """Whether the optimum is reached. A refinement that gains fast may overrun the budget.

        If the engine ``persists``, so may rounds that each halve the mistakes.
        """
        cdef int mistakes = 0, earlier = 0, outcome = GO_ON
        cdef double checked = self.system.spent, most = self.system.spent + self.budget
        self.begin()
        while outcome == GO_ON and (
            self.system.spent < most or self.last_error < INFINITY or not self.rounds
            or self.persists and earlier and 2 * mistakes <= earlier
        ):
            if self.system.spent > checked + BETWEEN_CHECKS:
                checked = self.system.spent
                with gil:
                    check_clock()
            if self.last_error == INFINITY and not self.hold_limits():
                return False
            self.take_step()
            if self.has_drifted(INEXACTNESS):
                self.system.is_factored, self.last_error = False, INFINITY
                continue
            if not self.error() < INFINITY or self.system.kernel.exhausted:
                return False
            earlier, mistakes = mistakes, self.count_mistakes(self.error() > ROUNDING)
            if self.rounds == 1:
                self.mistakes = mistakes
            outcome = self.mend(mistakes, most) if mistakes else self.refine()
        return outcome == REACHED

    cdef int mend(self, int mistakes, double most) noexcept nogil:
        self.last_error = INFINITY
        if self.on_path:
            if not self.limits.follow_path() or self.is_lagging(most):
                return GIVE_UP
            if self.limits.reversals >= REVERSALS:
                self.raise_weights()
            return GO_ON
        self.patience = PATIENCE if mistakes < self.fewest else self.patience - 1
        self.fewest = min(self.fewest, mistakes)
        if self.patience < 0 or not self.limits.mend_all():
            self.limits.return_to_mark()
            self.on_path, self.path_began = True, self.system.spent
        return GO_ON

    cdef int refine(self) except -1 nogil:
        """Make the point the centre, and deal with a refinement that has ended or is slow."""
        self.move_centre()
        if self.last_error == INFINITY:
            self.measure_sizes()
        cdef double error = self.error()
        cdef bint is_slow = error > SLOW * self.last_error
        self.last_error = INFINITY
        if error <= (EXACT if is_slow else ROUNDING):
            if not self.count_mistakes(False):
                return REACHED
        elif not is_slow:
            self.last_error = error
        elif self.has_drifted(error / 2):
            self.system.is_factored = False
        elif self.accelerate():
            return REACHED
        elif not self.lower_weights():
            return GIVE_UP
        self.mark_centre()
        return GO_ON

    cdef void mark_centre(self) noexcept nogil:
        self.limits.mark_path(self.sizes)
        self.fewest, self.path_began = self.size + 1, self.system.spent

    cdef bint is_lagging(self, double most) noexcept nogil:
        """Whether the path has had a fair share of the budget, and is far behind that share."""
        cdef double share = (self.system.spent - self.path_began) / (most - self.path_began)
        return share > FAIR_SHARE and self.limits.progress < share / 2

    cdef int hold_limits(self) except -1 nogil:
        """Go to the centre with the working set's limits imposed. Whether that set has a factor."""
        cdef int k, n = self.n
        cdef bint needs_product = False
        copy(self.image, self.centre_image, self.size)
        for k in range(n, self.size):
            self.member[k] = self.limits.side[k] != FREE
            self.point[k] = self.centre[k] if self.member[k] else 0
            needs_product |= self.point[k] != self.centre[k]
        for k in range(n):
            self.member[k] = self.limits.side[k] == FREE
            self.point[k] = self.centre[k] if self.member[k] else self.limits.limit(k)
            if not needs_product and self.point[k] != self.centre[k]:
                self.system.add_column(k, self.point[k] - self.centre[k], self.image)
        if needs_product:
            self.system.multiply(self.point, self.image)
        self.find_residuals()
        self.has_moved |= self.error() > EXACT
        return self.system.take(self.member)

    cdef int take_step(self) except -1 nogil:
        cdef int k
        self.rounds += 1
        self.system.precondition(self.residual, self.step)
        for k in range(self.size):
            self.point[k] += self.step[k]
        self.system.multiply(self.point, self.image)
        self.find_residuals()
        return 0

    cdef void move_centre(self) noexcept nogil:
        copy(self.centre, self.point, self.size)
        copy(self.centre_image, self.image, self.size)

    cdef void find_residuals(self) noexcept nogil:
        """Those of the working set's equations at the point."""
        cdef int k, n = self.n
        for k in range(n):
            self.residual[k] = -self.q[k] - self.image[k] if self.member[k] else 0
        for k in range(n, self.size):
            self.residual[k] = self.limits.limit(k) - self.image[k] if self.member[k] else 0
        self.errors = Sizes(
            largest_of(self.residual + n, self.size - n), largest_of(self.residual, n)
        )

    cdef inline double error(self) noexcept nogil:
        return max(self.errors.primal / self.sizes.primal, self.errors.dual / self.sizes.dual)

    cdef inline double multiplier(self, int k) noexcept nogil:
        return -self.q[k] - self.image[k] if k < self.n else self.point[k]

    cdef void measure_sizes(self) noexcept nogil:
        """The largest terms of the equations. A huge cost on a variable at its bound is in none."""
        cdef double* terms = self.step
        cdef double primal = 0, dual = 0, any_dual = 0
        cdef int k, n = self.n
        self.system.add_up_terms(self.point, terms)
        for k in range(n):
            terms[k] += fabs(self.q[k])
            any_dual = max(any_dual, terms[k])
            if not self.limits.side[k]:
                primal, dual = max(primal, fabs(self.point[k])), max(dual, terms[k])
        for k in range(n, self.size):
            if self.limits.side[k]:
                primal = max(primal, terms[k], fabs(self.limits.limit(k)))
        self.sizes = Sizes(primal or largest_of(self.point, n) or 1.0, dual or any_dual or 1.0)

    cdef int count_mistakes(self, bint is_rough) noexcept nogil:
        """At the point. Its values have the proximal terms, which keep the path unbroken."""
        cdef Regularisation weights = self.system.regularisation
        cdef double* value = self.limits.value
        cdef int k, n = self.n
        for k in range(n):
            value[k] = self.point[k] if self.member[k] else (
                self.multiplier(k) - weights.primal * (self.point[k] - self.centre[k])
            )
        for k in range(n, self.size):
            value[k] = (
                self.point[k] if self.member[k] else self.image[k] + weights.dual * self.centre[k]
            )
        cdef Sizes sizes = self.sizes, rough = Sizes(0, 0)
        if is_rough:
            rough.primal = INEXACTNESS * largest_of(self.step, n)
            rough.dual = INEXACTNESS * largest_of(self.step + n, self.size - n)
        self.limits.doubt = Sizes(
            NOISE * sizes.primal + rough.primal, NOISE * sizes.dual + rough.dual
        )
        self.limits.more_doubt = Sizes(
            EXACT * sizes.primal + rough.primal, EXACT * sizes.dual + rough.dual
        )
        return self.limits.count_mistakes()

    cdef bint has_drifted(self, double allowed) noexcept nogil:
        """Whether a modified factor has left more of a residual than its proximal terms explain."""
        if not self.system.is_modified or self.error() <= allowed:
            return False
        cdef Regularisation weights = self.system.regularisation
        cdef double dx = largest_of(self.step, self.n)
        cdef double dy = largest_of(self.step + self.n, self.size - self.n)
        return not (
            self.errors.primal <= weights.dual * dy + allowed * self.sizes.primal
            and self.errors.dual <= weights.primal * dx + allowed * self.sizes.dual
        )

    cdef int accelerate(self) except -1 nogil:
        """Whether Krylov steps take a slow refinement to the optimum. If not, they are undone."""
        cdef int k
        for k in range(self.size):
            self.step[k] = 1 / (ROUNDING * (self.sizes.dual if k < self.n else self.sizes.primal))
        self.system.refine(self.point, self.residual, self.step, INFINITY)
        self.system.multiply(self.point, self.image)
        self.find_residuals()
        if self.error() <= EXACT and not self.count_mistakes(False):
            self.move_centre()
            return True
        copy(self.point, self.centre, self.size)
        copy(self.image, self.centre_image, self.size)
        self.find_residuals()
        self.count_mistakes(False)
        return False

    cdef void raise_weights(self) noexcept nogil:
        """Only rounding can make both sides of a limit wrong, and heavier weights lessen it."""
        cdef Regularisation weights = self.system.regularisation
        self.system.regularise(Regularisation(RAISING * weights.primal, RAISING * weights.dual))
        self.limits.reversals = 0

    cdef bint lower_weights(self) noexcept nogil:
        """Lower the proximal weight that holds refinement back. Whether any hope is left."""
        cdef Regularisation weights = self.system.regularisation
        if self.errors.primal > SLOW * self.error() * self.sizes.primal:
            weights.dual *= LOWERING
        if self.errors.dual > SLOW * self.error() * self.sizes.dual:
            weights.primal *= LOWERING
        self.system.regularise(weights)
        self.lowerings += 1
        return self.lowerings <= LOWERINGS


cdef int settle_engine(void* engine) except -1 nogil:
    return (<ActiveSet>engine).run()
