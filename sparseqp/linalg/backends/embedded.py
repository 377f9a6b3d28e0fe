"""The factorization that needs no library."""

from sparseqp.linalg.backends._ldl import SupernodalLDL
from sparseqp.linalg.backends.analysis import Analysis
from sparseqp.linalg.errors import FactorizationError
from sparseqp.linalg.limits.timing import require_time
from sparseqp.linalg.threads import THREADED_FLOPS, one_blas_thread
from sparseqp.model.arrays import Vector

# A pivot of the wrong sign is repaired while it is this small beside its terms.
REPAIRABLE = 1e-6


class EmbeddedFactor:
    """Supernodal LDL' that repairs the pivots which rounding has wiped out."""

    name = "embedded LDL'"
    repairs = 0

    def __init__(self, analysis: Analysis, positive: int) -> None:
        # It can be stopped part way, so it gets the benefit of the doubt.
        require_time(analysis.supernodal_cost / 2)
        tree = analysis.order, analysis.parent, analysis.counts
        self._ldl = SupernodalLDL(analysis.start, analysis.index, *tree, positive)
        self._threaded = analysis.flops > THREADED_FLOPS

    def factor(self, values: Vector) -> None:
        if self._threaded:
            one_blas_thread.engage()
        self.repairs = self._ldl.factor(values)
        if not self._ldl.deficit <= REPAIRABLE:
            raise FactorizationError("the inertia is wrong")

    def solve(self, rhs: Vector) -> Vector:
        return self._ldl.solve(rhs)
