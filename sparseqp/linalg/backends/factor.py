"""The sparse factorizations, and which to use."""

from typing import Protocol

from sparseqp.linalg.backends import cholmod
from sparseqp.linalg.backends.analysis import Analysis
from sparseqp.linalg.backends.cholmod.direct import DirectFactor
from sparseqp.linalg.backends.embedded import EmbeddedFactor
from sparseqp.linalg.backends.ordering import metis_available
from sparseqp.linalg.kernel import Kernel
from sparseqp.linalg.limits.timing import fits
from sparseqp.model.arrays import Vector
from sparseqp.model.errors import InputError

# Flops. Below, the cost of calling CHOLMOD shows; above, Ctrl-C would wait ten seconds for it.
CHOLMOD_FROM, CHOLMOD_UP_TO = 1e8, 2.5e11
UPDATABLE = "updatable"  # in place of a linear_solver: a factor that CHOLMOD can modify
HOW_TO_GET_CHOLMOD = (
    'install SuiteSparse and run pip install ".[cholmod]" in the sparseqp checkout, '
    "or let scripts/run do both"
)


class Factor(Protocol):
    """A factor of a symmetric matrix whose pattern is fixed."""

    name: str
    kernel: Kernel | None  # what compiled code calls in place of the methods, if anything

    @property
    def repairs(self) -> int:
        """The pivots that the last factorization replaced."""

    def factor(self, values: Vector) -> None:
        """Factor the analysed triangle with these values, or raise `FactorizationError`."""

    def solve(self, rhs: Vector) -> Vector: ...


def make_factor(analysis: Analysis, positive: int, linear_solver: str = "auto") -> Factor:
    """A factor for a quasi-definite matrix whose leading block has ``positive`` rows.

    CHOLMOD's supernodal method is for positive definite matrices only, so ``auto`` gives it the
    large ones of those. It cannot be stopped, so it must fit the time limit three times over.
    """
    if linear_solver in ("cholmod", UPDATABLE) and not cholmod.available():
        raise InputError(
            f'linear_solver="cholmod" cannot run: {cholmod.why_unavailable()}; {HOW_TO_GET_CHOLMOD}'
        )
    if linear_solver == UPDATABLE:
        return cholmod.CholmodFactor(analysis, positive, simplicial=True)
    wanted = linear_solver == "cholmod"
    if linear_solver == "auto" and CHOLMOD_FROM <= analysis.flops <= CHOLMOD_UP_TO:
        wanted = positive == len(analysis.order) and fits(3 * analysis.supernodal_cost)
    if wanted and cholmod.available() and len(analysis.order):
        if (binding := cholmod.binding()) and analysis.nonzeros <= cholmod.LONG_INDICES_FROM:
            return DirectFactor(binding, analysis, positive)
        return cholmod.CholmodFactor(analysis, positive)
    return EmbeddedFactor(analysis, positive)


def describe_backends() -> dict[str, str]:
    """The factorizations and BLAS libraries that a solve would use here."""
    from importlib.metadata import version

    from threadpoolctl import threadpool_info

    found = {
        "CHOLMOD": f"scikit-sparse {version('scikit-sparse')}"
        if cholmod.available()
        else f"not available: {cholmod.why_unavailable()}; {HOW_TO_GET_CHOLMOD}",
        "embedded": f"supernodal LDL', ordered by AMD{' or METIS' * metis_available()}",
        "iterative": f"pyamg {version('pyamg')}",
    }
    pools = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
    for number, pool in enumerate(pools, 1):
        found[f"BLAS {number}"] = (
            f"{pool['internal_api']} {pool['version']}, {pool['num_threads']} threads, "
            f"{pool['filepath']}"
        )
    return found
