"""A step at all forks at once, for when steps at one fork at a time make little headway.

Two forks that share a steep arc hold each other back: each can move only as far as the other makes
room. Newton's step moves them together.
"""

import numpy as np
import scipy.sparse as sp
from scipy.linalg.lapack import dpotrf, dpotrs

from sparseqp.flow.equilibrium.curves import Curves
from sparseqp.model.arrays import Vector
from sparseqp.model.clock import check_clock

CG_STEPS = 200
CG_REDUCTION = 1e-3  # of the residual
MAX_HALVINGS = 30
STEEP_ARCS = 300  # their dense factor, made again at each limit, takes under a millisecond
RIDGE = 1e-7  # of a steep arc's slope, the part that also goes on the diagonal


def joint_shift(
    forks: sp.csr_array, curves: Curves, load: Vector, lower: Vector, upper: Vector
) -> Vector:
    """How much to shift at each fork, within its limits. A row of ``forks`` is a unit shift."""
    shift = _least_in_box(forks, curves.slope(load), forks @ curves.time(load), lower, upper)
    change = shift @ forks

    def rate(length: float) -> float:
        return float(curves.time(np.maximum(load + length * change, 0)) @ change)

    if (descent := -rate(0)) > 0:
        for length in 0.5 ** np.arange(MAX_HALVINGS):
            if rate(length) <= descent / 2:  # at most a little past the least objective
                return length * shift
    return np.zeros(len(shift))


def _least_in_box(
    forks: sp.csr_array, slope: Vector, gradient: Vector, lower: Vector, upper: Vector
) -> Vector:
    """Conjugate gradients on the quadratic model, begun again without each fork that meets a limit.

    The model is flat in many directions, along which a step goes as far as the limits allow.
    """
    by_arc, preconditioner = forks.T, _Preconditioner(forks, slope)
    shift, direction, residual = np.zeros(len(gradient)), np.zeros(len(gradient)), -gradient
    enough, previous = CG_REDUCTION**2 * abs(preconditioner.solve(residual) @ residual), np.inf
    for _ in range(CG_STEPS):
        check_clock()
        descent = preconditioner.solve(residual)
        if not (size := float(descent @ residual)) > enough:
            break
        direction = descent + size / previous * direction
        change = by_arc @ direction
        room = abs((np.where(direction > 0, upper, lower) - shift) / direction)
        blocking = np.where(direction == 0, np.inf, room).argmin().item()
        length, previous = (direction @ residual) / (slope @ change**2), size
        if length >= room[blocking]:
            length, previous = room[blocking], np.inf
            preconditioner.leave_out(blocking)
        shift += length * direction
        residual -= length * (forks @ (slope * change))
    return shift.clip(lower, upper)


class _Preconditioner:
    """The Hessian, exact in its steepest arcs and diagonal in the others, by Woodbury's formula."""

    def __init__(self, forks: sp.csr_array, slope: Vector) -> None:
        incidence = abs(forks)
        is_shared = incidence.sum(axis=0) > 1  # any other arc is exact on the diagonal
        steep = np.argsort(-slope * is_shared, kind="stable")[:STEEP_ARCS]
        gentle = slope.copy()
        gentle[steep] *= RIDGE
        diagonal = incidence @ gentle
        self.weight = np.divide(1, diagonal, out=np.zeros(len(diagonal)), where=diagonal > 0)
        self.columns = sp.csr_array(forks[:, steep] * np.sqrt(slope[steep]))
        self.rows = self.columns.T
        gram = self.rows @ (self.columns * self.weight[:, None])
        self.capacitance = np.eye(len(steep)) + gram.toarray()
        self.factor = dpotrf(self.capacitance)[0]

    def solve(self, residual: Vector) -> Vector:
        on_steep_arcs = dpotrs(self.factor, self.rows @ (self.weight * residual))[0]
        return self.weight * (residual - self.columns @ on_steep_arcs)

    def leave_out(self, fork: int) -> None:
        stored = slice(*self.columns.indptr[fork : fork + 2])
        arcs, row = self.columns.indices[stored], self.columns.data[stored]
        self.capacitance[np.ix_(arcs, arcs)] -= self.weight[fork] * np.outer(row, row)
        self.factor, self.weight[fork] = dpotrf(self.capacitance)[0], 0
