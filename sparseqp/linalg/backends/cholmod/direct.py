"""Factors that call CHOLMOD's C functions, and a check that those are as we take them to be."""

from collections.abc import Callable

import numpy as np

from sparseqp.linalg.backends import _symbolic
from sparseqp.linalg.backends.analysis import Analysis
from sparseqp.linalg.backends.cholmod._binding import Binding
from sparseqp.linalg.backends.cholmod._numeric import ByForests, ByRows, CholmodKernel
from sparseqp.linalg.backends.embedded import EmbeddedFactor, factor_threads
from sparseqp.linalg.backends.embedded._ldl import SupernodalLDL
from sparseqp.linalg.errors import FactorizationError
from sparseqp.linalg.limits.timing import BRIEF, Timed

SUPERNODAL_FROM = 40  # flops for each nonzero of the factor: CHOLMOD's own rule


class DirectFactor(EmbeddedFactor):
    """CHOLMOD's factor, in the embedded one's storage."""

    def __init__(self, binding: Binding, analysis: Analysis, positive: int) -> None:
        self._binding = binding
        super().__init__(analysis, positive)

    def _laid_out(self, analysis: Analysis, positive: int) -> SupernodalLDL:
        kernel: CholmodKernel
        if is_supernodal(analysis, positive):
            kernel = ByForests(self._binding, analysis, factor_threads(analysis))
            self.name, cost = "supernodal CHOLMOD", analysis.supernodal_cost
        else:
            kernel = ByRows(self._binding, analysis, positive)
            self.name, cost = "simplicial CHOLMOD", analysis.simplicial_cost
        if 1e-9 * cost > BRIEF / 10:
            kernel.timed = Timed(cost)
        return kernel


def is_supernodal(analysis: Analysis, positive: int) -> bool:
    return positive == len(analysis.order) and analysis.flops >= SUPERNODAL_FROM * analysis.nonzeros


def checked_binding(address_of: Callable[[str], int]) -> Binding | None:
    """None unless both kernels solve with two blocks under a border, and CHOLMOD does the work."""
    block = np.arange(48) // 16
    linked = (block[:, None] == block) | (block[:, None] == 2) | (block == 2)
    matrix = linked + np.diag(np.arange(48.0, 96.0))
    columns, index = np.nonzero(np.triu(linked))
    start, index = np.searchsorted(columns, range(49)).astype(np.int32), index.astype(np.int32)
    tree = _symbolic.eliminate(start, index, np.arange(48, dtype=np.int32))
    analysis = Analysis(start, index, "natural", *tree)
    try:
        binding = Binding(address_of)
        for kernel in (ByRows(binding, analysis, 48), ByForests(binding, analysis, 2)):
            kernel.factor(matrix[index, columns])
            if kernel.refusals or not np.allclose(kernel.solve(matrix.sum(axis=1)), 1):
                return None
    except (LookupError, FactorizationError):
        return None
    return binding
