from sparseqp.model.arrays import Vector
from sparseqp.model.problem import Problem

class Halpern:
    projected: Vector
    steps: int
    products: float
    residual: float
    def __init__(self, problem: Problem, start: Vector) -> None: ...
    def restart(self) -> None: ...
    def advance(self, lengths: Vector, count: int) -> None: ...
