"""Solve with ``M - N diag(d)`` for changing positive d: by sparse LU, or by Krylov iterations.

This is the Newton matrix of the monotone complementarity problem ``Mx + Ny = h``.
"""

from collections.abc import Callable
from functools import cache
from math import inf, sqrt

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import gcrotmk, splu

from sparseqp.linalg.backends import cholmod
from sparseqp.linalg.backends.ordering import Analysis, analyse
from sparseqp.linalg.forms.form import FactorizationError
from sparseqp.linalg.planning.forecast import allowed_bytes, extrapolated_plan
from sparseqp.linalg.planning.plans import augmented_plan
from sparseqp.linalg.refinement import refine
from sparseqp.model.arrays import Indices, Matrix, Vector, canonical, largest, zeros
from sparseqp.model.settings import Settings

# Nanoseconds on an ordinary core; only their ratios matter.
LU_FLOP, LU_ENTRY, PRODUCT_ENTRY, KRYLOV_ROW, KRYLOV_CALL = 0.4, 60.0, 1.5, 30.0, 5e4
LU_BYTES = 40  # for each nonzero of L: its value and index, those of U, and room to grow
CYCLE, RECYCLED = 20, 10  # vectors that the Krylov method keeps
FEWEST_CYCLES, MOST_CYCLES = 3, 200
SOLVES = 3  # for each matrix
DISSECT_FROM = 3e8  # flops
SHIFT = 1e-12  # added to d, so that no pivot is rounding alone
ROUNDING = 1e-14  # of a residual's terms: no solver is blamed for this much
FAILED = 100.0  # a residual this many times the tolerance calls for a sturdier solver


class UnsymmetricSystem:
    """Starts with the cheapest solver, and changes for good when that one falls short.

    Krylov iterations get as long as a factorization would take. Then comes LU in a fill-reducing
    order without pivoting, which a monotone M allows when N is diagonal, and last LU with pivoting.
    """

    def __init__(self, M: Matrix, N: Matrix, settings: Settings) -> None:
        self._M, self._N = M, N
        self._solvers = _solvers(M, N, settings)

    @property
    def name(self) -> str:
        return self._solvers[0].name

    def factor(self, diagonal: Vector) -> None:
        self._matrix = self._M - self._N @ sp.diags_array(diagonal)
        self._prepared = False

    def solve(self, rhs: Vector, tolerance: float) -> Vector:
        """A solution whose residuals are about the tolerance, or as near to it as can be had."""
        while True:
            solution, error = self._attempt(rhs, tolerance)
            if error <= FAILED or len(self._solvers) == 1:
                break
            del self._solvers[0]
            self._prepared = False
        if not error < inf:
            raise FactorizationError("the matrix is singular")
        return solution

    def _attempt(self, rhs: Vector, tolerance: float) -> tuple[Vector, float]:
        """The current solver's solution, and its residual as a multiple of what is allowed."""
        solver = self._solvers[0]
        if not self._prepared:
            try:
                solver.prepare(self._matrix, self._N)
            except RuntimeError:  # SuperLU's word for a singular matrix
                return rhs, inf
            self._prepared = True
        solution = solver.solve(rhs, tolerance)
        residual = largest(rhs - self._matrix @ solution)
        if residual > tolerance:
            tolerance += ROUNDING * largest(abs(self._matrix) @ np.abs(solution)) / FAILED
        return solution, residual / tolerance


class Krylov:
    """GCROT(m, k) of de Sturler (1999), on columns scaled by their diagonal entries."""

    name = "GCROT iterations"

    def __init__(self, cycles: int) -> None:
        self._cycles = cycles

    def prepare(self, matrix: Matrix, N: Matrix) -> None:
        diagonal, peaks = matrix.diagonal(), abs(matrix).max(axis=0).toarray().ravel()
        self._scale = np.where(diagonal < 0, -1, 1) / np.maximum(peaks, 1e-300)
        self._scaled = (matrix @ sp.diags_array(self._scale)).tocsr()

    def solve(self, rhs: Vector, tolerance: float) -> Vector:
        solution, _ = gcrotmk(
            self._scaled,
            rhs,
            rtol=0.0,
            atol=tolerance * min(sqrt(len(rhs)), FAILED / 2),
            maxiter=self._cycles,
            m=CYCLE,
            k=RECYCLED,
        )
        return self._scale * solution


class LU:
    """SuperLU: without pivoting if it has a way to find an order, or else in its own with it."""

    def __init__(self, find_order: Callable[[], Analysis] | None) -> None:
        self._find_order = find_order and cache(find_order)
        self.name = "sparse LU" if find_order else "sparse LU, with pivoting"

    def prepare(self, matrix: Matrix, N: Matrix) -> None:
        self._matrix, self._factor = matrix, None  # two factors at once would double the memory
        self._order: Indices | slice = slice(None)
        shifted = (matrix - SHIFT * N).tocsc()
        if self._find_order is None:
            self._factor = splu(shifted)
        else:
            self._order = order = self._find_order().order
            ordered = shifted[order][:, order]
            options = {"SymmetricMode": True}
            self._factor = splu(ordered, "NATURAL", diag_pivot_thresh=0.0, options=options)

    def solve(self, rhs: Vector, tolerance: float) -> Vector:
        solution = self._substitute(rhs)
        residual, weights = rhs - self._matrix @ solution, np.full(len(rhs), 1 / tolerance)
        times = self._matrix.dot
        return refine(times, self._substitute, solution, residual, weights)[0]

    def _substitute(self, rhs: Vector) -> Vector:
        assert self._factor is not None
        solution = np.empty(len(rhs))
        solution[self._order] = self._factor.solve(rhs[self._order])
        return solution


def _solvers(M: Matrix, N: Matrix, settings: Settings) -> list[Krylov | LU]:
    """The solvers to try, in turn."""
    if settings.linear_solver == "iterative":
        return [Krylov(MOST_CYCLES)]
    n, sizes = M.shape[0], abs(M) + abs(N)
    symmetric = canonical(sizes + sizes.T), zeros(0, n)  # a KKT system with the factors' pattern
    analysed = cache(lambda: augmented_plan(*symmetric))
    solvers: list[Krylov | LU] = [LU(None)]
    if N.nnz == np.count_nonzero(N.diagonal()) == n:
        solvers.insert(0, LU(lambda: _dissected(analysed().analysis)))
    if settings.linear_solver != "auto":
        return solvers
    forecast = (extrapolated_plan(*symmetric) or analysed()).analysis
    if LU_BYTES * forecast.nonzeros > allowed_bytes(settings.memory_limit):
        return [Krylov(MOST_CYCLES)]
    cycles = _cycles_in_one_factorization(forecast, n, M.nnz + N.nnz)
    return [Krylov(cycles), *solvers] if cycles >= FEWEST_CYCLES else solvers


def _dissected(analysis: Analysis) -> Analysis:
    """The analysis by METIS, if that can be had, repays its cost and is the better one."""
    if analysis.flops < DISSECT_FROM or not cholmod.available():
        return analysis
    other = analyse(analysis.start, analysis.index, "METIS")
    return other if other.flops < analysis.flops else analysis


def _cycles_in_one_factorization(analysis: Analysis, n: int, nonzeros: int) -> int:
    """How many Krylov cycles each solve may take before factoring would have been quicker."""
    factoring = LU_FLOP * analysis.flops + LU_ENTRY * analysis.nonzeros
    product = PRODUCT_ENTRY * nonzeros + KRYLOV_ROW * n + KRYLOV_CALL
    return int(factoring / (SOLVES * CYCLE * product))
