"""The papers' last step (Monteiro-Adler 4.2, Kapoor-Vaidya 1.7): from near the optimum to it.

Each round holds the limits of a working set as equations and takes a proximal step from the
*centre*. The proximal terms give every working set one solution, however degenerate the problem.
A *mistake* is a broken limit outside the set, or a multiplier of the wrong sign inside it.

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
from libc.string cimport memcpy, memset

from sparseqp.linalg.modifiable.system cimport WorkingSystem
from sparseqp.linalg.newton.regularisation cimport Regularisation
from sparseqp.model._buffers cimport carve, copy, doubles, largest_of, new_vector

from sparseqp.model.clock import check_clock
from sparseqp.model.residuals import Point

cnp.import_array()

# Residuals and mistakes, as shares of the largest terms of the equations.
cdef double ROUNDING = 1e-15  # what refinement aims at
cdef double EXACT = 1e-13  # what counts as exact, once refinement gains no more
cdef double NOISE = 4e-15  # a mistake so small is none
cdef double PROXIMAL = 1e-8, LOWERING = 1e-3  # the proximal weights, and how they fall if too slow
cdef double INEXACTNESS = 1e-6  # the share of a step that is in doubt until it has been refined
cdef double SLOW = 0.03  # a step that leaves more than this share of the residual
cdef double BETWEEN_CHECKS = 2e7  # nanoseconds between looks at the clock and at Ctrl-C

cdef enum:
    LOWER = -1, FREE = 0, UPPER = 1
    PATIENCE = 2  # rounds of block pivoting that may fail to set a record
    LOWERINGS = 2
    MOST_CHANGES = 12  # of one limit's side, so that not even ties and rounding can cycle


cdef struct Sizes:
    double primal, dual


@cython.final
cdef class ActiveSet:
    """Finds the active set and the exact optimum of problems that share a `WorkingSystem`.

    With ``units``, which are those of a `Scaling`, problems and points are the unscaled ones.

    Attributes
    ----------
    rounds : int
        The solves of the last `settle`.
    mistakes : int
        Those of its first working set.
    has_moved : bool
        Whether the centre was any less than exact.
    """

    cdef readonly WorkingSystem system
    cdef readonly int rounds, mistakes
    cdef readonly bint has_moved
    cdef object kept
    cdef int n, size, lowerings
    cdef const double *unit
    cdef const double *dual_unit
    cdef double *q
    cdef double *lower
    cdef double *upper
    cdef double *centre  # (x, y), as is the point of the last round
    cdef double *point
    cdef double *image  # K times the point
    cdef double *residual
    cdef double *step
    cdef double *value  # at the point: a limit's multiplier if it is held, or else its activity
    cdef double *on_path  # the same, as far as the path has come
    cdef signed char *side
    cdef signed char *centre_side
    cdef unsigned char *member
    cdef unsigned char *changes
    cdef Sizes sizes, doubt, errors

    def __init__(self, WorkingSystem system, units=None):
        self.system, self.n, self.size = system, system.n, system.size
        cdef Py_ssize_t size = self.size
        storage = new_vector(11 * size)
        self.kept = storage, units
        if units is not None:
            self.unit, self.dual_unit = doubles(units[0], size), doubles(units[1], size)
        cdef double* free = doubles(storage, 11 * size)
        memset(free, 0, 11 * size * sizeof(double))
        self.q, self.lower, self.upper = carve(&free, size), carve(&free, size), carve(&free, size)
        self.centre, self.point = carve(&free, size), carve(&free, size)
        self.image, self.residual = carve(&free, size), carve(&free, size)
        self.step, self.value = carve(&free, size), carve(&free, size)
        self.on_path = carve(&free, size)
        self.side, self.centre_side = <signed char*>free, <signed char*>free + size
        self.member, self.changes = <unsigned char*>free + 2 * size, <unsigned char*>free + 3 * size

    @property
    def sides(self):
        """For each bound and row: -1 or 1 if it is held at its lower or upper limit, or else 0."""
        cdef cnp.npy_intp size = self.size
        result = cnp.PyArray_EMPTY(1, &size, cnp.NPY_INT8, 0)
        memcpy(cnp.PyArray_DATA(result), self.side, size)
        return result

    def load(self, problem):
        """Take the costs and limits of a problem. The answer is false if any limits cross."""
        cdef int k, n = self.n, m = self.size - self.n
        copy(self.q, doubles(problem.q, n), n)
        copy(self.lower, doubles(problem.lb, n), n)
        copy(self.upper, doubles(problem.ub, n), n)
        copy(self.lower + n, doubles(problem.l, m), m)
        copy(self.upper + n, doubles(problem.u, m), m)
        cdef bint crossed = False
        for k in range(self.size):
            crossed |= self.lower[k] > self.upper[k]
            if self.unit:
                self.q[k] /= self.dual_unit[k]
                self.lower[k] /= self.unit[k]
                self.upper[k] /= self.unit[k]
        return not crossed

    def guess(self, point, earlier=None):
        """Make a point the centre, and hold the limits that look active there.

        One does if its slack has shrunk more than its multiplier since an earlier iterate. That is
        Tapia's indicator, which needs no common unit. Otherwise the slack must be the smaller.
        """
        cdef double* activity_then = self.step
        cdef double* multiplier_then = self.on_path
        cdef double* activity = self.residual
        cdef double* multiplier = self.value
        cdef bint has_earlier = earlier is not None
        if has_earlier:
            self.read(earlier, activity_then, multiplier_then)
        self.read(point, activity, multiplier)
        copy(self.centre, self.point, self.size)
        cdef double limit, unit, common_unit = (
            (largest_of(activity, self.size) + 1e-100) / (largest_of(multiplier, self.size) + 1e-100)
        )
        cdef int k, side
        for k in range(self.size):
            side = UPPER if multiplier[k] > 0 else LOWER
            limit, unit = self.limit(k, side), common_unit
            if has_earlier and multiplier[k] * multiplier_then[k] > 0:
                unit = (limit - activity_then[k]) / multiplier_then[k]
                unit = unit if unit > 0 else common_unit
            self.side[k] = side * ((limit - activity[k]) * side < unit * fabs(multiplier[k]))
            self.side[k] *= multiplier[k] != 0
            self.value[k] = multiplier[k] if self.side[k] else activity[k]

    def settle(self, double budget):
        """Go from the centre and its working set to the optimum, within so many nanoseconds.

        The answer is whether it was reached. If so, it is the centre for the next problem.
        """
        cdef bint settled
        with nogil:
            self.begin()
            settled = self.run(self.system.spent + budget)
        return settled

    def solution(self):
        """The last round's point, with its mistakes cut off."""
        cdef int k, n = self.n, m = self.size - self.n
        point = Point(new_vector(n), new_vector(m), new_vector(n))
        cdef double* x = doubles(point[0], n)
        cdef double* y = doubles(point[1], m)
        cdef double* z = doubles(point[2], n)
        cdef double multiplier
        for k in range(self.size):
            multiplier = self.within(k, self.multiplier(k)) if self.side[k] else 0
            if self.unit:
                multiplier *= self.dual_unit[k]
            if k < n:
                x[k], z[k] = min(max(self.point[k], self.lower[k]), self.upper[k]), multiplier
                x[k] *= self.unit[k] if self.unit else 1
            else:
                y[k - n] = multiplier
        return point

    cdef int read(self, point, double* activity, double* multiplier) except -1:
        cdef int k, n = self.n, m = self.size - self.n
        x, y, z = point
        copy(self.point, doubles(x, n), n)
        copy(multiplier, doubles(z, n), n)
        copy(multiplier + n, doubles(y, m), m)
        for k in range(self.size if self.unit else 0):
            self.point[k] /= self.unit[k]
            multiplier[k] /= self.dual_unit[k]
        copy(self.point + n, multiplier + n, m)
        self.system.multiply(self.point, activity)
        copy(activity, self.point, n)
        return 0

    cdef void begin(self) noexcept nogil:
        """Fit the working set to the limits as they stand, and the proximal weights to the sizes."""
        cdef int k
        for k in range(self.size):
            if self.lower[k] == self.upper[k]:
                self.side[k] = self.side[k] or LOWER
            elif self.side[k] and fabs(self.limit(k, self.side[k])) == INFINITY:
                self.side[k], self.value[k] = FREE, 0
            self.changes[k] = 0
        self.rounds, self.mistakes, self.has_moved = 0, 0, False
        copy(self.point, self.centre, self.size)
        self.measure_sizes()
        self.mark_path()
        if not self.system.is_factored:
            self.lowerings = 0
            self.choose_weights()

    cdef void choose_weights(self) noexcept nogil:
        cdef double unit = self.sizes.primal / self.sizes.dual
        self.system.regularise(Regularisation(PROXIMAL / unit, PROXIMAL * unit))

    cdef int run(self, double most) except -1 nogil:
        cdef int mistakes, fewest = self.size + 1, patience = PATIENCE
        cdef double error, last_error = INFINITY, checked = self.system.spent
        cdef bint on_path = not self.system.hessian.start[self.n]  # blocks send an LP far astray
        cdef bint at_centre = False
        while self.system.spent < most or not self.rounds:
            if self.system.spent > checked + BETWEEN_CHECKS:
                checked = self.system.spent
                with gil:
                    check_clock()
            error = self.take_step(at_centre)
            if not error < INFINITY or self.system.kernel.exhausted:
                return False
            mistakes = self.count_mistakes()
            if self.rounds == 1:
                self.mistakes = mistakes
            at_centre = not mistakes
            if mistakes:
                last_error = INFINITY
                if on_path:
                    if not self.follow_path():
                        return False
                    continue
                fewest, patience = min(fewest, mistakes), PATIENCE if mistakes < fewest else patience - 1
                if patience < 0 or not self.mend_all():
                    memcpy(self.side, self.centre_side, self.size)
                    memset(self.changes, 0, self.size)
                    on_path = True
                continue
            copy(self.centre, self.point, self.size)
            if error <= ROUNDING or (error <= EXACT and error > SLOW * last_error):
                if self.doubt.primal <= NOISE * self.sizes.primal or self.is_right():
                    return True
            elif error > SLOW * last_error:
                if self.has_drifted():
                    self.system.is_factored = False
                elif self.accelerate():
                    copy(self.centre, self.point, self.size)
                    return True
                elif not self.strengthen():
                    return False
                at_centre, error = False, INFINITY
            if last_error == INFINITY:
                self.measure_sizes()
            self.mark_path()
            fewest, last_error = self.size + 1, error
        return False

    cdef double take_step(self, bint at_centre) except -1 nogil:
        """The proximal step from the centre for the working set. Returns the error that is left."""
        cdef int k, n = self.n
        self.rounds += 1
        if not at_centre:
            for k in range(n):
                self.member[k] = not self.side[k]
                self.point[k] = self.limit(k, self.side[k]) if self.side[k] else self.centre[k]
            for k in range(n, self.size):
                self.member[k] = self.side[k] != FREE
                self.point[k] = self.centre[k] if self.side[k] else 0
            self.system.take(self.member)
            self.has_moved |= self.evaluate() > EXACT
        self.system.precondition(self.residual, self.step)
        for k in range(self.size):
            self.point[k] += self.step[k]
        cdef double error = self.evaluate()
        self.doubt = Sizes(NOISE * self.sizes.primal, NOISE * self.sizes.dual)
        if error > ROUNDING:
            self.doubt.primal += INEXACTNESS * largest_of(self.step, n)
            self.doubt.dual += INEXACTNESS * largest_of(self.step + n, self.size - n)
        return error

    cdef double evaluate(self) noexcept nogil:
        """The residuals of the working set's equations at the point, and the worst of them."""
        cdef int k, n = self.n
        self.system.multiply(self.point, self.image)
        for k in range(n):
            self.residual[k] = 0 if self.side[k] else -self.q[k] - self.image[k]
        for k in range(n, self.size):
            self.residual[k] = self.limit(k, self.side[k]) - self.image[k] if self.side[k] else 0
        self.errors.primal = largest_of(self.residual + n, self.size - n) / self.sizes.primal
        self.errors.dual = largest_of(self.residual, n) / self.sizes.dual
        return max(self.errors.primal, self.errors.dual)

    cdef void measure_sizes(self) noexcept nogil:
        """The largest terms of the equations. A huge cost on a variable at its bound is in none."""
        cdef double* terms = self.step
        cdef double primal = 0, dual = 0, any_dual = 0
        cdef int k, n = self.n
        self.system.add_up_terms(self.point, terms)
        for k in range(n):
            any_dual = max(any_dual, terms[k] + fabs(self.q[k]))
            if not self.side[k]:
                primal, dual = max(primal, fabs(self.point[k])), max(dual, terms[k] + fabs(self.q[k]))
        for k in range(n, self.size):
            if self.side[k]:
                primal = max(primal, terms[k], fabs(self.limit(k, self.side[k])))
        self.sizes = Sizes(primal or largest_of(self.point, n) or 1.0, dual or any_dual or 1.0)

    cdef int count_mistakes(self) noexcept nogil:
        """Also finds the values. They have the proximal terms, which keep the path unbroken."""
        cdef Regularisation weights = self.system.regularisation
        cdef int k, n = self.n, count = 0
        for k in range(n):
            self.value[k] = self.point[k] if not self.side[k] else (
                self.multiplier(k) - weights.primal * (self.point[k] - self.centre[k])
            )
        for k in range(n, self.size):
            self.value[k] = (
                self.point[k] if self.side[k] else self.image[k] + weights.dual * self.centre[k]
            )
        for k in range(self.size):
            count += self.is_mistaken(k)
        return count

    cdef bint is_right(self) noexcept nogil:
        """Whether the point, as the centre, has no mistakes beyond rounding."""
        self.doubt = Sizes(NOISE * self.sizes.primal, NOISE * self.sizes.dual)
        return not self.count_mistakes()

    cdef inline bint is_mistaken(self, int k) noexcept nogil:
        """A limit that keeps changing sides is on both, and gets the benefit of more doubt."""
        cdef double miss = fabs(self.value[k] - self.within(k, self.value[k]))
        cdef double doubt = self.doubt.dual if self.side[k] else self.doubt.primal
        if miss <= doubt:
            return False
        return self.changes[k] < 2 or miss > EXACT * (
            self.sizes.dual if self.side[k] else self.sizes.primal
        )

    cdef bint mend(self, int k) noexcept nogil:
        """Release a limit or hold it. The answer is false if it has changed too often."""
        self.side[k] = FREE if self.side[k] else UPPER if self.value[k] > self.upper[k] else LOWER
        self.changes[k] += 1
        return self.changes[k] <= MOST_CHANGES

    cdef bint mend_all(self) noexcept nogil:
        cdef bint allowed = True
        cdef int k
        for k in range(self.size):
            if self.is_mistaken(k):
                allowed &= self.mend(k)
        return allowed

    cdef void mark_path(self) noexcept nogil:
        """Let the path begin at the centre's values, moved a little inside their ranges.

        Any such values are the solution of some nearby problem. Unequal moves break ties.
        """
        cdef double margin
        cdef int k
        for k in range(self.size):
            margin = 1e-10 * (1 + (<unsigned int>k * 2654435761u >> 16) / 65536.0)
            self.centre_side[k] = self.side[k]
            if self.side[k]:
                self.on_path[k] = self.side[k] * (fabs(self.value[k]) + margin * self.sizes.dual)
            else:
                margin = min(margin * self.sizes.primal, (self.upper[k] - self.lower[k]) / 2)
                self.on_path[k] = min(
                    max(self.value[k], self.lower[k] + margin), self.upper[k] - margin
                )

    cdef bint follow_path(self) noexcept nogil:
        """Move the values towards the point's as far as the first mistake, and mend that one."""
        cdef double reach, length = INFINITY
        cdef int k, first = 0
        for k in range(self.size):
            if self.is_mistaken(k):
                reach = self.within(k, self.value[k]) - self.on_path[k]
                reach /= self.value[k] - self.on_path[k]
                if reach < length:
                    first, length = k, reach
        for k in range(self.size):
            self.on_path[k] = self.within(
                k, self.on_path[k] + length * (self.value[k] - self.on_path[k])
            )
        self.on_path[first] = self.limit(first, self.side[first]) if self.side[first] else 0
        return self.mend(first)

    cdef int accelerate(self) except -1 nogil:
        """Whether Krylov steps take a slow refinement to a right solution."""
        cdef int k
        for k in range(self.size):
            self.step[k] = 1 / (ROUNDING * (self.sizes.dual if k < self.n else self.sizes.primal))
        self.system.refine(self.point, self.residual, self.step, INFINITY)
        if self.evaluate() <= EXACT and self.is_right():
            return True
        copy(self.point, self.centre, self.size)
        self.evaluate()
        self.count_mistakes()
        return False

    cdef bint strengthen(self) noexcept nogil:
        """Cure slow refinement, if any cure is left: of drift, or of too heavy a proximal term."""
        cdef Regularisation weights = self.system.regularisation
        if self.errors.primal > EXACT and self.errors.primal > SLOW * self.errors.dual:
            weights.dual *= LOWERING
        if self.errors.dual > EXACT and self.errors.dual > SLOW * self.errors.primal:
            weights.primal *= LOWERING
        self.system.regularise(weights)
        self.lowerings += 1
        return self.lowerings <= LOWERINGS

    cdef bint has_drifted(self) noexcept nogil:
        """Whether modifications, and not the proximal terms, have left most of the residual."""
        cdef Regularisation weights = self.system.regularisation
        cdef double primal = weights.dual * largest_of(self.step + self.n, self.size - self.n)
        cdef double dual = weights.primal * largest_of(self.step, self.n)
        cdef double explained = max(primal / self.sizes.primal, dual / self.sizes.dual)
        return self.system.is_modified and explained < max(self.errors.primal, self.errors.dual) / 2

    cdef inline double limit(self, int k, int side) noexcept nogil:
        return self.upper[k] if side == UPPER else self.lower[k]

    cdef inline double multiplier(self, int k) noexcept nogil:
        return -self.q[k] - self.image[k] if k < self.n else self.point[k]

    cdef inline double within(self, int k, double value) noexcept nogil:
        """The nearest to a value that is no mistake."""
        if not self.side[k]:
            return min(max(value, self.lower[k]), self.upper[k])
        return value if value * self.side[k] > 0 or self.lower[k] == self.upper[k] else 0
