"""Look for negative curvature without a factor."""

from math import inf

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from sparseqp.linalg.threads import one_blas_thread
from sparseqp.model.arrays import Matrix, Vector
from sparseqp.model.clock import check_clock

# With a shift of 1e-5 of the row sums, the bound on CG promises convergence in fewer steps.
MOST_STEPS = 4000
UNSEEN = 1e-6  # about the chance of missing an eigenvalue below -1


def least_curvature(P: Matrix, shift: Vector) -> float:
    """The least ``v'Pv / v'diag(shift)v`` that Lanczos's method finds, or -inf if it is below -1.

    The steps are those of CG on ``P + diag(shift)`` from a random right-hand side. While all its
    pivots are positive, no step can shrink the residual's component along an eigenvector with a
    negative eigenvalue. So a small residual says that there is none.
    """
    one_blas_thread.engage()
    scale, by_rows = shift**-0.5, P.T
    vector, older = np.random.default_rng(0).standard_normal(len(shift)), np.zeros(len(shift))
    residual = beta = float(np.linalg.norm(vector))
    alphas: list[float] = []
    betas: list[float] = []
    pivot = inf
    while residual > UNSEEN and len(alphas) < MOST_STEPS:
        check_clock()
        vector = vector / beta
        image = scale * (by_rows @ (scale * vector)) - beta * older
        alpha = float(vector @ image)
        if not (pivot := alpha + 1 - beta**2 / pivot) > 0:
            return -inf
        older, vector = vector, image - alpha * vector
        beta = float(np.linalg.norm(vector))
        residual *= beta / pivot
        alphas.append(alpha)
        betas.append(beta)
    return float(eigvalsh_tridiagonal(alphas, betas[:-1], select="i", select_range=(0, 0))[0])
