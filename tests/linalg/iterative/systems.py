"""Small systems and problems for the tests of the iterative solver."""

import numpy as np
import scipy.sparse as sp

from sparseqp import Problem
from sparseqp.bench.generators import obstacle, random_matrix
from sparseqp.model.arrays import canonical, zeros


def laplacian(k):
    return obstacle(k).P


def incidence(k):
    """The nodes by the arcs of a k^3 grid whose boundary is tied to the ground."""
    line, one = sp.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(k, k + 1)), sp.eye_array(k)
    factors = (line, one, one), (one, line, one), (one, one, line)
    return canonical(sp.hstack([sp.kron(sp.kron(a, b), c) for a, b, c in factors]))


def random_system(n, m, coupled, seed=0):
    """P, A and a positive diagonal that spans six decades."""
    rng = np.random.default_rng(seed)
    root = random_matrix(rng, n, n, 3 / n)
    P = canonical(root.T @ root) if coupled else zeros(n, n)
    return P, canonical(random_matrix(rng, m, n, 5 / n)), 10 ** rng.uniform(-3, 3, n + m)


def whole(P, A, diagonal):
    h, w = np.split(diagonal, [A.shape[1]])
    blocks = [[P + sp.diags_array(h), A.T], [A, sp.diags_array(-w)]]
    return canonical(sp.block_array(blocks))


def random_problem(n, coupled, seed=0):
    P, A, _ = random_system(n, n // 2, coupled, seed)
    rng = np.random.default_rng(seed + 1)
    u = A @ rng.random(n)
    l = np.where(rng.random(len(u)) < 0.5, u, -np.inf)
    return Problem(P=P, q=rng.normal(size=n), A=A, l=l, u=u, lb=0, ub=2)
