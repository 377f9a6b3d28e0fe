"""Whether P is positive semidefinite, decided without error on its entries as fractions."""

import numpy as np
from scipy.linalg import lapack

from sparseqp.finish.exact.arithmetic import Column, combine, has_flint, rank, rational
from sparseqp.finish.exact.conditions import Conditions
from sparseqp.finish.exact.reading import as_fraction
from sparseqp.model.arrays import Vector
from sparseqp.model.clock import check_clock

SUSPECTS = 6  # eigenvectors that are tried as proof of negative curvature


def is_convex(conditions: Conditions) -> bool:
    """Floats settle most matrices with a proof either way, and exact elimination the rest."""
    n = conditions.n
    top = conditions.columns[:n]
    P = [{i: entry for i, entry in column.items() if i < n and entry} for column in top]
    used = [j for j in range(n) if P[j]]
    if not used or any(P[j].get(j, 0) <= 0 for j in used):
        return not used
    dense = conditions.matrix[used][:, used].toarray()
    root = np.sqrt(dense.diagonal())
    if root.min() > 1e-100:  # nearer to underflow, the bounds on rounding do not hold
        unit = dense / root / root[:, None]
        # A matrix is semidefinite if it has a definite principal block of its own rank.
        size = _definite_size(unit)
        if size == len(used) or (has_flint() and size == rank(P)):
            return True
        for suspect in np.linalg.eigh(unit)[1].T[:SUSPECTS]:
            check_clock()
            v = [rational(as_fraction(entry)) for entry in suspect / root]
            image = combine([P[j] for j in used], v, n)
            if sum(entry * image[j] for j, entry in zip(used, v, strict=True)) < 0:
                return False
    return _has_no_negative_pivot({j: P[j] for j in used})


def _definite_size(unit: Vector) -> int:
    """The order of a principal block that is certainly definite, for a matrix of unit diagonal.

    A Cholesky factor in floats is exact for a matrix within about n^2 eps of the given one (Rump,
    2006). The shift is four times that, which also covers the scaling and the reading of floats.
    """
    n = len(unit)
    shift = 4 * n * (n + 2) * np.finfo(float).eps
    return int(lapack.dpstrf(unit - shift * np.eye(n), tol=shift)[2])


def _has_no_negative_pivot(rows: dict[int, Column]) -> bool:
    """Symmetric elimination, shortest row first. A zero pivot needs a zero row."""
    while rows:
        j = min(rows, key=lambda j: len(rows[j]))
        row = rows.pop(j)
        pivot = row.pop(j, 0)
        if pivot < 0 or (row and not pivot):
            return False
        for i in row:
            check_clock()
            other = rows[i]
            factor = other.pop(j) / pivot
            for k, entry in row.items():
                if left := other.pop(k, 0) - factor * entry:
                    other[k] = left
    return True
