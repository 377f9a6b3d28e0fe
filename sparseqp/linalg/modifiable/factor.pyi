from sparseqp.linalg.kernel import Kernel
from sparseqp.linalg.modifiable.updown import Updown
from sparseqp.model.arrays import Matrix

class ModifiableFactor:
    updates: int
    downdates: int
    def __init__(self, P: Matrix, A: Matrix, ldl: Kernel, updown: Updown | None) -> None: ...
