"""The MATLAB form of the Maros-Meszaros collection: P, q, r, A, l, u, with bounds as rows."""

import io
import warnings
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse as sp

from sparseqp.model.arrays import INFINITY, as_finite_vector, as_limits, as_matrix
from sparseqp.model.errors import InputError
from sparseqp.model.problem import Problem

REQUIRED = ("P", "q", "A", "l", "u")
NAMES = ("row_names", "column_names")


def read_mat(data: bytes, path: str) -> Problem:
    try:
        return _problem(_variables(data))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def mat_bytes(problem: Problem) -> bytes:
    variables: dict[str, Any] = {"name": problem.name, "objective_sign": problem.objective_sign}
    variables |= {key: list(names) for key in NAMES if (names := getattr(problem, key))}
    # The required variables go last, so that a file cut off between two is refused.
    variables |= {
        "n": problem.n,
        "m": problem.m + problem.n,
        "r": problem.offset,
        "P": problem.P,
        "q": problem.q,
        "A": sp.vstack([problem.A, sp.eye_array(problem.n)], format="csc"),
        "l": np.r_[problem.l, problem.lb].clip(min=-INFINITY),
        "u": np.r_[problem.u, problem.ub].clip(max=INFINITY),
    }
    stream = io.BytesIO()
    scipy.io.savemat(stream, variables, do_compression=True, oned_as="column")
    return stream.getvalue()


def _variables(data: bytes) -> dict[str, Any]:
    if data.startswith(b"MATLAB 7.3"):
        raise InputError("version 7.3 files are not read; save it with save(..., '-v7')")
    try:
        with warnings.catch_warnings(action="ignore"):
            variables = scipy.io.loadmat(io.BytesIO(data))
        for value in variables.values():
            if sp.issparse(value) and value.format == "csc":
                value.check_format(full_check=True)
    except MemoryError:
        raise
    except Exception as error:  # SciPy reports damage with errors of many types
        raise InputError(f"it is cut off or damaged ({error}); copy or save it again") from None
    if missing := [key for key in REQUIRED if key not in variables]:
        raise InputError(
            f"it has no {', '.join(missing)}; save P, q, r, A, l and u of "
            "min x'Px/2 + q'x + r subject to l <= Ax <= u, with [] for a matrix that is absent"
        )
    return variables


def _problem(variables: dict[str, Any]) -> Problem:
    q = as_finite_vector("q", variables["q"])
    n = len(q)
    A = as_matrix("A", variables["A"], n).tocsr()
    m = A.shape[0]
    l = as_limits("l", variables["l"], m, ", one for each row of A", -np.inf)
    u = as_limits("u", variables["u"], m, ", one for each row of A", np.inf)
    lb, ub = variables.get("lb"), variables.get("ub")
    if lb is None and ub is None and m >= n and (A[m - n :] != sp.eye_array(n)).nnz == 0:
        m -= n
        lb, ub = l[m:], u[m:]
    P = variables["P"] if variables["P"].size else None
    sign = as_finite_vector("objective_sign", variables.get("objective_sign", 1), 1)[0]
    row_names, column_names = (_strings(variables, key) for key in NAMES)
    return Problem(
        *(P, q, A[:m], l[:m], u[:m], lb, ub, variables.get("r", 0.0)),
        name=" ".join(_strings(variables, "name") or []),
        row_names=row_names,
        column_names=column_names,
        objective_sign=sign,
    )


def _strings(variables: dict[str, Any], key: str) -> list[str] | None:
    """The rows of a character matrix, less their padding."""
    value = variables.get(key)
    if not isinstance(value, np.ndarray) or value.dtype.kind != "U":
        return None
    return [text.rstrip() for text in value.ravel().tolist()]
