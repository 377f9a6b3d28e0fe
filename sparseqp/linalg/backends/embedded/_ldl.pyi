from collections.abc import Callable

from sparseqp.linalg.kernel import Kernel
from sparseqp.model.arrays import Indices

class SupernodalLDL(Kernel):
    repairs: int
    before_blas: Callable[[], None] | None
    deficit: float
    def __init__(
        self,
        start: Indices,
        index: Indices,
        order: Indices,
        parent: Indices,
        counts: Indices,
        positive: int,
        threads: int = 1,
    ) -> None: ...
