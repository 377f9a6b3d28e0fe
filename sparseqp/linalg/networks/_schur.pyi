from sparseqp.linalg.kernel import Kernel
from sparseqp.model.arrays import Indices, Mask, Vector

def dominant_links(
    start: Indices, term: Vector, w: Vector, share: float
) -> tuple[Mask, Vector]: ...

class Gram:
    def __init__(self, lower: Vector) -> None: ...
    def subtract(self, factor: Kernel, line: Indices, node: Indices, value: Vector) -> None: ...
