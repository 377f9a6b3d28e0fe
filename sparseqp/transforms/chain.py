"""Presolve and scaling, one after the other."""

from sparseqp.model.arrays import Vector
from sparseqp.model.problem import Problem
from sparseqp.model.residuals import Point
from sparseqp.transforms.presolve import presolve
from sparseqp.transforms.scaling import Scaling


class Chain:
    """The user's problem, its presolved form, and the scaled one that a method works on."""

    def __init__(self, original: Problem, use_presolve: bool, fitted_units: bool = False) -> None:
        self.original = original
        self.presolved = presolve(original) if use_presolve else None
        self.reduced = self.presolved.problem if self.presolved else original
        self.scaling = Scaling(self.reduced, fitted_units)
        self.working = self.scaling.problem

    def undo(self, point: Point) -> Point:
        """A point of the working problem, as one of the original."""
        point = self.scaling.undo(point)
        return self.presolved.undo(point) if self.presolved else point

    def undo_farkas(self, y: Vector, z: Vector) -> Vector:
        """The row multipliers of a Farkas vector of the working problem, on the original."""
        _, y, z = self.scaling.undo(Point(z, y, z))
        return self.presolved.undo_farkas(y, z)[0] if self.presolved else y

    def undo_ray(self, ray: Vector) -> Vector:
        ray = ray * self.scaling.columns
        return self.presolved.undo_ray(ray) if self.presolved else ray

    def reduce(self, point: Point) -> Point:
        return self.scaling.reduce(self.presolved.reduce(point) if self.presolved else point)
