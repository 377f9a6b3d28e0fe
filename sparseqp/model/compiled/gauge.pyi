from sparseqp.model.arrays import Vector
from sparseqp.model.problem import Problem

class Gauge:
    def __init__(
        self,
        problem: Problem,
        data_error: float = 0,
        units: Vector | None = None,
        dual_units: Vector | None = None,
        cost: float = 1,
    ) -> None: ...
    def measure(self, x: Vector, y: Vector, z: Vector) -> tuple[float, ...]: ...
