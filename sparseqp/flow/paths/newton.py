"""The master as an LP, and its Newton system, with a dense factor on the capacity rows alone.

Minimise ``c'x`` with ``Ex = amount``, ``Ax = b`` and ``x >= 0``. Here x holds the flows on paths,
then each row's slack, then whatever relieves the rows; E sums each demand's paths. With prices p
and each demand's distance v, the reduced costs are ``z = c + A'p - E'v``. The load of an
arc with a quadratic cost is its p over that cost, so such a row reads ``Ax - softness p = b``.
"""

from functools import partial
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.linalg.blas import dsyr, dtrsv

from sparseqp.flow.paths._cholesky import factor_panel, update_columns
from sparseqp.flow.paths._kernels import SparseColumns, add_schur_complement, subtract_means
from sparseqp.flow.paths.master import Master
from sparseqp.linalg.iterative.krylov import conjugate_gradients
from sparseqp.linalg.threads import on_threads, threads_allowed
from sparseqp.model.arrays import Indices, Vector, largest
from sparseqp.model.clock import check_clock

PART_WORK = 3e5  # products in the Schur complement that repay a thread
PART_FLOPS = 2e7  # and the same in its factorization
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
        limits, (paths, rows) = len(master.limit), master.columns.shape
        self.master, self.is_iterative = master, 8 * rows**2 > memory
        self.paths, self.slacks = slice(paths), slice(paths, paths + limits)
        identity = sp.eye_array(limits, rows, format="csr")
        self.b = master.flow @ master.columns - np.append(master.load, master.curved_load)
        if master.stretch:
            relief, relief_cost = sp.csr_array(-master.limit[None, :]), np.ones(1)
        else:
            relief, relief_cost = -identity, ceiling
            self.b[:limits] += master.limit
        self.At = sp.vstack([master.columns, identity, relief], format="csr")
        self.A = self.At.T
        self.c = np.concatenate([master.cost, np.zeros(limits), relief_cost])
        self.softness = np.append(np.zeros(limits), 1 / master.curvature)
        work = np.cumsum(np.diff(master.columns.indptr) ** 2.0 + 10)[master.first[1:] - 1]
        total = work[-1] if len(work) else 0
        parts = min(threads_allowed(), total / (PART_WORK + rows**2), memory / (1 + 16 * rows**2))
        cuts = np.searchsorted(work, np.linspace(0, total, max(int(parts), 1) + 1), "right")
        self._parts = [master.first[begin : end + 1] for begin, end in pairwise(cuts)]

    def schur_complement(self, weight: Vector) -> Vector:
        """The lower triangle of the normal matrix that is left once the demand rows are gone."""
        rows, limits = len(self.b), np.arange(len(self.master.limit))

        def part(first: Indices) -> Vector:
            out = np.zeros((rows, rows))
            add_schur_complement(SparseColumns(self.At), first, weight, out)
            return out

        schur, *others = on_threads([partial(part, first) for first in self._parts])
        for other in others:
            schur += other
        schur.flat[:: rows + 1] += self.softness
        schur[limits, limits] += weight[self.slacks]
        if self.master.stretch:
            dsyr(weight[-1], self.master.limit, a=schur.T, overwrite_a=True)
        else:
            schur[limits, limits] += weight[self.slacks.stop :]
        return schur

    def deviations(self, values: Vector, weight: Vector) -> Vector:
        """Values less, on each path, the weighted mean over its demand; in place."""
        subtract_means(self.master.first, weight, values)
        return values

    def residuals(self, point: MasterPoint) -> tuple[Vector, Vector]:
        """Primal and dual, the latter with the v that fits the paths in use."""
        x, z, p = point
        return self.b - self.A @ x + self.softness * p, self.deviations(self.c + self.At @ p - z, x)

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
            self.diagonal = program.At.power(2).T @ self.weight + program.softness
            return
        for regularisation in REGULARISATIONS:
            check_clock()
            schur = program.schur_complement(self.weight)
            schur.flat[:: len(schur) + 1] *= 1 + regularisation
            self.factor = schur.T
            if cholesky(self.factor):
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
            return dtrsv(self.factor, dtrsv(self.factor, rhs, trans=1)) if len(rhs) else rhs
        dp, goal = 0 * rhs, 1e-12 * largest(rhs)
        steps = conjugate_gradients(self._times, lambda residual: residual / self.diagonal, rhs)
        for dp, residual in islice(steps, 100 + 10 * len(rhs)):  # noqa: B007
            if largest(residual) <= goal:
                break
        return dp

    def _times(self, dp: Vector) -> Vector:
        check_clock()
        program = self.program
        moved = self.weight * program.deviations(program.At @ dp, self.weight)
        return program.A @ moved + program.softness * dp


def cholesky(matrix: Vector) -> bool:
    """Factor an upper triangle in place, as U'U. False if it is not positive definite.

    Panel by panel, so that it looks at the clock, and takes no more threads than are allowed.
    """
    size = len(matrix)
    for left, right in pairwise([*range(0, size, min(max(size // 24, 48), 256)), size]):
        check_clock()
        if not factor_panel(matrix, left, right):
            return False
        rest = size - right
        parts = min(threads_allowed(), 1 + int(rest**2 * (right - left) / PART_FLOPS))
        cuts = np.unique(right + (rest * np.linspace(0, 1, parts + 1) ** 0.5).astype(int))
        on_threads([partial(update_columns, matrix, left, right, *ends) for ends in pairwise(cuts)])
    return True
