from sparseqp.model.arrays import Matrix, Vector
from sparseqp.model.problem import Problem

def is_symmetric(matrix: Matrix) -> bool: ...
def residuals(
    problem: Problem, x: Vector, y: Vector, z: Vector
) -> tuple[float, float, float, float, float, float, float]: ...
