"""The vectors and canonical CSC matrices that the package works on."""

from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from sparseqp.model.compiled.matrices import csc as csc
from sparseqp.model.compiled.matrices import largest as largest
from sparseqp.model.errors import InputError

Vector: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]
# A scipy.sparse.csc_array of floats: 32-bit sorted indices, no duplicates, no stored zeros.
Matrix: TypeAlias = sp.csc_array

INFINITY = 1e20  # a limit of this size or more is no limit
MAX_INDEX = 2**31 - 1
EPSILON = 2.0**-52  # the spacing of floats at 1


def zeros(rows: int, columns: int) -> Matrix:
    return csc(np.empty(0), np.empty(0, np.int32), np.zeros(columns + 1, np.int32), (rows, columns))


def canonical(matrix: Any) -> Matrix:
    """A private canonical copy of a sparse matrix in any format."""
    if max(*matrix.shape, matrix.nnz) > MAX_INDEX:
        raise InputError(f"a matrix may have at most {MAX_INDEX:,} rows, columns and nonzeros")
    if matrix.format != "csc":
        matrix = _float_copy(matrix).tocsc()
    indices, indptr = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
    result = csc(matrix.data.astype(float), indices, indptr, matrix.shape)
    result.sum_duplicates()
    if not result.data.all():
        result.eliminate_zeros()
    return result


def _float_copy(matrix: Any) -> Any:
    """scipy's ``astype`` sorts its argument in place, which may be the user's or read-only."""
    if matrix.format in ("lil", "dok"):
        return matrix.astype(float)
    data = np.array(matrix.data, dtype=float)
    if matrix.format == "coo":
        parts: tuple[Any, ...] = data, (native(matrix.row), native(matrix.col))
    elif matrix.format == "dia":
        parts = data, native(matrix.offsets)
    else:
        parts = data, native(matrix.indices), native(matrix.indptr)
    return type(matrix)(parts, shape=matrix.shape)


def native(array: NDArray[Any]) -> NDArray[Any]:
    """A plain, contiguous, aligned, writable array in this machine's byte order, copied if need be.

    Unpickling may leave an array anywhere in a read-only message, or in another machine's order.
    """
    return np.require(array, array.dtype.newbyteorder("="), ["E", "C", "A", "W"])


def position(matrix: Matrix, entry: int) -> tuple[int, int]:
    """The row and column of a stored entry."""
    return int(matrix.indices[entry]), int(np.searchsorted(matrix.indptr, entry, "right")) - 1


def entry_columns(matrix: Matrix) -> Indices:
    """The column of each stored entry."""
    counts = matrix.indptr[1:] - matrix.indptr[:-1]
    return np.arange(len(counts), dtype=np.int32).repeat(counts)


def length(vector: Vector) -> float:
    """The Euclidean norm."""
    return float(vector @ vector) ** 0.5


def same_pattern(left: Matrix, right: Matrix) -> bool:
    return left.indices is right.indices or (
        left.shape == right.shape
        and np.array_equal(left.indptr, right.indptr)
        and np.array_equal(left.indices, right.indices)
    )
