"""Units in which a problem's numbers are nearest to 1, its limits and costs included."""

import numpy as np
import scipy.sparse as sp

from sparseqp.model.arrays import Indices, Vector, entry_columns
from sparseqp.model.clock import check_clock
from sparseqp.model.problem import Problem, stacked_limits

DAMPING = 1e-6  # keeps a scale at 1 where no number bears on it
MOST_STEPS = 200
LARGEST_EXPONENT = 100


def fitted_scales(problem: Problem) -> Vector:
    """Powers of two for columns and rows, stacked, by least squares on the numbers' logarithms.

    This is the scaling of Curtis and Reid (1972), with a further unknown for the objective. Unlike
    an equilibration of the matrices, it tells the size of x, and so finds the units of parts that
    share few rows or none.
    """
    P, A, q, n = problem.P, problem.A, problem.q, problem.n
    objective, costly = n + problem.m, np.flatnonzero(q)

    def equations(values: Vector, *unknowns: Indices | int) -> tuple[sp.coo_array, Vector]:
        """Each value, times the scales that are its unknowns, should have size 1."""
        count = len(values)
        columns = np.concatenate([np.broadcast_to(unknown, count) for unknown in unknowns])
        entries = np.ones(len(columns)), (np.tile(np.arange(count), len(unknowns)), columns)
        return sp.coo_array(entries, (count, objective + 1)), -np.log2(np.abs(values))

    parts = [
        equations(A.data, entry_columns(A), n + A.indices),
        equations(P.data, entry_columns(P), P.indices, objective),
        equations(q[costly], costly, objective),
    ]
    for limits in stacked_limits(problem):
        at = np.flatnonzero(np.isfinite(limits) & (limits != 0))
        parts.append(equations(np.where(at < n, 1 / limits[at], limits[at]), at))
    matrices, sides = zip(*parts, strict=True)
    exponents = _least_squares(sp.vstack(matrices, format="csr"), np.concatenate(sides))
    return 2.0 ** np.nan_to_num(exponents[:-1]).round().clip(-LARGEST_EXPONENT, LARGEST_EXPONENT)


def _least_squares(matrix: sp.csr_array, rhs: Vector) -> Vector:
    from scipy.sparse.linalg import LinearOperator, cg  # slow to import, and seldom needed

    def normal_product(vector: Vector) -> Vector:
        check_clock()
        return matrix.T @ (matrix @ vector) + DAMPING * vector

    normal = LinearOperator((matrix.shape[1],) * 2, normal_product, dtype=float)
    jacobi = sp.diags_array(1 / (matrix.power(2).sum(axis=0) + 1))
    return cg(normal, matrix.T @ rhs, rtol=1e-8, maxiter=MOST_STEPS, M=jacobi)[0]
