"""The predictor-corrector's iteration, which runs without the GIL."""

cimport cython
from libc.math cimport fabs

from sparseqp.linalg.kernel cimport Allowed
from sparseqp.linalg.newton.system cimport NewtonSystem
from sparseqp.methods.monitor cimport Monitor, Step
from sparseqp.methods.predictor_corrector.iterate cimport Direction, Iterate
from sparseqp.methods.predictor_corrector.starts cimport cold_start, wider_start
from sparseqp.methods.step_rules cimport target_after
from sparseqp.model.compiled.gil cimport without_gil

# A direction may fail to remove this share of a residual.
cdef double INEXACTNESS = 0.03
# Mehrotra's second-order term counts in proportion to the predictor's step, up to this length.
cdef double TRUSTED_STEP = 0.4
# After so many steps in a row that are this short, the start was too small for the solution.
cdef double SHORT_STEP = 0.2
cdef int CRAWL = 4, RESTARTS = 3
# The least nanoseconds of a whole path, for each variable or row and for each nonzero.
cdef double LINE_COST = 1000, ENTRY_COST = 100


cdef struct Gondzio:  # his names; his values but for the betas, which are tuned on Netlib
    double delta_alpha  # how much longer a step a corrector aims at
    double beta_min, beta_max  # the products that count as central, as multiples of the target
    double least_gain  # the factor by which one must lengthen the steps for another to be tried
    double long_enough  # steps that need no corrector


cdef Gondzio CORRECTOR = Gondzio(0.3, 0.2, 5.0, 1.05, 0.9)


def follow_path(Iterate iterate, NewtonSystem system, Monitor monitor, bint started):
    """Iterate until the monitor says to stop, from a cold start unless the iterate has been placed."""
    cdef double entries = <double>iterate.P.start[iterate.n] + iterate.A.start[iterate.n]
    cdef Stepper stepper = Stepper(iterate, system)
    cdef Path path = Path(<void*>stepper, <void*>monitor, started)
    without_gil(follow, &path, LINE_COST * iterate.size + ENTRY_COST * entries)


cdef struct Path:
    void* stepper
    void* monitor
    bint started


cdef int follow(void* given) except -1 nogil:
    cdef Path* path = <Path*>given
    return take_steps(
        (<Stepper>path.stepper).at, (<Stepper>path.stepper).system, <Monitor>path.monitor,
        <Stepper>path.stepper, path.started,
    )


cdef int take_steps(
    Iterate iterate, NewtonSystem system, Monitor monitor, Stepper stepper, bint started
) except -1 nogil:
    cdef Step step = Step(0, 0, 0)
    cdef int short_steps = 0, restarts = 0
    if not started:
        cold_start(iterate, system)
    step.mu = iterate.mu
    while not monitor.is_finished(iterate.evaluated(), step):
        system.factor_for(iterate.diagonal, rough=True)
        stepper.predict()
        if short_steps >= CRAWL and restarts < RESTARTS:
            wider_start(iterate, stepper.direction)
            monitor.forget_progress()
            step, restarts = Step(iterate.mu, 1, 1), restarts + 1
        else:
            stepper.correct()
            stepper.centre()
            step = stepper.take_step()
        short_steps = short_steps + 1 if min(step.primal_step, step.dual_step) < SHORT_STEP else 0
    return 0


@cython.final
cdef class Stepper:
    """Finds the direction of an iteration from one factorization, and steps along it."""

    cdef Iterate at
    cdef NewtonSystem system
    cdef Direction direction, trial
    cdef Allowed allowed
    cdef double target  # the barrier parameter that the correctors aim at

    def __init__(self, Iterate iterate, NewtonSystem system):
        self.at, self.system = iterate, system
        self.direction, self.trial = Direction(iterate), Direction(iterate)

    cdef int predict(self) except -1 nogil:
        self.allowed = self.allowed_residuals()
        self.at.aim_at_zero(self.direction)
        return self.solve_for(self.direction)

    cdef int correct(self) except -1 nogil:
        if not self.at.mu:
            return 0
        cdef double primal = self.direction.primal_step, dual = self.direction.dual_step
        self.target = target_after(self.at.mu, self.at.mu_after(self.direction, primal, dual), 3)
        cdef double weight = min(min(primal, dual) / TRUSTED_STEP, 1.0)
        self.at.aim_at_centre(self.trial, self.direction, self.target, weight)
        self.solve_for(self.trial)
        self.direction.swap(self.trial)
        return 0

    cdef int centre(self) except -1 nogil:
        """Gondzio's correctors: the dearer a factorization is beside a solve, the more are tried."""
        cdef double primal, dual, gain, effort = self.system.effort
        cdef int _, most = 1 + <int>(effort >= 7) + <int>(effort >= 25) + <int>(effort >= 50)
        for _ in range(most):
            primal, dual = self.direction.primal_step, self.direction.dual_step
            if min(primal, dual) > CORRECTOR.long_enough:
                break
            self.at.aim_at_outliers(
                self.trial, self.direction,
                min(primal + CORRECTOR.delta_alpha, 1.0), min(dual + CORRECTOR.delta_alpha, 1.0),
                CORRECTOR.beta_min * self.target, CORRECTOR.beta_max * self.target,
            )
            self.solve_for(self.trial)
            gain = self.trial.primal_step * self.trial.dual_step / (primal * dual + 1e-300)
            if gain > 1:
                self.direction.swap(self.trial)
            if gain < CORRECTOR.least_gain:
                break
        return 0

    cdef Step take_step(self) noexcept nogil:
        """Separate primal and dual steps, unless P would make the dual residual grow by them."""
        cdef double primal, dual
        primal, dual = self.at.damped_steps(self.direction)
        if primal != dual and (
            fabs(primal - dual) * self.at.curvature(self.direction) > self.allowed.dual / INEXACTNESS
        ):
            primal = dual = min(primal, dual)
        self.at.move(self.direction, primal, dual)
        self.at.evaluate()
        return Step(self.at.mu, primal, dual)

    cdef inline int solve_for(self, Direction direction) except -1 nogil:
        self.at.write_right_side(direction)
        self.system.solve_into(self.at.rhs, direction.stacked, self.allowed, True)
        self.at.complete(direction)
        return 0

    cdef Allowed allowed_residuals(self) noexcept nogil:
        """A small share of each residual, or of one that would show in the gap.

        Nothing is asked for below a twentieth of the rounding of a typical entry.
        """
        cdef double gap = self.at.mu * self.at.sides, rounding = 1e-17 / self.at.size
        cdef double dual = max(self.at.dual_residual, gap / (self.at.primal_size + 1))
        cdef double primal = max(self.at.primal_residual, gap / (self.at.dual_size + 1))
        return Allowed(
            INEXACTNESS * dual + rounding * self.at.dual_size + 1e-30,
            INEXACTNESS * primal + rounding * self.at.primal_size + 1e-30,
        )
