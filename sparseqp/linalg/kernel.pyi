from typing import NamedTuple

from sparseqp.model.arrays import Vector

PINNED: float

class Accuracy(NamedTuple):
    dual: float
    primal: float

class Kernel:
    def factor(self, values: Vector) -> None: ...
    def solve(self, rhs: Vector) -> Vector: ...
