from sparseqp.linalg.threads.lockstep import Lockstep
from sparseqp.model.arrays import Indices, Vector
from sparseqp.model.problem import Problem

class Halpern:
    projected: Vector
    steps: int
    products: float
    visits: float
    residual: float
    first_residual: float
    lines: Vector
    stretches: Indices
    share_count: int
    lockstep: Lockstep
    def __init__(
        self, problem: Problem, start: Vector, caution: float, batch: int, threads: int
    ) -> None: ...
    def screen(self) -> None: ...
    def advance(self) -> None: ...
