"""Presolve and scaling, one after the other."""

from sparseqp.model.problem import Problem
from sparseqp.model.residuals import Point
from sparseqp.transforms.presolve import presolve
from sparseqp.transforms.scaling import Scaling


class Chain:
    """The user's problem, its presolved form, and the scaled one that a method works on."""

    def __init__(self, original: Problem, use_presolve: bool) -> None:
        self.original = original
        self.presolved = presolve(original) if use_presolve else None
        self.reduced = self.presolved.problem if self.presolved else original
        self.scaling = Scaling(self.reduced)
        self.working = self.scaling.problem

    def undo(self, point: Point) -> Point:
        """A point of the working problem, as one of the original."""
        point = self.scaling.undo(point)
        return self.presolved.undo(point) if self.presolved else point

    def reduce(self, point: Point) -> Point:
        return self.scaling.reduce(self.presolved.reduce(point) if self.presolved else point)
