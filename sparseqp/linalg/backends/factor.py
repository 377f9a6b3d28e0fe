"""The sparse factorizations, and which to use."""

from dataclasses import dataclass
from typing import Protocol

from sparseqp.linalg.backends import cholmod
from sparseqp.linalg.backends.analysis import Analysis
from sparseqp.linalg.backends.cholmod.direct import DirectFactor, is_supernodal
from sparseqp.linalg.backends.embedded import EmbeddedFactor
from sparseqp.linalg.backends.ordering import metis_available
from sparseqp.linalg.kernel import Kernel
from sparseqp.linalg.limits.timing import fits
from sparseqp.model.arrays import Vector
from sparseqp.model.errors import InputError

UPDATABLE = "updatable"  # in place of a linear_solver: a factor that CHOLMOD can modify
HOW_TO_GET_CHOLMOD = (
    'install SuiteSparse and run pip install ".[cholmod]" in the sparseqp checkout, '
    "or let scripts/run do both"
)


@dataclass(frozen=True)
class CholmodRange:
    """Where `auto` takes CHOLMOD. docs/architecture.md has the measurements."""

    least_flops: float = 1e7
    tall: float = 140.0  # flops for each nonzero; with fewer, its calls of BLAS are too short
    large: float = 1e8  # flops from which it takes any supernodal factor
    most_flops: float = 2.5e11  # beyond, Ctrl-C would wait ten seconds for it


CHOLMOD_RANGE = CholmodRange()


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
    large ones of those.
    """
    if linear_solver in ("cholmod", UPDATABLE) and not cholmod.available():
        raise InputError(
            f'linear_solver="cholmod" cannot run: {cholmod.why_unavailable()}; {HOW_TO_GET_CHOLMOD}'
        )
    if linear_solver == UPDATABLE:
        return cholmod.CholmodFactor(analysis, positive, simplicial=True)
    wanted = linear_solver == "cholmod" or (
        linear_solver == "auto" and _suits_cholmod(analysis, positive)
    )
    if wanted and cholmod.available() and len(analysis.order):
        if (binding := cholmod.binding()) and analysis.nonzeros <= cholmod.LONG_INDICES_FROM:
            return DirectFactor(binding, analysis, positive)
        return cholmod.CholmodFactor(analysis, positive)
    return EmbeddedFactor(analysis, positive)


def _suits_cholmod(analysis: Analysis, positive: int) -> bool:
    """It cannot be stopped, so it must fit the time limit three times over."""
    flops = analysis.flops
    return (
        CHOLMOD_RANGE.least_flops <= flops <= CHOLMOD_RANGE.most_flops
        and is_supernodal(analysis, positive)
        and flops >= min(CHOLMOD_RANGE.tall * analysis.nonzeros, CHOLMOD_RANGE.large)
        and fits(3 * analysis.supernodal_cost)
    )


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
