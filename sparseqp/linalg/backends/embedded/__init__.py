"""The factorization that needs no library."""

from sparseqp.linalg.backends.analysis import Analysis
from sparseqp.linalg.backends.embedded._ldl import SupernodalLDL
from sparseqp.linalg.costs import COST
from sparseqp.linalg.kernel import Kernel
from sparseqp.linalg.limits.timing import require_time
from sparseqp.linalg.threads import THREADED_FLOPS, one_blas_thread, threads_for
from sparseqp.model.arrays import Vector


def factor_threads(analysis: Analysis) -> int:
    """A factorization waits for its threads many times, and only its supernodes are shared."""
    return threads_for(COST.flop * analysis.flops / 5)


class EmbeddedFactor:
    """Supernodal LDL' that repairs the pivots which rounding has wiped out."""

    name = "embedded LDL'"

    def __init__(self, analysis: Analysis, positive: int) -> None:
        self._ldl = self._laid_out(analysis, positive)
        self.kernel: Kernel | None = self._ldl
        if analysis.flops > THREADED_FLOPS:
            self._ldl.before_blas = one_blas_thread.engage

    def _laid_out(self, analysis: Analysis, positive: int) -> SupernodalLDL:
        pattern = analysis.start, analysis.index, analysis.order, analysis.parent, analysis.counts
        if analysis.flops <= THREADED_FLOPS:
            return SupernodalLDL(*pattern, positive)
        # It can be stopped part way, so it gets the benefit of the doubt.
        require_time(analysis.supernodal_cost / 2)
        return SupernodalLDL(*pattern, positive, factor_threads(analysis))

    @property
    def repairs(self) -> int:
        return self._ldl.repairs

    def factor(self, values: Vector) -> None:
        self._ldl.factor(values)

    def solve(self, rhs: Vector) -> Vector:
        return self._ldl.solve(rhs)
