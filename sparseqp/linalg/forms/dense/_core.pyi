from sparseqp.linalg.forms.dense._periphery import Periphery
from sparseqp.linalg.kernel import Kernel
from sparseqp.model.arrays import Indices, Matrix

class DenseKernel(Kernel):
    def __init__(
        self,
        order: Indices,
        n: int,
        sizes: tuple[int, int, int, int],
        periphery: Periphery | None,
        strict: bool,
    ) -> None: ...
    def load(self, P: Matrix, A: Matrix) -> None: ...
