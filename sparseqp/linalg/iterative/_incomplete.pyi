from typing import Literal

from sparseqp.model.arrays import Indices, Matrix, Vector

class IncompleteLDL:
    entries: int
    operations: float
    def __init__(self, order: Indices, sign: Vector, capacity: int) -> None: ...
    def factor(
        self, matrix: Matrix, drop: float, compensation: float, effort: float
    ) -> Literal["done", "full", "indefinite"]: ...
    def solve(self, rhs: Vector) -> Vector: ...
