"""Incomplete factors, as accurate as they need to be and as their capacity allows."""

import numpy as np

from sparseqp.linalg.costs import COST
from sparseqp.linalg.errors import FactorizationError
from sparseqp.linalg.iterative._incomplete import IncompleteLDL
from sparseqp.linalg.iterative.preconditioner import Preconditioner
from sparseqp.model.arrays import Indices, Matrix, Vector
from sparseqp.model.clock import check_clock

DROPS = (np.inf, 1.0, 0.1, 3e-2, 1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 1e-5, 1e-6, 1e-8, 1e-11, 0.0)
FIRST_DROP, LEAP = 4, 2  # places in that list: where to start, and how far to move when too weak
COMPENSATIONS = (0.0, 0.1, 1.0)
EFFORT = 200.0  # multiplications in a build, for each entry of capacity
OPERATION, STORED_ENTRY = 2.0, 60.0  # nanoseconds, measured


class Incomplete(Preconditioner):
    """``L |D| L'`` from an incomplete factor, for a matrix whose first pivots are positive.

    For a definite matrix that is incomplete Cholesky. For a quasi-definite one, a complete factor
    would leave only the eigenvalues 1 and -1 (Gill, Murray, Ponceleón and Saunders, 1992).
    """

    def __init__(self, order: Indices, positive: int, capacity: int) -> None:
        self._size, self._effort = len(order), EFFORT * capacity
        self.name = "incomplete Cholesky" if positive == self._size else "incomplete LDL'"
        self._ldl = IncompleteLDL(order, np.where(order < positive, 1.0, -1.0), capacity)
        self._level, self._compensated, self._cramped = FIRST_DROP, 0, False

    def build(self, matrix: Matrix) -> None:
        ldl, self._cramped = self._ldl, False
        self.build_cost = 0.0
        while True:
            check_clock()
            drop, compensation = DROPS[self._level], COMPENSATIONS[self._compensated]
            outcome = ldl.factor(matrix, drop, compensation, self._effort)
            self.build_cost += OPERATION * ldl.operations + STORED_ENTRY * ldl.entries
            if outcome == "done":
                break
            if outcome == "full":
                self._level, self._cramped = self._level - 1, True
            elif self._compensated + 1 < len(COMPENSATIONS):
                self._compensated += 1
            else:
                raise FactorizationError("the inertia is wrong")
        self.apply_cost = OPERATION * ldl.entries + COST.pivot * self._size
        self.build_cost += STORED_ENTRY * (matrix.nnz / 2 + self._size)

    def apply(self, rhs: Vector) -> Vector:
        return self._ldl.solve(rhs)

    @property
    def can_strengthen(self) -> bool:
        return not self._cramped and DROPS[self._level] > 0

    def strengthen(self) -> None:
        self._level, self._compensated = min(self._level + LEAP, len(DROPS) - 1), 0
