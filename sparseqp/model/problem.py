"""The convex quadratic program."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np

from sparseqp.model.arrays import Matrix, Vector, canonical, csc, native, zeros
from sparseqp.model.compiled.matrices import is_symmetric, largest, mean_with_transpose
from sparseqp.model.errors import InputError
from sparseqp.model.inputs import as_finite_vector, as_limits, as_matrix, as_names

DATA = ("P", "q", "A", "l", "u", "lb", "ub", "offset")
PER_ROW, PER_VARIABLE = ", one for each row of A", ", one for each variable"
SYMMETRY_TOLERANCE = 1e-9  # relative; products such as R'R differ from their transpose by less


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Problem:
    """Minimise ``1/2 x'Px + q'x + offset`` subject to ``l <= Ax <= u`` and ``lb <= x <= ub``.

    The data are checked and copied. Matrices may be sparse in any format, dense or lists.

    Parameters
    ----------
    P : (n, n) matrix, optional
        Symmetric positive semidefinite, with both triangles. Leave it out for an LP.
    q : (n,) vector
    A : (m, n) matrix, optional
    l, u : (m,) vectors or scalars, optional
        Limits on the rows. A missing limit is infinite, as is any of size 1e20 or more.
    lb, ub : (n,) vectors or scalars, optional
        Bounds on the variables, which are free by default.
    offset : float
    name, row_names, column_names : optional
        Used in files and reports.
    objective_sign : {1, -1}
        Results report the minimised value times this. To maximise ``f``, pass the data of ``-f``
        and -1, as `sparseqp.read` does for a file that says ``OBJSENSE MAX``.

    Examples
    --------
    >>> Problem(P=[[2, 0], [0, 2]], q=[-2, -5], A=[[1, 1]], u=[2], lb=0)
    <Problem: QP with 2 variables, 1 rows, 2 nonzeros in A and 2 in P>
    """

    P: Matrix
    q: Vector
    A: Matrix
    l: Vector
    u: Vector
    lb: Vector
    ub: Vector
    offset: float
    name: str
    row_names: tuple[str, ...] | None
    column_names: tuple[str, ...] | None
    objective_sign: int

    def __init__(
        self,
        P: Any = None,
        q: Any = None,
        A: Any = None,
        l: Any = None,
        u: Any = None,
        lb: Any = None,
        ub: Any = None,
        offset: float = 0.0,
        *,
        name: str = "",
        row_names: Sequence[str] | None = None,
        column_names: Sequence[str] | None = None,
        objective_sign: int = 1,
    ) -> None:
        if q is None:
            raise InputError("q, the linear cost, is required; pass zeros if there is none")
        if objective_sign not in (1, -1):
            raise InputError(f"objective_sign must be 1 or -1, not {objective_sign!r}")
        q = as_finite_vector("q", q)
        n = len(q)
        A = zeros(0, n) if A is None else as_matrix("A", A, n)
        m = A.shape[0]
        self.__dict__.update(
            P=zeros(n, n) if P is None else _hessian(P, n),
            q=q,
            A=A,
            l=as_limits("l", l, m, PER_ROW, -inf),
            u=as_limits("u", u, m, PER_ROW, inf),
            lb=as_limits("lb", lb, n, PER_VARIABLE, -inf),
            ub=as_limits("ub", ub, n, PER_VARIABLE, inf),
            offset=_as_offset(offset),
            name=str(name),
            row_names=as_names("row_names", row_names, m),
            column_names=as_names("column_names", column_names, n),
            objective_sign=int(objective_sign),
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        for name in ("q", "l", "u", "lb", "ub"):
            self.__dict__[name] = native(state[name])
        for name in ("P", "A"):
            matrix = state[name]
            arrays = native(matrix.data), native(matrix.indices), native(matrix.indptr)
            self.__dict__[name] = csc(*arrays, matrix.shape)

    @property
    def n(self) -> int:
        """The number of variables."""
        return len(self.q)

    @property
    def m(self) -> int:
        """The number of rows."""
        return len(self.l)

    def __repr__(self) -> str:
        kind, hessian = ("QP", f" and {self.P.nnz:,} in P") if self.P.nnz else ("LP", "")
        return (
            f"<Problem{' ' * bool(self.name)}{self.name}: {kind} with {self.n:,} variables, "
            f"{self.m:,} rows, {self.A.nnz:,} nonzeros in A{hessian}>"
        )


def checked(problem: Problem) -> Problem:
    """The argument itself, or an `InputError` if it is not a `Problem`."""
    if not isinstance(problem, Problem):
        raise InputError(
            f"problem must be a sparseqp.Problem, not {type(problem).__name__}; "
            "sparseqp.read makes one from a file"
        )
    return problem


def derived(problem: Problem, **changes: Any) -> Problem:
    """A nameless variant of a problem, from canonical data that are neither checked nor copied."""
    variant = object.__new__(Problem)
    variant.__dict__.update(problem.__dict__, row_names=None, column_names=None)
    variant.__dict__.update(changes)
    return variant


def updated(problem: Problem, changes: dict[str, Any]) -> Problem:
    """A problem with some of its data replaced. The matrices that stay are shared."""
    if "P" not in changes and "A" not in changes:
        new = object.__new__(Problem)
        new.__dict__.update(problem.__dict__)
        for name, value in changes.items():
            new.__dict__[name] = _as_part(name, value, len(problem.q), len(problem.l))
        return new
    new = Problem(**{name: getattr(problem, name) for name in DATA} | changes)
    new.__dict__.update(
        {name: getattr(problem, name) for name in ("P", "A") if name not in changes},
        name=problem.name,
        objective_sign=problem.objective_sign,
        row_names=problem.row_names if new.m == problem.m else None,
        column_names=problem.column_names if new.n == problem.n else None,
    )
    return new


def _as_part(name: str, value: Any, n: int, m: int) -> Any:
    if name == "offset":
        return _as_offset(value)
    if name == "q":
        return as_finite_vector(name, value, n, PER_VARIABLE)
    size, sized_by = (m, PER_ROW) if name in ("l", "u") else (n, PER_VARIABLE)
    return as_limits(name, value, size, sized_by, -inf if name[0] == "l" else inf)


def _as_offset(value: Any) -> float:
    plain = type(value) in (float, int) and abs(value) < 1e308
    return float(value if plain else as_finite_vector("offset", value, 1)[0])


def stacked_limits(problem: Problem) -> tuple[Vector, Vector]:
    """The lower and the upper limits of (x, Ax)."""
    return np.concatenate([problem.lb, problem.l]), np.concatenate([problem.ub, problem.u])


def row_name(problem: Problem, index: int) -> str:
    return problem.row_names[index] if problem.row_names else f"r{index}"


def column_name(problem: Problem, index: int) -> str:
    return problem.column_names[index] if problem.column_names else f"x{index}"


def _hessian(values: Any, n: int) -> Matrix:
    P = as_matrix("P", values, n)
    if P.shape != (n, n):
        raise InputError(f"P has shape {P.shape}, but needs ({n}, {n}) to match q")
    if is_symmetric(P):
        return P
    root, floor = np.sqrt(np.abs(P.diagonal())), 1e-15 * largest(P.data)
    if P.nnz == n * n:
        mean = mean_with_transpose(P.data, root, SYMMETRY_TOLERANCE, floor)
        if mean is not None and mean.all():
            return csc(mean, P.indices, P.indptr, P.shape)
    difference = (P - P.T).tocoo()
    rounding = SYMMETRY_TOLERANCE * root[difference.row] * root[difference.col]
    excess = np.abs(difference.data) - rounding - floor
    if excess.max() <= 0:
        return canonical((P + P.T) / 2)
    i, j = int(difference.row[excess.argmax()]), int(difference.col[excess.argmax()])
    entries = P.tocoo()
    one_triangle = (entries.row >= entries.col).all() or (entries.row <= entries.col).all()
    cure = (
        "it holds one triangle; pass the full matrix, P + P.T - diag(P)"
        if one_triangle
        else "pass (P + P.T) / 2 if that is what you mean"
    )
    raise InputError(
        f"P is not symmetric: P[{i}, {j}] is {P[i, j]:g} but P[{j}, {i}] is {P[j, i]:g}; {cure}"
    )
