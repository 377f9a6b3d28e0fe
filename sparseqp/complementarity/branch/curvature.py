"""The largest diagonal that a positive semidefinite matrix can give up and stay so."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from sparseqp.model.arrays import Mask, Matrix, Vector
from sparseqp.model.clock import check_clock

DENSE_WORK = 400**3  # cubed sizes of P's blocks, in all; the rest give their diagonal dominance
SINGULAR = 1e-9  # an eigenvalue below this, at unit diagonal, counts as zero
KEPT = 1e-4  # the share that is left in P, as a guard against rounding
BARRIERS = 0.25 ** np.arange(8)


def spare_diagonal(P: Matrix, wanted: Mask) -> Vector:
    """A large d >= 0, zero where it is not wanted, with ``P - diag(d)`` positive semidefinite.

    For the covariance of a factor model it is close to the specific variances.
    """
    diagonal = P.diagonal()
    dominance = 2 * diagonal - abs(P).sum(axis=0)
    _, block = connected_components(P, directed=False)
    spare = np.where(np.isin(block, block[dominance < 0]), 0.0, dominance)  # Gershgorin
    sizes = np.bincount(block)
    labels = np.setdiff1d(block[wanted & (sizes[block] > 1)], block[diagonal <= 0])
    labels = labels[sizes[labels].argsort(kind="stable")]
    for label in labels[np.cumsum(np.maximum(sizes[labels], 100.0) ** 3) <= DENSE_WORK]:
        members = np.flatnonzero(block == label)
        root = np.sqrt(diagonal[members])
        unit = P[:, members][members].toarray() / np.outer(root, root)
        spare[members] = _spare_in_block(unit, wanted[members]) * diagonal[members]
    return (1 - KEPT) * spare * wanted


def _spare_in_block(P: Vector, wanted: Mask) -> Vector:
    values, vectors = np.linalg.eigh(P)
    null = values < SINGULAR
    usable = wanted & (np.abs(vectors[:, null]).max(axis=1, initial=0.0) < SINGULAR)
    spare = np.zeros(len(P))
    if usable.any():
        half = vectors[usable][:, ~null] / np.sqrt(values[~null])
        spare[usable] = _largest_trace(np.linalg.inv(half @ half.T))  # the Schur complement
    return spare


def _largest_trace(S: Vector) -> Vector:
    """Maximise sum(d) + mu (log det(S - diag(d)) + sum(log d)) for falling mu, by Newton's method.

    The damped step of a self-concordant barrier never leaves its domain.
    """
    most = 1 / np.diag(np.linalg.inv(S))  # what each entry could give if it were the only one
    d = np.full(len(S), np.linalg.eigvalsh(S)[0] / 2)
    for mu in BARRIERS:
        for _ in range(30):
            check_clock()
            inverse = np.linalg.inv(S - np.diag(d))
            ascent = 1 / (mu * most) - np.diag(inverse) + 1 / d
            step = np.linalg.solve(inverse**2 + np.diag(d**-2), ascent)
            decrement = np.sqrt(step @ ascent)
            d = d + step / (1 + decrement)
            if decrement < 0.5:
                break
    return d if np.linalg.eigvalsh(S - np.diag(d))[0] >= 0 else np.zeros(len(S))
