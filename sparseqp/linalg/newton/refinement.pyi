from collections.abc import Callable

from sparseqp.model.arrays import Vector

def refine(
    times: Callable[[Vector], Vector],
    precondition: Callable[[Vector], Vector],
    solution: Vector,
    residual: Vector,
    weights: Vector,
    must_reach: float = 1.0,
) -> tuple[Vector, float]: ...
