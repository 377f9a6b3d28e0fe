"""What a solve with complementarity constraints or 0-1 variables returns."""

from dataclasses import dataclass, field

from sparseqp.model.arrays import Vector
from sparseqp.model.result import Status, Summarised


@dataclass(kw_only=True, eq=False, repr=False)
class QPCCResult(Summarised):
    """The best complementary point found, and how far from the global optimum it can be.

    Attributes
    ----------
    status : Status
        ``optimal``, ``infeasible`` and ``unbounded`` are proved, and global.
    objective : float
        The value at ``x``; infinite if there is none, or if the problem is unbounded.
    x : ndarray or None
        A point that meets the limits to the tolerance, and each pair or 0-1 condition exactly.
    bound : float
        No feasible point has a better objective.
    gap : float
        The distance between ``objective`` and ``bound``.
    ray : ndarray or None
        When unbounded, a direction from ``x`` that stays feasible and complementary.
    nodes : int
        The nodes of the tree that were solved.
    iterations : int
        The Newton steps of the penalty method and of all convex solves.
    history : list of dict
        A record for each step of the penalty method, and for each node that moved the objective
        or the bound.
    seconds : float
    method, message : str
    """

    status: Status
    objective: float
    x: Vector | None
    bound: float
    gap: float
    ray: Vector | None = None
    nodes: int = 0
    iterations: int = 0
    history: list[dict[str, float]] = field(default_factory=list)
    seconds: float = 0.0
    method: str = ""
    message: str = ""

    def _summary(self) -> list[tuple[str, str]]:
        rows = [
            ("status", str(self.status)),
            ("objective", f"{self.objective:.10g}"),
            ("bound", f"{self.bound:.10g}"),
            ("gap", f"{self.gap:.3g}"),
            ("work", f"{self.nodes} nodes, {self.iterations} iterations in {self.seconds:.3g} s"),
            ("method", self.method),
        ]
        return [*rows, ("note", self.message)] if self.message else rows
