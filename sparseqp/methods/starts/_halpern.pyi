from sparseqp.model.arrays import Vector
from sparseqp.model.problem import Problem

class Halpern:
    projected: Vector
    steps: int
    products: float
    visits: float
    residual: float
    first_residual: float
    stretches: int
    share_count: int
    alone: bool
    def __init__(
        self, problem: Problem, start: Vector, caution: float, batch: int, threads: int
    ) -> None: ...
    def restart(self, lengths: Vector) -> None: ...
    def screen(self) -> None: ...
    def advance(self) -> None: ...
