from sparseqp.model.arrays import Matrix, Vector
from sparseqp.model.problem import Problem

def largest(vector: Vector) -> float: ...
def is_symmetric(matrix: Matrix) -> bool: ...

class Gauge:
    def __init__(
        self,
        problem: Problem,
        units: Vector | None = None,
        dual_units: Vector | None = None,
        cost: float = 1.0,
    ) -> None: ...
    def measure(
        self, x: Vector, y: Vector, z: Vector, /
    ) -> tuple[float, float, float, float, float, float, float]: ...
