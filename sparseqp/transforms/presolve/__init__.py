"""Remove the rows and variables that a method need not see, and put them back in its answer."""

import numpy as np

import sparseqp.transforms.presolve.rules  # noqa: F401 (importing a rule enters it)
from sparseqp.model.arrays import Vector
from sparseqp.model.problem import Problem, derived
from sparseqp.model.residuals import Point
from sparseqp.transforms.presolve._reduction import Reduction

__all__ = ["Presolved", "presolve"]


class Presolved:
    """A reduced problem, and the maps between its solutions and those of the original.

    Attributes
    ----------
    problem : Problem
        It has the original's optimal value, and may have no rows or no variables.
    """

    def __init__(self, original: Problem, reduction: Reduction) -> None:
        self.reduction = reduction
        self.problem = derived(original, **reduction.data())

    def undo(self, point: Point) -> Point:
        """The original's point for a nearly optimal one of the reduced problem."""
        return Point(*self.reduction.undo(*point, is_point=True))

    def undo_farkas(self, y: Vector, z: Vector) -> tuple[Vector, Vector]:
        """The original's proof of infeasibility: ``A'y + z = 0`` with negative support."""
        _, y, z = self.reduction.undo(np.zeros_like(z), y, z, is_point=False)
        return y, z

    def undo_ray(self, d: Vector) -> Vector:
        """The original's direction of unbounded descent."""
        y, z = np.zeros(self.problem.m), np.zeros_like(d)
        return self.reduction.undo(d, y, z, is_point=False)[0]

    def reduce(self, point: Point) -> Point:
        """A warm start for the reduced problem, from one for the original."""
        return Point(*self.reduction.redo(*point))


def presolve(problem: Problem) -> Presolved | None:
    """Reduce a problem, or return None if no rule applies.

    Presolve gives no verdict: rows that conflict and columns that are unbounded stay in the reduced
    problem, for a method to prove.

    Examples
    --------
    >>> presolved = presolve(Problem(q=[1, 2], A=[[1, 1]], l=3, u=3, lb=0))
    >>> presolved.problem.n, presolved.problem.offset
    (0, 3.0)
    >>> presolved.undo(Point(*np.empty((3, 0)))).x
    array([3., 0.])
    """
    reduction = Reduction(problem)
    return Presolved(problem, reduction) if reduction.is_smaller else None
