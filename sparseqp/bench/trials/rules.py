"""The published rules for when a point counts as optimal, which are the same for every solver."""

from dataclasses import dataclass

import numpy as np

from sparseqp.model.residuals import Residuals, over_tolerance

RULES = "absolute", "absolute-rounding", "relative"
# A residual whose terms are of size 1e10 cannot be computed to 1e-6. The allowance for that is
# judged ten times wider than it is asked for, since each solver rounds in its own way.
EPS_REL_ASKED, EPS_REL_JUDGED = 1e-13, 1e-12


@dataclass(frozen=True)
class BenchRule:
    """The residuals and the gap are within the tolerance, plus a multiple of their terms' size.

    With ``rowwise``, each row, bound and column must also hold beside its own terms.
    """

    name: str
    tolerance: float
    rowwise: bool

    @property
    def asked(self) -> dict[str, float]:
        """The tolerances that solvers are given."""
        return {"eps_abs": self.tolerance, "eps_rel": self._eps_rel(EPS_REL_ASKED)}

    def error(self, r: Residuals) -> float:
        """The worst measure as a multiple of its limit. It is NaN if any measure is."""
        errors = over_tolerance(
            np.array([r.primal, r.dual, r.gap]),
            np.array([r.primal_scale, r.dual_scale, r.gap_scale]),
            self.tolerance,
            self._eps_rel(EPS_REL_JUDGED),
        )
        return float(errors.max(initial=r.rowwise / self.tolerance if self.rowwise else 0))

    def __str__(self) -> str:
        return f"{self.tolerance:g} {self.name}" + ", row-wise" * self.rowwise

    def _eps_rel(self, allowance: float) -> float:
        return {"absolute": 0.0, "relative": self.tolerance}.get(self.name, allowance)
