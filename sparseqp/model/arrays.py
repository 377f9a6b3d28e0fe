"""Turn whatever a user passes into private float vectors and canonical CSC matrices."""

from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from sparseqp.model._kernels import compressed, is_clean, open_limits
from sparseqp.model._kernels import largest as largest
from sparseqp.model.errors import InputError

Vector: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]
# A scipy.sparse.csc_array of floats: 32-bit sorted indices, no duplicates, no stored zeros.
Matrix: TypeAlias = sp.csc_array

INFINITY = 1e20  # a limit of this size or more is no limit
MAX_INDEX = 2**31 - 1
EPSILON = 2.0**-52  # the spacing of floats at 1


def as_floats(name: str, values: Any) -> Vector:
    """A float copy of an array of any shape."""
    try:
        if np.ma.is_masked(values):
            raise ValueError("it has masked entries")
        array = np.asarray(values.toarray() if sp.issparse(values) else values)
        if array.dtype.kind not in "biufO":
            raise ValueError(f"its entries are of type {array.dtype}")
        return np.array(array, dtype=float, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be an array of real numbers: {error}") from None


def as_vector(name: str, values: Any, size: int | None = None, sized_by: str = "") -> Vector:
    """A flat float copy. A row or a column is flattened; a scalar is repeated ``size`` times."""
    if type(values) is np.ndarray and values.dtype == np.float64:
        vector = values.copy()
    else:
        vector = as_floats(name, values)
    if vector.ndim == 0 and size is not None:
        return np.full(size, vector)
    if vector.ndim != 1:
        if sum(length > 1 for length in vector.shape) > 1:
            raise InputError(f"{name} must be a vector, but has shape {vector.shape}")
        vector = vector.ravel()
    if size is not None and len(vector) != size:
        raise InputError(f"{name} has {len(vector)} entries, but needs {size}{sized_by}")
    return vector


def as_finite_vector(name: str, values: Any, size: int | None = None, sized_by: str = "") -> Vector:
    vector = as_vector(name, values, size, sized_by)
    if not largest(vector) < np.inf:
        index = int(np.isfinite(vector).argmin())
        raise InputError(f"{name}[{index}] is {vector[index]}; every entry must be a finite number")
    return vector


def as_limits(name: str, values: Any, size: int, sized_by: str, absent: float) -> Vector:
    """One side of the limits on rows or variables, where ``absent`` is that side's infinity."""
    if values is None:
        return np.full(size, absent)
    if isinstance(values, list | tuple):
        values = [absent if value is None else value for value in values]
    limits = as_vector(name, values, size, sized_by)
    if (index := open_limits(limits, absent, INFINITY)) >= 0:
        raise InputError(
            f"{name}[{index}] is {limits[index]}, which no number can satisfy; "
            f"write {absent} for no limit"
        )
    return limits


def as_names(argument: str, names: Any, size: int) -> tuple[str, ...] | None:
    if names is None:
        return None
    if isinstance(names, str | bytes) or not hasattr(names, "__len__"):
        raise InputError(f"{argument} must be a list of names, not {type(names).__name__}")
    if len(names) != size:
        raise InputError(f"{argument} has {len(names)} entries, but needs {size}")
    return tuple(map(str, names))


def _blank_attributes() -> dict[str, Any] | None:
    """The attributes of a new matrix, if this scipy keeps its state in just those expected.

    Setting them directly skips checks that take longer than an iteration on a small problem.
    """
    blank = vars(sp.csc_array((1, 1)))
    return blank if set(blank) - {"maxprint"} == {"data", "indices", "indptr", "_shape"} else None


_BLANK = _blank_attributes()


def csc(data: Vector, indices: Indices, indptr: Indices, shape: tuple[int, int]) -> Matrix:
    """Wrap CSC arrays that are canonical already, without copying them."""
    if indices.itemsize != 4 or indptr.itemsize != 4:
        indices, indptr = indices.astype(np.int32), indptr.astype(np.int32)
    if _BLANK is None:
        return sp.csc_array((data, indices, indptr), shape=shape)
    matrix = object.__new__(sp.csc_array)
    shape = int(shape[0]), int(shape[1])
    matrix.__dict__ = {
        **_BLANK,
        "data": data,
        "indices": indices,
        "indptr": indptr,
        "_shape": shape,
    }
    return matrix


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


def as_matrix(name: str, values: Any, columns: int | None = None) -> Matrix:
    """A canonical copy of a sparse or dense matrix with finite entries. A vector is one row."""
    sparse = isinstance(values, (sp.spmatrix, sp.sparray))
    matrix = _from_sparse(name, values) if sparse else _from_dense(name, values, columns or 0)
    if columns is not None and matrix.shape[1] != columns:
        raise InputError(
            f"{name} has shape {matrix.shape}, but needs {columns} columns, one for each variable"
        )
    if not largest(matrix.data) < np.inf:
        entry = int(np.isfinite(matrix.data).argmin())
        row, column = position(matrix, entry)
        raise InputError(
            f"{name}[{row}, {column}] is {matrix.data[entry]}; every entry must be a finite number"
        )
    return matrix


def _from_dense(name: str, values: Any, columns_if_empty: int) -> Matrix:
    plain = type(values) is np.ndarray and values.dtype == np.float64 and values.flags.aligned
    dense = values if plain else as_floats(name, values)
    if dense.ndim > 2:
        raise InputError(f"{name} must be a matrix, but has shape {dense.shape}")
    if dense.size == 0 and (dense.ndim == 1 or len(dense) == 0):
        return zeros(0, columns_if_empty)
    if dense.ndim < 2:
        dense = dense.reshape(1, -1)
    if max(dense.size, len(dense)) > MAX_INDEX:
        return canonical(sp.csc_array(dense))
    return csc(*compressed(dense), dense.shape)


def _from_sparse(name: str, values: Any) -> Matrix:
    if values.format == "csc" and max(shape := values.shape) <= MAX_INDEX and is_clean(values):
        return csc(values.data.copy(), values.indices.copy(), values.indptr.copy(), shape)
    if values.dtype.kind == "c":
        raise InputError(f"{name} must be real, but its entries are of type {values.dtype}")
    if values.ndim == 1:
        values = values.reshape(1, -1)
    _check_indices(name, values)
    return canonical(values)


def _check_indices(name: str, matrix: Any) -> None:
    """scipy takes compressed arrays on trust, and a kernel would run off the end of them."""
    if matrix.format not in ("csc", "csr"):
        return
    size, start = matrix.shape[matrix.format == "csr"], matrix.indptr
    index = matrix.indices[: start[-1]]
    if (start[1:] < start[:-1]).any() or (
        len(index) and not 0 <= index.min() <= index.max() < size
    ):
        raise InputError(
            f"{name} has indices outside its shape {matrix.shape}, or an indptr that falls; "
            "both count from 0"
        )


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
