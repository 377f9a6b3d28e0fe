"""The MATLAB form of the Maros-Meszaros collection: P, q, r, A, l, u, with bounds as rows."""

import io
from math import prod
from typing import Any

import numpy as np
import scipy.sparse as sp

from sparseqp.io import matlab
from sparseqp.io.text import MAX_LINE, size_limit
from sparseqp.model.arrays import INFINITY
from sparseqp.model.errors import InputError
from sparseqp.model.inputs import as_finite_vector, as_limits, as_matrix
from sparseqp.model.problem import Problem

REQUIRED = ("P", "q", "A", "l", "u")
NAMES = ("row_names", "column_names")


def read_mat(data: bytes, path: str) -> Problem:
    try:
        return _problem(_loaded(matlab.variables(data), len(data)))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def mat_bytes(problem: Problem) -> bytes:
    from scipy.io import savemat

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
    savemat(stream, variables, do_compression=True, oned_as="column")
    return stream.getvalue()


def _problem(found: dict[str, Any]) -> Problem:
    q = as_finite_vector("q", found["q"])
    n, per_row = len(q), ", one for each row of A"
    A = as_matrix("A", found["A"], n)
    m = A.shape[0]
    l = as_limits("l", found["l"], m, per_row, -np.inf)
    u = as_limits("u", found["u"], m, per_row, np.inf)
    lb, ub = found.get("lb"), found.get("ub")
    if lb is None and ub is None and m >= n and (A[m - n :] != sp.eye_array(n)).nnz == 0:
        m -= n
        lb, ub = l[m:], u[m:]
    P = found["P"] if found["P"].size else None
    name, row_names, column_names = (
        value if isinstance(value := found.get(key), list) else None for key in ("name", *NAMES)
    )
    return Problem(
        *(P, q, A[:m], l[:m], u[:m], lb, ub, found.get("r", 0.0)),
        name=" ".join(name or []),
        row_names=row_names,
        column_names=column_names,
        objective_sign=as_finite_vector("objective_sign", found.get("objective_sign", 1), 1)[0],
    )


def _loaded(stored: dict[str, matlab.Variable], file_size: int) -> dict[str, Any]:
    """The variables of the problem, unpacked only once their sizes are known to fit together."""
    if missing := [key for key in REQUIRED if key not in stored]:
        raise InputError(
            f"it has no {', '.join(missing)}; save P, q, r, A, l and u of "
            "min x'Px/2 + q'x + r subject to l <= Ax <= u, with [] for a matrix that is absent"
        )
    n, m = prod(stored["q"].shape), max(stored["A"].shape[:1], default=0)
    entries = {"P": n * n, "A": (m + 1) * n, "l": m, "u": m, "q": n, "lb": n, "ub": n, "r": 1}
    texts = {"name": 1, "objective_sign": 1, "row_names": 64 * m, "column_names": 64 * n}
    wanted = {key: stored[key] for key in entries | texts if key in stored}
    for key, variable in wanted.items():
        if variable.size > 16 * (entries | texts)[key] + MAX_LINE:
            raise InputError(f"{key} is too large for {n:,} variables and {m:,} rows")
    # The column pointers of a real problem do not pack into less than a bit for each variable.
    too_long = n + m > max(2**21, 8 * file_size)
    if too_long or sum(variable.size for variable in wanted.values()) > size_limit(file_size):
        raise InputError("it unpacks to more than the limit for its size; save it with '-v6'")
    found = {key: variable.load() for key, variable in wanted.items()}
    for key in entries:
        if key in found and not hasattr(found[key], "shape"):
            raise InputError(f"{key} must be an array of real numbers")
    return found
