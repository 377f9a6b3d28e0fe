"""The factorization that needs no library."""

from sparseqp.linalg.backends._ldl import SupernodalLDL
from sparseqp.linalg.backends.analysis import Analysis
from sparseqp.linalg.kernel import Kernel
from sparseqp.linalg.limits.timing import require_time
from sparseqp.linalg.threads import THREADED_FLOPS, one_blas_thread
from sparseqp.model.arrays import Vector


class EmbeddedFactor:
    """Supernodal LDL' that repairs the pivots which rounding has wiped out."""

    name = "embedded LDL'"

    def __init__(self, analysis: Analysis, positive: int) -> None:
        # It can be stopped part way, so it gets the benefit of the doubt.
        require_time(analysis.supernodal_cost / 2)
        tree = analysis.order, analysis.parent, analysis.counts
        self._ldl = SupernodalLDL(analysis.start, analysis.index, *tree, positive)
        self.kernel: Kernel | None = self._ldl
        if analysis.flops > THREADED_FLOPS:
            self._ldl.before_factor = one_blas_thread.engage

    @property
    def repairs(self) -> int:
        return self._ldl.repairs

    def factor(self, values: Vector) -> None:
        self._ldl.factor(values)

    def solve(self, rhs: Vector) -> Vector:
        return self._ldl.solve(rhs)
