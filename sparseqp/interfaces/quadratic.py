"""The calls of the qpsolvers package."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from sparseqp.interfaces.rows import stack
from sparseqp.model import InputError, Problem, Status
from sparseqp.model.arrays import Vector
from sparseqp.model.inputs import as_finite_vector, as_floats, as_limits, as_matrix
from sparseqp.solver import solve


def solve_qp(
    P: Any,
    q: Any,
    G: Any = None,
    h: Any = None,
    A: Any = None,
    b: Any = None,
    lb: Any = None,
    ub: Any = None,
    solver: str | None = None,
    initvals: Any = None,
    verbose: bool = False,
    **options: Any,
) -> Vector | None:
    """Minimise ``1/2 x'Px + q'x`` subject to ``Gx <= h``, ``Ax = b`` and ``lb <= x <= ub``.

    Parameters
    ----------
    P, q, G, h, A, b, lb, ub
        Dense or sparse. P is the full symmetric matrix.
    solver : str, optional
        Ignored; it is there so that a call to ``qpsolvers.solve_qp`` needs no change.
    initvals : vector, optional
        A guess at ``x``.
    verbose, **options
        As in `sparseqp.Settings`.

    Returns
    -------
    ndarray or None
        The solution, or None for any status but optimal. `sparseqp.solve` tells which.

    Examples
    --------
    >>> solve_qp([[2, 0], [0, 2]], [-2, -6], G=[[1, 1]], h=[3]).round(6)
    array([0.5, 2.5])
    """
    q = as_finite_vector("q", q)
    rows = stack(len(q), G=G, h=h, A=A, b=b)
    problem = Problem(P, q, rows.A, rows.l, rows.u, lb, ub)
    if initvals is not None:
        x = as_finite_vector("initvals", initvals, problem.n, ", one for each variable")
        options["start"] = x, None, None
    result = solve(problem, verbose=verbose, **options)
    return result.x if result.status == Status.OPTIMAL else None


def solve_ls(
    R: Any,
    s: Any,
    G: Any = None,
    h: Any = None,
    A: Any = None,
    b: Any = None,
    lb: Any = None,
    ub: Any = None,
    W: Any = None,
    solver: str | None = None,
    initvals: Any = None,
    verbose: bool = False,
    sparse_conversion: bool | None = None,
    **options: Any,
) -> Vector | None:
    """Minimise ``1/2 (Rx - s)'W(Rx - s)`` subject to ``Gx <= h``, ``Ax = b``, ``lb <= x <= ub``.

    The residuals become variables, so ``R'R``, which one dense row would fill, is never formed.

    Parameters
    ----------
    R, s
        The model and the observations.
    W : matrix or vector, optional
        Symmetric positive semidefinite weights, or their diagonal. The identity by default.
    sparse_conversion : bool, optional
        Ignored, as ``solver`` is. The rest, and the return value, are as in `solve_qp`.

    Examples
    --------
    >>> solve_ls([[1, 0], [0, 1], [1, 1]], [1, 2, 6], ub=[9, 2]).round(6)
    array([2.5, 2. ])
    """
    R = as_matrix("R", R)
    k, n = R.shape
    per_row, per_column = ", one for each row of R", ", one for each column of R"
    s = as_finite_vector("s", s, k, per_row)
    if W is None or (W if sp.issparse(W) else as_floats("W", W)).ndim < 2:
        W = sp.diags_array(as_finite_vector("W", 1 if W is None else W, k, per_row))
    W = as_matrix("W", W)
    if W.shape != (k, k):
        raise InputError(f"W has shape {W.shape}, but needs ({k}, {k}) to match the rows of R")
    if initvals is not None:
        x = as_finite_vector("initvals", initvals, n, per_column)
        initvals = np.r_[x, R @ x - s]
    rows = stack(n, G=G, h=h, A=A, b=b)
    lifted = sp.block_array([[rows.A, None], [R, -sp.eye_array(k)]], format="csr")
    limits, split, free = np.r_[rows.u, s], rows.inequalities, np.full(k, np.inf)
    solution = solve_qp(
        sp.block_diag([sp.csc_array((n, n)), (W + W.T) / 2]),
        np.zeros(n + k),
        G=lifted[:split],
        h=limits[:split],
        A=lifted[split:],
        b=limits[split:],
        lb=np.r_[as_limits("lb", lb, n, per_column, -np.inf), -free],
        ub=np.r_[as_limits("ub", ub, n, per_column, np.inf), free],
        initvals=initvals,
        verbose=verbose,
        **options,
    )
    return None if solution is None else solution[:n]
