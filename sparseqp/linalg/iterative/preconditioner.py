"""What every preconditioner has in common."""

from abc import ABC, abstractmethod

from sparseqp.model.arrays import Matrix, Vector


class Preconditioner(ABC):
    """A positive definite stand-in for the inverse of a symmetric matrix. Costs are nanoseconds."""

    name: str
    most_steps = 1000  # in a solve, before another form is tried
    build_cost = apply_cost = 0.0

    @abstractmethod
    def build(self, matrix: Matrix) -> None:
        """Prepare for this matrix, or raise `FactorizationError`."""

    @abstractmethod
    def apply(self, rhs: Vector) -> Vector:
        """A new vector that is roughly the solution."""

    @property
    def can_strengthen(self) -> bool:
        return False

    def strengthen(self) -> None:
        """Make the next build dearer and better."""
        raise NotImplementedError
