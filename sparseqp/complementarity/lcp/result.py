"""What solving a linear complementarity problem returns."""

from dataclasses import dataclass, field

from sparseqp.model.arrays import Vector
from sparseqp.model.result import Status, Summarised


@dataclass(kw_only=True, eq=False, repr=False)
class LCPResult(Summarised):
    """The answer to a linear complementarity problem, on the problem's own data.

    Attributes
    ----------
    status : Status
        ``optimal`` for a solution, ``infeasible`` with a proof, or else why the solve stopped.
    x, w : ndarray
        The best point found. Whatever the status, both are nonnegative and ``x * w`` is exactly 0.
    residual : float
        The largest entry of ``|Mx + q - w|``, or of ``|Mx + Nw - h|``.
    certificate : ndarray or None
        When infeasible, a vector v with ``v >= 0``, ``M'v <= 0`` and ``q'v < 0``. In the horizontal
        form, ``M'v <= 0``, ``N'v <= 0`` and ``h'v > 0``.
    iterations : int
    history : list of dict
        For each iteration: ``iteration``, ``seconds``, ``residual``, ``gap`` and the method's own
        quantities.
    seconds : float
    linear_solver : str
        The solver that was in use at the end.
    """

    status: Status
    x: Vector
    w: Vector
    residual: float
    certificate: Vector | None = None
    iterations: int = 0
    history: list[dict[str, float]] = field(default_factory=list)
    seconds: float = 0.0
    linear_solver: str = ""

    def _summary(self) -> list[tuple[str, str]]:
        rows = [("status", str(self.status))]
        if self.certificate is None:
            rows.append(("residual", f"{self.residual:.1e}"))
            rows.append(("positive", f"{(self.x > 0).sum():,} of the {len(self.x):,} entries of x"))
        else:
            rows.append(
                ("in conflict", f"{(self.certificate != 0).sum():,} of {len(self.x):,} rows")
            )
        rows.append(("iterations", f"{self.iterations} in {self.seconds:.3g} s"))
        return rows + [("linear solver", self.linear_solver)] * bool(self.linear_solver)
