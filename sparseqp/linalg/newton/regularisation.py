"""How much to add to the diagonal of K before it is factored.

Adding ``primal`` to h leaves an error ``primal * dx`` in the dual equations, but pivots that small
leave rounding errors of about ``dy / primal`` in the primal ones; the same holds for ``dual`` and w
with the roles exchanged. So each amount is the largest whose own error is harmless, unless rounding
is measured to be worse. No amount depends on the units of the problem.
"""

from math import sqrt
from typing import NamedTuple

from sparseqp.linalg.forms.form import Accuracy

LEAST, MOST = 1e-20, 1e-6
SHARE = 0.01  # of the tolerance; the next step may well be longer than this one


class Regularisation(NamedTuple):
    primal: float = 1e-9
    dual: float = 1e-9

    def raised(self) -> "Regularisation":
        """The amounts to try after a factorization has failed."""
        return Regularisation(max(100 * self.primal, 1e-12), max(100 * self.dual, 1e-12))

    def adapted(
        self, tolerance: Accuracy, step: tuple[float, float], rounding: tuple[float, float]
    ) -> "Regularisation":
        """The amounts for the next factor, from the norms of a solve with this one.

        ``step`` holds those of dx and dy; ``rounding`` those of the dual and primal residuals that
        the regularisation does not explain.
        """
        return Regularisation(
            _amount(self.primal, tolerance.dual, step[0], rounding[1] / tolerance.primal),
            _amount(self.dual, tolerance.primal, step[1], rounding[0] / tolerance.dual),
        )

    def is_near(self, other: "Regularisation") -> bool:
        return all(0.1 < mine / theirs < 10 for mine, theirs in zip(self, other, strict=True))


def _amount(current: float, tolerance: float, step: float, rounding_excess: float) -> float:
    harmless = tolerance / (step + 1e-100)
    balanced = sqrt(current * harmless * rounding_excess) if rounding_excess > 1 else 0.0
    return min(max(SHARE * harmless, balanced, LEAST), MOST)
