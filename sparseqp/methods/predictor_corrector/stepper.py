"""The directions and step lengths of one predictor-corrector iteration."""

from bisect import bisect

from sparseqp.linalg import Accuracy, NewtonSystem
from sparseqp.methods.predictor_corrector._iterate import Direction, Iterate
from sparseqp.methods.step_rules import centring_target

INEXACTNESS = 0.03  # the share of a residual that a direction may fail to remove
ROUNDING = 1e-17
TRUSTED_STEP = 0.4  # after a shorter predictor, its second-order term counts for less
# One more centrality corrector is allowed at each of these ratios of factor time to solve time.
CORRECTORS_FROM = (0, 7, 25, 50)
LONG_ENOUGH, REACH, WORTHWHILE = 0.9, 0.3, 1.05  # a corrector's need, its aim and its least gain
LOW, HIGH = 0.2, 5.0  # the products that count as central, as multiples of the target
BLOCKING_SHARE, LEAST_FRACTION, MOST_FRACTION = 0.02, 0.9, 1 - 1e-6


class Stepper:
    """Finds the direction of an iteration from one factorization."""

    def __init__(self, iterate: Iterate, system: NewtonSystem) -> None:
        self._iterate, self._system = iterate, system
        self._first, self._second = Direction(iterate.sides), Direction(iterate.sides)

    def predictor(self) -> Direction:
        self._tolerance = self._allowed_residuals()
        self._iterate.aim_at_zero(self._first)
        return self._solved(self._first)

    def corrected(self, predictor: Direction) -> Direction:
        iterate = self._iterate
        if not iterate.mu:
            return predictor
        reached = iterate.mu_after(predictor, predictor.primal_step, predictor.dual_step)
        target = centring_target(iterate.mu, reached, 3)
        step = min(predictor.primal_step, predictor.dual_step)
        iterate.aim_at_centre(self._second, predictor, target, min(step / TRUSTED_STEP, 1.0))
        return self._centred(self._solved(self._second), predictor, target)

    def step_lengths(self, direction: Direction) -> tuple[float, float]:
        """Separate primal and dual steps, unless P would make the dual residual grow by them."""
        iterate = self._iterate
        primal, dual = iterate.damped_steps(
            direction, BLOCKING_SHARE, LEAST_FRACTION, MOST_FRACTION
        )
        spill = abs(primal - dual) * iterate.curvature(direction) if primal != dual else 0.0
        if spill > self._tolerance.dual / INEXACTNESS:
            primal = dual = min(primal, dual)
        return primal, dual

    def _centred(self, direction: Direction, spare: Direction, target: float) -> Direction:
        for _ in range(bisect(CORRECTORS_FROM, self._system.form.effort)):
            primal, dual = direction.primal_step, direction.dual_step
            if primal > LONG_ENOUGH and dual > LONG_ENOUGH:
                break
            hoped = min(primal + REACH, 1.0), min(dual + REACH, 1.0)
            self._iterate.aim_at_outliers(spare, direction, *hoped, LOW * target, HIGH * target)
            trial = self._solved(spare)
            gain = trial.primal_step * trial.dual_step / (primal * dual + 1e-300)
            if gain > 1:
                direction, spare = trial, direction
            if gain < WORTHWHILE:
                break
        return direction

    def _solved(self, direction: Direction) -> Direction:
        rhs = self._iterate.right_side(direction)
        self._iterate.complete(direction, self._system.solve(rhs, self._tolerance))
        return direction

    def _allowed_residuals(self) -> Accuracy:
        """A small share of each residual, or of one that would show in the gap."""
        at = self._iterate
        gap, rounding = at.mu * at.sides, ROUNDING / len(at.activity)
        dual = max(at.dual_residual, gap / (at.primal_size + 1))
        primal = max(at.primal_residual, gap / (at.dual_size + 1))
        return Accuracy(
            INEXACTNESS * dual + rounding * at.dual_size + 1e-30,
            INEXACTNESS * primal + rounding * at.primal_size + 1e-30,
        )
