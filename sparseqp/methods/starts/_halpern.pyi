from sparseqp.model.arrays import Vector
from sparseqp.model.problem import Problem

class Halpern:
    projected: Vector
    steps: int
    products: float
    visits: float
    residual: float
    first_residual: float
    def __init__(self, problem: Problem, start: Vector, caution: float) -> None: ...
    def restart(self, lengths: Vector) -> None: ...
    def screen(self) -> None: ...
    def advance(self, count: int) -> None: ...
