"""Solve with ``M - N diag(d)`` for changing positive d: by sparse LU, or by Krylov iterations.

This is the Newton matrix of the monotone complementarity problem ``Mx + Ny = h``.
"""

from dataclasses import dataclass
from math import inf, sqrt

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import gcrotmk, splu

from sparseqp.linalg.backends.analysis import Analysis
from sparseqp.linalg.backends.ordering import dissected
from sparseqp.linalg.costs import COST
from sparseqp.linalg.errors import FactorizationError
from sparseqp.linalg.limits.memory import allowed_bytes
from sparseqp.linalg.limits.timing import Timed
from sparseqp.linalg.newton.refinement import refine
from sparseqp.linalg.planning.plans import augmented_plan
from sparseqp.model.arrays import Indices, Matrix, Vector, canonical, largest, zeros
from sparseqp.model.clock import check_clock
from sparseqp.model.settings import Settings

LU_BYTES = 40  # for each nonzero of L: its value and index, those of U, and space to grow
PIVOTED_FILL = 2.0  # pivoting, in SuperLU's own order, about doubles the nonzeros on a grid
DISSECT_FROM = 3e8  # flops
SHIFT = 1e-12  # added to d, so that no pivot is rounding alone
FAILED = 100.0  # a residual this many times the tolerance calls for a sturdier solver


@dataclass(frozen=True)
class Gcrot:
    """The sizes of GCROT(m, k), and what its steps cost in nanoseconds."""

    m: int = 20  # steps in a cycle; SciPy's default
    k: int = 10  # vectors that are carried to the next cycle
    fewest_cycles: int = 3  # if a factorization costs less, it is not worth a try
    most_cycles: int = 200
    solves: int = 3  # with each matrix: a predictor and two correctors
    row_cost: float = 30.0  # of orthogonalisation, measured
    call_cost: float = 5e4  # of the interpreter, measured


GCROT = Gcrot()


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
            except RuntimeError as error:  # SuperLU's word for a singular matrix, or for no memory
                if "malloc" in str(error).lower():
                    raise MemoryError from None
                return rhs, inf
            self._prepared = True
        solution = solver.solve(rhs, tolerance)
        residual = largest(rhs - self._matrix @ solution)
        if residual > tolerance:
            # No solver is blamed for the rounding of the residual's own terms.
            tolerance += np.finfo(float).eps / 2 * largest(abs(self._matrix) @ np.abs(solution))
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
        stop = {"rtol": 0.0, "atol": tolerance * min(sqrt(len(rhs)), FAILED / 2)}
        sizes = {"maxiter": self._cycles, "m": GCROT.m, "k": GCROT.k}
        solution, _ = gcrotmk(self._scaled, rhs, callback=lambda _: check_clock(), **stop, **sizes)
        return self._scale * solution


class LU:
    """SuperLU: without pivoting in the analysed order, or with it in an order of its own."""

    def __init__(self, analysis: Analysis, pivoting: bool) -> None:
        self._analysis, self._pivoting = analysis, pivoting
        self.name = "sparse LU, with pivoting" if pivoting else "sparse LU"
        self._order: Indices | slice = slice(None)
        self._timed: Timed | None = None

    def prepare(self, matrix: Matrix, N: Matrix) -> None:
        self._matrix, self._factor = matrix, None  # two factors at once would double the memory
        self._timed = self._timed or self._plan()
        shifted = (matrix - SHIFT * N).tocsc()
        with self._timed:
            if self._pivoting:
                self._factor = splu(shifted)
            else:
                ordered, options = shifted[self._order][:, self._order], {"SymmetricMode": True}
                self._factor = splu(ordered, "NATURAL", diag_pivot_thresh=0.0, options=options)

    def _plan(self) -> Timed:
        analysis = self._analysis
        if self._pivoting:
            return Timed(PIVOTED_FILL**2 * analysis.lu_cost)
        if analysis.flops >= DISSECT_FROM:
            analysis = dissected(analysis)
        self._order = analysis.order
        return Timed(analysis.lu_cost)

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
        return [Krylov(GCROT.most_cycles)]
    n, sizes = M.shape[0], abs(M) + abs(N)
    symmetric = canonical(sizes + sizes.T), zeros(0, n)  # a KKT system with the factors' pattern
    forecast = augmented_plan(*symmetric).analysis
    size = LU_BYTES * forecast.nonzeros
    limit = allowed_bytes(settings.memory_limit, settings.linear_solver)
    solvers: list[Krylov | LU] = []
    if size <= limit and N.nnz == np.count_nonzero(N.diagonal()) == n:
        solvers.append(LU(forecast, pivoting=False))
    if PIVOTED_FILL * size <= limit:
        solvers.append(LU(forecast, pivoting=True))
    if not solvers:
        return [Krylov(GCROT.most_cycles)]
    # Each solve may take as many cycles as leave it quicker than factoring.
    step = COST.solve_entry * (M.nnz + N.nnz) + GCROT.row_cost * n + GCROT.call_cost
    cycles = int(forecast.lu_cost / (GCROT.solves * GCROT.m * step))
    if settings.linear_solver == "auto" and cycles >= GCROT.fewest_cycles:
        solvers.insert(0, Krylov(cycles))
    return solvers
