"""SciPy's ``linprog``."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from sparseqp.interfaces.rows import stack
from sparseqp.model import InputError, Problem, Result, Settings, Status
from sparseqp.model.arrays import Vector
from sparseqp.model.inputs import as_finite_vector, as_floats
from sparseqp.model.settings import OPTIONS
from sparseqp.solver import solve

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

SCIPY_METHODS = ("highs", "highs-ds", "highs-ipm", "interior-point", "revised simplex", "simplex")
SCIPY_OPTIONS = {"maxiter": "max_iter", "disp": "verbose"}
SCIPY_TOLERANCES = (
    "tol",
    "primal_feasibility_tolerance",
    "dual_feasibility_tolerance",
    "ipm_optimality_tolerance",
)
STATUS_CODES = {
    Status.OPTIMAL: 0,
    Status.ITERATION_LIMIT: 1,
    Status.TIME_LIMIT: 1,
    Status.INTERRUPTED: 1,
    Status.INFEASIBLE: 2,
    Status.UNBOUNDED: 3,
}
NUMERICAL_TROUBLE = 4


def linprog(
    c: Any,
    A_ub: Any = None,
    b_ub: Any = None,
    A_eq: Any = None,
    b_eq: Any = None,
    bounds: Any = (0, None),
    method: str = "auto",
    callback: Callable[[OptimizeResult], object] | None = None,
    options: Mapping[str, Any] | None = None,
    x0: Any = None,
    integrality: Any = None,
) -> OptimizeResult:
    """Minimise ``c'x`` subject to ``A_ub x <= b_ub``, ``A_eq x = b_eq`` and bounds.

    The arguments and the result are those of ``scipy.optimize.linprog``.

    Parameters
    ----------
    c, A_ub, b_ub, A_eq, b_eq
        Dense or sparse.
    bounds : (min, max), a sequence of them, or scipy.optimize.Bounds
        None in a pair is no bound. Variables are nonnegative by default.
    method : str
        One of sparseqp's methods. SciPy's names all mean ``auto``.
    callback : callable, optional
        Called at each iteration with ``nit`` and ``fun``.
    options : dict, optional
        ``maxiter``, ``disp``, SciPy's tolerances, or any field of `sparseqp.Settings`.
        ``crossover`` is on, so that ``x`` is a vertex unless the message says otherwise.
    x0 : vector, optional
        A guess at ``x``.
    integrality : optional
        Must be zero: there are no integer variables.

    Returns
    -------
    scipy.optimize.OptimizeResult
        ``x``, ``fun``, ``slack``, ``con``, ``success``, ``status``, ``message``, ``nit``, and the
        ``residual`` and ``marginals`` of ``ineqlin``, ``eqlin``, ``lower`` and ``upper``.

    Examples
    --------
    >>> result = linprog([-1, -2], A_ub=[[1, 1]], b_ub=[4], bounds=(0, 3))
    >>> result.status, round(result.fun, 6), result.x.round(6)
    (0, -7.0, array([1., 3.]))
    """
    from scipy.optimize import OptimizeResult

    if integrality is not None and as_floats("integrality", integrality).any():
        raise InputError("integrality must be zero: sparseqp.linprog has no integer variables")
    c = as_finite_vector("c", c)
    rows = stack(len(c), A_ub=A_ub, b_ub=b_ub, A_eq=A_eq, b_eq=b_eq)
    problem = Problem(None, c, rows.A, rows.l, rows.u, *_bounds(bounds, len(c)))
    settings = _settings({} if options is None else options)
    settings.setdefault("crossover", True)
    if str(method).lower() not in SCIPY_METHODS:
        settings.setdefault("method", method)
    if x0 is not None:
        x0 = as_finite_vector("x0", x0, problem.n, ", one for each entry of c")
        settings["start"] = x0, None, None
    if callback is not None:
        if not callable(callback):
            raise InputError(f"callback must be a function, not {type(callback).__name__}")

        def report(record: dict[str, float]) -> None:
            callback(OptimizeResult(nit=int(record["iteration"]), fun=record["objective"]))

        settings["callback"] = report
    return _scipy_result(problem, rows.inequalities, solve(problem, **settings))


def _bounds(bounds: Any, n: int) -> tuple[Vector, Vector]:
    if hasattr(bounds, "lb"):
        bounds = np.column_stack([bounds.lb, bounds.ub])
    pairs = as_floats("bounds", () if bounds is None else bounds)  # None in a pair becomes NaN
    if pairs.size == 0:
        pairs = np.array([0, np.inf])
    if pairs.size != 2 and pairs.shape != (n, 2):
        raise InputError(f"bounds has shape {pairs.shape}, but needs one (min, max) pair or {n}")
    pairs = pairs.reshape(-1, 2)
    lb, ub = np.broadcast_to(np.where(np.isnan(pairs), [-np.inf, np.inf], pairs), (n, 2)).T
    # A Problem refuses a bound such as (inf, inf), which SciPy finds infeasible, as it does (1, 0).
    empty = (lb == np.inf) | (ub == -np.inf)
    return np.where(empty, 1, lb), np.where(empty, 0, ub)


def _settings(options: Mapping[str, Any]) -> dict[str, Any]:
    from scipy.optimize import OptimizeWarning

    if not isinstance(options, Mapping):
        raise InputError(f"options must be a dict, not {type(options).__name__}")
    given = {SCIPY_OPTIONS.get(k, k): value for k, value in options.items() if value is not None}
    tolerances = [given.pop(name) for name in SCIPY_TOLERANCES if name in given]
    for tolerance in tolerances:
        Settings(eps_abs=tolerance)
    if tolerances:
        given = dict.fromkeys(("eps_abs", "eps_rel"), min(tolerances)) | given
    if unknown := [str(name) for name in given if name not in OPTIONS]:
        warnings.warn(f"ignoring the options {', '.join(unknown)}", OptimizeWarning, stacklevel=3)
    return {name: value for name, value in given.items() if name in OPTIONS}


def _scipy_result(problem: Problem, split: int, result: Result) -> OptimizeResult:
    from scipy.optimize import OptimizeResult

    # Marginals are the objective's derivatives by the limits: minus our multipliers.
    x, y, z, room = result.x, result.y, result.z, problem.u - problem.A @ result.x
    sides = {
        "ineqlin": (room[:split], -y[:split]),
        "eqlin": (room[split:], -y[split:]),
        "lower": (x - problem.lb, np.maximum(-z, 0)),
        "upper": (problem.ub - x, np.minimum(-z, 0)),
    }
    point = {"x": x, "fun": result.objective, "slack": room[:split], "con": room[split:]}
    no_point = result.status in (Status.INFEASIBLE, Status.UNBOUNDED)
    answer = OptimizeResult(
        dict.fromkeys(point) if no_point else point,
        success=result.status == Status.OPTIMAL,
        status=STATUS_CODES.get(result.status, NUMERICAL_TROUBLE),
        message=": ".join(filter(None, [str(result.status), result.message])),
        nit=result.iterations,
    )
    for name, pair in sides.items():
        residual, marginals = (None, None) if no_point else pair
        answer[name] = OptimizeResult(residual=residual, marginals=marginals)
    return answer
