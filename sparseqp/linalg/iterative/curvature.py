"""Look for negative curvature without a factor."""

from itertools import islice

import numpy as np

from sparseqp.linalg.iterative.krylov import conjugate_gradients
from sparseqp.model.arrays import Matrix, Vector

# With a shift of 1e-5 of the row sums, the bound on CG promises convergence in fewer steps.
MOST_STEPS = 4000
UNSEEN = 1e-6  # about the chance of missing a negative eigenvalue


def has_negative_curvature(P: Matrix, shift: Vector) -> bool:
    """Whether CG on ``P + diag(shift)``, from a random right-hand side, proves it indefinite.

    While every step finds positive curvature, no step can shrink the residual's component along
    an eigenvector with a negative eigenvalue. So a small residual says that there is none.
    """
    scale, by_rows = shift**-0.5, P.T
    rhs = np.random.default_rng(0).standard_normal(len(shift))
    iterates = conjugate_gradients(lambda v: scale * (by_rows @ (scale * v)) + v, np.copy, rhs)
    steps = 0
    for _, residual in islice(iterates, MOST_STEPS):
        if residual @ residual <= UNSEEN**2:
            return False
        steps += 1
    return steps < MOST_STEPS
