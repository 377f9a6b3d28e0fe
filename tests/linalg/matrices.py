"""Small systems, sparse and dense, for the tests of the kernels."""

import numpy as np
import scipy.sparse as sp

from sparseqp.linalg.forms import _assembly
from sparseqp.model.arrays import canonical


def random_system(n, m, density, seed=0):
    rng = np.random.default_rng(seed)
    root = sp.random_array((n // 3, n), density=density, rng=rng)
    P, A = canonical(root.T @ root), canonical(sp.random_array((m, n), density=density, rng=rng))
    diagonal = rng.uniform(0.5, 2, n + m)
    K = sp.block_array([[P, A.T], [A, None]]).toarray()
    return P, A, diagonal, K + np.diag(np.repeat([1, -1], [n, m]) * diagonal)


def triangle(P, A, diagonal):
    start, index, values = _assembly.augmented_triangle(P, A)
    values[start[:-1]] += np.repeat([1, -1], A.shape[::-1]) * diagonal
    return start, index, values
