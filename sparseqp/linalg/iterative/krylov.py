"""Krylov methods. Each yields its iterates, in arrays that it reuses, until it breaks down."""

from collections.abc import Callable, Iterator
from math import hypot, inf, sqrt

import numpy as np
from scipy.linalg.blas import daxpy

from sparseqp.model.arrays import Vector

Map = Callable[[Vector], Vector]
Iterates = Iterator[tuple[Vector, Vector]]  # a solution and its residual


def conjugate_gradients(times: Map, precondition: Map, rhs: Vector) -> Iterates:
    """Hestenes and Stiefel (1952). It ends at a direction whose curvature is not positive."""
    solution, residual, direction = np.zeros(len(rhs)), rhs.copy(), np.zeros(len(rhs))
    energy = inf
    while True:
        preconditioned = precondition(residual)
        energy, before = float(residual @ preconditioned), energy
        direction = daxpy(direction, preconditioned, a=energy / before)
        image = times(direction)
        curvature = float(direction @ image)
        if not (0 < energy < inf and 0 < curvature < inf):
            return
        solution = daxpy(direction, solution, a=energy / curvature)
        residual = daxpy(image, residual, a=-energy / curvature)
        yield solution, residual


def minres(times: Map, precondition: Map, rhs: Vector) -> Iterates:
    """Paige and Saunders (1975), for a symmetric matrix and a positive definite preconditioner."""
    solution, direction, older_direction, older_basis = np.zeros((4, len(rhs)))
    residual, basis, preconditioned = rhs.copy(), rhs.copy(), precondition(rhs)
    beta = remaining = _norm(basis, preconditioned)
    cosine, sine, above, two_above = -1.0, 0.0, 0.0, 0.0
    while 0 < beta < inf:
        # A Lanczos step gives the next column, (beta, alpha, next beta), of a tridiagonal matrix.
        basis, vector = basis / beta, preconditioned / beta
        image = daxpy(older_basis, times(vector), a=-beta)
        alpha = float(vector @ image)
        older_basis, basis = basis, daxpy(basis, image, a=-alpha)
        preconditioned = precondition(basis)
        beta = _norm(basis, preconditioned)
        # The last two rotations act on that column, and a new one clears its lowest entry.
        vector = daxpy(older_direction, vector, a=-two_above)
        vector = daxpy(direction, vector, a=-(cosine * above + sine * alpha))
        unrotated = sine * above - cosine * alpha
        two_above, above = sine * beta, -cosine * beta
        if not 0 < (pivot := hypot(unrotated, beta)) < inf:
            return
        cosine, sine = unrotated / pivot, beta / pivot
        older_direction, direction = direction, vector / pivot
        solution = daxpy(direction, solution, a=cosine * remaining)
        residual = daxpy(basis, residual * sine**2, a=-cosine * remaining / pivot)
        remaining *= sine
        yield solution, residual


def _norm(vector: Vector, preconditioned: Vector) -> float:
    return sqrt(max(float(vector @ preconditioned), 0.0))
