from sparseqp.model.arrays import Vector
from sparseqp.model.problem import Problem

def nudge(
    problem: Problem,
    variables: Vector,
    row_multipliers: Vector,
    bound_multipliers: Vector,
    allowed: float,
) -> None: ...
