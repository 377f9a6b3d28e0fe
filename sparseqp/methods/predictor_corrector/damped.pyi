from collections.abc import Callable

from sparseqp.linalg import NewtonSystem
from sparseqp.methods.predictor_corrector.iterate import Iterate
from sparseqp.model.arrays import Vector

def follow_damped_path(
    iterate: Iterate, system: NewtonSystem, damping: Vector, finished: Callable[..., bool]
) -> None: ...
