"""What every way of solving the Newton system has in common."""

from abc import ABC, abstractmethod

from sparseqp.linalg.kernel import PINNED, Accuracy, Kernel
from sparseqp.model.arrays import Indices, Matrix, Vector

__all__ = ["PINNED", "Accuracy", "Form"]


class Form(ABC):
    """One way to solve with ``K = [P + diag(h), A'; A, -diag(w)]`` for changing h and w.

    A form analyses the patterns of P and A once, when it is made. It need only be roughly
    accurate: `NewtonSystem` regularises the diagonal, refines each solution and replaces a form
    that fails.
    """

    name: str
    # What compiled code calls in place of `factor` and `solve`, if the form has one.
    kernel: Kernel | None = None
    # Whether every solve with one factor is about as accurate as any other.
    direct: bool = False
    # The time of a factorization over that of a solve: what an extra corrector may save.
    effort: float = 1.0
    # Why it was chosen, where the user would want to know.
    reason: str = ""
    # Set by an iterative form whose last solve ran out of steps: another form should take over.
    exhausted: bool = False

    def load(self, P: Matrix, A: Matrix) -> None:
        """Take new values of P and A, on the patterns that were analysed."""
        raise NotImplementedError

    @abstractmethod
    def factor(self, diagonal: Vector) -> None:
        """Factor K for ``diagonal = (h, w)``, all positive, or raise `FactorizationError`."""

    @abstractmethod
    def solve(self, rhs: Vector) -> Vector:
        """A new vector ``(dx, dy)`` with ``K (dx, dy) = rhs``."""

    def solve_within(self, rhs: Vector, tolerance: Accuracy) -> Vector:
        """As `solve`. An iterative form stops once its residuals are within the tolerance."""
        return self.solve(rhs)

    def modify(self, changed: Indices, diagonal: Vector) -> tuple[int, int] | None:
        """Adapt the factor to a diagonal that differs from the last at the ``changed`` places.

        Returns the numbers of updates and downdates, or None if a new factor is needed or cheaper.
        """
        return None
