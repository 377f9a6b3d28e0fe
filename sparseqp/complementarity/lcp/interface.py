"""Solve monotone linear complementarity problems, by Zhang and Tapia's method."""

from typing import Any

from sparseqp.complementarity.lcp.problem import horizontal_lcp, standard_lcp
from sparseqp.complementarity.lcp.result import LCPResult
from sparseqp.complementarity.lcp.solver import LcpSolver
from sparseqp.complementarity.options import SHARED_OPTIONS
from sparseqp.driver.run import Run
from sparseqp.model.settings import Settings, check_choice


def solve_lcp(M: Any, q: Any, **options: Any) -> LCPResult:
    """Find ``x >= 0`` with ``w = Mx + q >= 0`` and ``x'w = 0``, or prove that there is none.

    Parameters
    ----------
    M : (n, n) matrix
        Sparse or dense, symmetric or not. It must be monotone: ``x'Mx >= 0`` for every x.
    q : (n,) vector
    **options
        ``eps_abs``, ``eps_rel``, ``time_limit``, ``max_iter``, ``memory_limit``, ``threads``,
        ``verbose``, ``callback``, ``polish``, ``steps`` and ``linear_solver``, as in `Settings`.

    Returns
    -------
    LCPResult
        Its x and w are nonnegative and exactly complementary. The status is ``optimal`` if no entry
        of ``|Mx + q - w|`` exceeds ``eps_abs + eps_rel * scale``, where the scale is the
        smaller of ``max|q|`` and the absolute sum of that row's own terms.

    Raises
    ------
    InputError
        If M is not monotone, or the data or an option are wrong.

    Examples
    --------
    >>> result = solve_lcp([[1, 2], [-2, 1]], [-1, 5])
    >>> print(result.status, result.x.round(8), result.w.round(8))
    optimal [1. 0.] [0. 3.]
    """
    run = Run(_settings(options))
    return LcpSolver(standard_lcp(M, q), run).solve()


def solve_horizontal_lcp(M: Any, N: Any, h: Any, **options: Any) -> LCPResult:
    """Find ``x, w >= 0`` with ``Mx + Nw = h`` and ``x'w = 0``, or prove that there are none.

    Parameters
    ----------
    M, N : (n, n) matrices
        They must be a monotone pair: ``Mu + Nv = 0`` implies ``u'v >= 0``.
    h : (n,) vector
    **options
        As for `solve_lcp`.

    Returns
    -------
    LCPResult

    Examples
    --------
    >>> result = solve_horizontal_lcp([[1, 1], [0, 0]], [[0, 0], [1, -1]], [2, 3])
    >>> print(result.status, result.x.round(8), result.w.round(8))
    optimal [0. 2.] [3. 0.]
    """
    run = Run(_settings(options))
    return LcpSolver(horizontal_lcp(M, N, h), run).solve()


def _settings(options: dict[str, Any]) -> Settings:
    for name in options:
        check_choice("an option of an LCP", name, (*SHARED_OPTIONS, "max_iter", "polish"))
    return Settings(**options)
