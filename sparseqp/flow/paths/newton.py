"""The master as an LP, and its Newton system, with a dense factor on the capacity rows alone.

Minimise ``c'x`` with ``Ex = amount``, ``Ax = b`` and ``x >= 0``. Here x holds the flows on paths,
then each row's slack, then whatever relieves the rows; E sums each demand's paths. With prices p
and each demand's distance v, the reduced costs are ``z = c + A'p - E'v``.
"""

from itertools import islice
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.linalg.lapack import dpotrf, dpotrs

from sparseqp.flow.paths._kernels import SparseColumns, schur_complement, subtract_means
from sparseqp.flow.paths.master import Master
from sparseqp.linalg.costs import COST
from sparseqp.linalg.iterative.krylov import conjugate_gradients
from sparseqp.linalg.limits.timing import require_time
from sparseqp.model.arrays import Vector, largest
from sparseqp.model.clock import check_clock

REGULARISATIONS = (1e-14, 1e-11, 1e-8, 1e-5)  # shares of the diagonal, tried in turn


class MasterPoint(NamedTuple):
    """A point with ``Ex = amount``, or a step from one. No step depends on v, so it is not kept."""

    x: Vector
    z: Vector
    p: Vector


class MasterLP:
    """The LP of a master.

    A row may be overloaded at the cost ``ceiling``, which caps its price and keeps the LP feasible
    while paths are missing. Where the limits stretch, their factor is the only relief.
    """

    def __init__(self, master: Master, ceiling: Vector, memory: float) -> None:
        rows, paths = len(master.limit), len(master.flow)
        self.master, self.is_iterative = master, 8 * rows**2 > memory
        self.paths, self.slacks = slice(paths), slice(paths, paths + rows)
        identity = sp.eye_array(rows, format="csr")
        self.b = master.flow @ master.columns - master.load
        if master.stretch:
            relief, relief_cost = sp.csr_array(-master.limit[None, :]), np.ones(1)
        else:
            relief, relief_cost = -identity, ceiling
            self.b += master.limit
        self.At = sp.vstack([master.columns, identity, relief], format="csr")
        self.A, self.lines = self.At.T, SparseColumns(self.At)
        self.c = np.concatenate([master.cost, np.zeros(rows), relief_cost])

    def deviations(self, values: Vector, weight: Vector) -> Vector:
        """Values less, on each path, the weighted mean over its demand; in place."""
        subtract_means(self.master.first, weight, values)
        return values

    def residuals(self, point: MasterPoint) -> tuple[Vector, Vector]:
        """Primal and dual, the latter with the v that fits the paths in use."""
        x, z, p = point
        return self.b - self.A @ x, self.deviations(self.c + self.At @ p - z, x)

    def conserving(self, x: Vector) -> Vector:
        """x with each demand's flows scaled to its amount."""
        first, scaled = self.master.first, x.copy()
        growth = self.master.amount / np.add.reduceat(x[self.paths], first[:-1])
        scaled[self.paths] *= growth.repeat(np.diff(first))
        return scaled


class MasterSystem:
    """The Newton system at a point. Raises FloatingPointError if it cannot be factored."""

    def __init__(self, program: MasterLP, point: MasterPoint, primal: Vector, dual: Vector) -> None:
        self.program, self.point, self.primal, self.dual = program, point, primal, dual
        self.weight = point.x / point.z
        if program.is_iterative:
            self.diagonal = program.At.power(2).T @ self.weight
            return
        schur = np.empty((len(primal), len(primal)))
        for regularisation in REGULARISATIONS:
            check_clock()
            schur_complement(program.lines, program.master.first, self.weight, schur)
            schur.flat[:: len(schur) + 1] *= 1 + regularisation
            require_time(COST.flop * len(schur) ** 3 / 3)
            self.factor, failed = dpotrf(schur.T, overwrite_a=True, clean=False)
            if not failed:
                return
        raise FloatingPointError("the Schur complement is not positive definite")

    def step(self, change: Vector) -> MasterPoint:
        """The step that removes both residuals and adds ``change`` to the products ``x z``."""
        program, weight, (x, z, _) = self.program, self.weight, self.point
        at_fixed_prices = weight * program.deviations(change / x - self.dual, weight)
        dp = self._solve(program.A @ at_fixed_prices - self.primal)
        dx = at_fixed_prices - weight * program.deviations(program.At @ dp, weight)
        return MasterPoint(dx, (change - z * dx) / x, dp)

    def _solve(self, rhs: Vector) -> Vector:
        if not self.program.is_iterative:
            return dpotrs(self.factor, rhs)[0]
        dp, goal = 0 * rhs, 1e-12 * largest(rhs)
        steps = conjugate_gradients(self._times, lambda residual: residual / self.diagonal, rhs)
        for dp, residual in islice(steps, 100 + 10 * len(rhs)):  # noqa: B007
            if largest(residual) <= goal:
                break
        return dp

    def _times(self, dp: Vector) -> Vector:
        check_clock()
        program = self.program
        return program.A @ (self.weight * program.deviations(program.At @ dp, self.weight))
