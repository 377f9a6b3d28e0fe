from sparseqp.model.arrays import Vector
from sparseqp.model.problem import Problem
from sparseqp.model.residuals import Point
from sparseqp.transforms.presolve import Presolved
from sparseqp.transforms.scaling import Scaling

class Chain:
    original: Problem
    presolved: Presolved | None
    reduced: Problem
    scaling: Scaling
    working: Problem
    def __init__(
        self, original: Problem, use_presolve: bool, fitted_units: bool = False
    ) -> None: ...
    def undo(self, point: Point) -> Point: ...
    def undo_farkas(self, y: Vector, z: Vector) -> Vector: ...
    def undo_ray(self, ray: Vector) -> Vector: ...
    def reduce(self, point: Point) -> Point: ...
