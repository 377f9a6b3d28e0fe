"""Constraints as other libraries take them: inequalities and equations in separate matrices."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from sparseqp.model import InputError
from sparseqp.model.arrays import Matrix, Vector, zeros
from sparseqp.model.inputs import as_finite_vector, as_floats, as_limits, as_matrix


class Rows(NamedTuple):
    """``l <= Ax <= u``, of which the first ``inequalities`` rows have no lower limit."""

    A: Matrix
    l: Vector
    u: Vector
    inequalities: int


def stack(n: int, **given: Any) -> Rows:
    """Join ``G x <= h`` and ``A x = b``, given in that order under the caller's own names."""
    G_name, h_name, A_name, b_name = given
    G, A = _matrix(n, G_name, h_name, given), _matrix(n, A_name, b_name, given)
    per_row = ", one for each row of "
    h = as_limits(h_name, given[h_name], G.shape[0], per_row + G_name, np.inf)
    b = () if given[b_name] is None else given[b_name]
    b = as_finite_vector(b_name, b, A.shape[0], per_row + A_name)
    lower = np.r_[np.full(len(h), -np.inf), b]
    return Rows(sp.vstack([G, A], format="csc"), lower, np.r_[h, b], len(h))


def _matrix(n: int, name: str, side: str, given: dict[str, Any]) -> Matrix:
    matrix = zeros(0, n) if given[name] is None else as_matrix(name, given[name], n)
    if matrix.shape[0] and given[side] is None:
        raise InputError(f"{name} is given without {side}; pass both or neither")
    if given[name] is None and given[side] is not None and as_floats(side, given[side]).size:
        raise InputError(f"{side} is given without {name}; pass both or neither")
    return matrix
