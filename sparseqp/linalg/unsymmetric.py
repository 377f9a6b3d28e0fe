"""Solve with ``M - N diag(d)`` for changing positive d: by sparse LU, or by Krylov iterations.

This is the Newton matrix of the monotone complementarity problem ``Mx + Ny = h``.
"""

import os
from math import inf, sqrt

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import gcrotmk, splu

from sparseqp.linalg import _assembly, cholmod
from sparseqp.linalg.form import FactorizationError
from sparseqp.linalg.ordering import Analysis, analyse
from sparseqp.linalg.refinement import refine
from sparseqp.model.arrays import Matrix, Vector, canonical, largest, zeros
from sparseqp.model.settings import Settings

# Nanoseconds on an ordinary core; only their ratios matter.
LU_FLOP, LU_ENTRY, PRODUCT_ENTRY, KRYLOV_ROW, KRYLOV_CALL = 0.4, 60.0, 1.5, 30.0, 5e4
LU_BYTES = 40  # for each nonzero of L: its value and index, those of U, and room to grow
CYCLE, RECYCLED = 20, 10  # vectors that the Krylov method keeps
FEWEST_CYCLES, MOST_CYCLES = 3, 200
SOLVES = 3  # for each matrix
DISSECT_BETWEEN = 1e9, 1e13  # flops; below, METIS does not repay, and above, no order helps
SHIFT = 1e-12  # added to d, so that elimination without pivoting meets no zero
ROUNDING = 1e-14  # of a residual's terms: no solver is blamed for this much
FAILED = 100.0  # a residual this many times the tolerance calls for a sturdier solver


class UnsymmetricSystem:
    """Starts with the cheapest solver, and changes for good when that one falls short.

    Krylov iterations get as long as a factorization would take. Then comes LU in a fill-reducing
    order without pivoting, which a monotone M allows when N is diagonal, and last LU with pivoting.
    """

    def __init__(self, M: Matrix, N: Matrix, settings: Settings) -> None:
        self._M, self._N = M, N
        linear_solver = settings.linear_solver
        memory_limit = settings.memory_limit or os.sysconf("SC_PHYS_PAGES") * 2048
        self._solvers: list[Krylov | LU] = [Krylov(MOST_CYCLES)]
        if linear_solver == "iterative":
            return
        analysis = analyse_pattern(abs(M) + abs(N))
        if linear_solver == "auto" and LU_BYTES * analysis.nonzeros > memory_limit:
            return
        cycles = _cycles_in_one_factorization(analysis, M.nnz + N.nnz)
        worth_trying = linear_solver == "auto" and cycles >= FEWEST_CYCLES
        self._solvers = [Krylov(cycles)] if worth_trying else []
        if N.nnz == np.count_nonzero(N.diagonal()) == N.shape[0]:
            self._solvers.append(LU(analysis))
        self._solvers.append(LU(None))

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
    """SuperLU in an analysed order without pivoting, or else in its own order with pivoting."""

    def __init__(self, analysis: Analysis | None) -> None:
        self._order = analysis.order if analysis else None
        self.name = f"sparse LU, {f'{analysis.ordering} order' if analysis else 'with pivoting'}"

    def prepare(self, matrix: Matrix, N: Matrix) -> None:
        self._matrix, self._factor = matrix, None  # two factors at once would double the memory
        if self._order is None:
            self._factor = splu(matrix.tocsc())
        else:
            ordered = (matrix - SHIFT * N).tocsc()[self._order][:, self._order]
            options = {"SymmetricMode": True}
            self._factor = splu(ordered, "NATURAL", diag_pivot_thresh=0.0, options=options)

    def solve(self, rhs: Vector, tolerance: float) -> Vector:
        solution = self._substitute(rhs)
        residual, weights = rhs - self._matrix @ solution, np.full(len(rhs), 1 / tolerance)
        times = self._matrix.dot
        return refine(times, self._substitute, solution, residual, weights)[0]

    def _substitute(self, rhs: Vector) -> Vector:
        assert self._factor is not None
        order = slice(None) if self._order is None else self._order
        solution = np.empty(len(rhs))
        solution[order] = self._factor.solve(rhs[order])
        return solution


def analyse_pattern(sizes: Matrix) -> Analysis:
    """The better order for the pattern of a nonnegative matrix plus its transpose."""
    pattern = canonical(sizes + sizes.T)
    start, index, _ = _assembly.augmented_triangle(pattern, zeros(0, sizes.shape[0]))
    analysis = analyse(start, index)
    if cholmod.available() and DISSECT_BETWEEN[0] < analysis.flops < DISSECT_BETWEEN[1]:
        return min(analysis, analyse(start, index, "METIS"), key=lambda found: found.flops)
    return analysis


def _cycles_in_one_factorization(analysis: Analysis, nonzeros: int) -> int:
    """How many Krylov cycles each solve may take before factoring would have been quicker."""
    factoring = LU_FLOP * analysis.flops + LU_ENTRY * analysis.nonzeros
    product = PRODUCT_ENTRY * nonzeros + KRYLOV_ROW * len(analysis.order) + KRYLOV_CALL
    return int(factoring / (SOLVES * CYCLE * product))
