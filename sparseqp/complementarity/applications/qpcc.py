"""Convex QPs with complementarity constraints or 0-1 variables."""

from collections.abc import Callable
from math import inf
from typing import Any

import numpy as np

from sparseqp.complementarity.branch.tree import Tree
from sparseqp.complementarity.options import SHARED_OPTIONS
from sparseqp.complementarity.penalty.method import PaperOptions, Penalty
from sparseqp.complementarity.search.pairs import (
    Box,
    Pairs,
    binary_pairs,
    complementary_pairs,
    joined,
    zero_products,
)
from sparseqp.complementarity.search.result import QPCCResult
from sparseqp.complementarity.search.state import Search, Stop, proved_bound
from sparseqp.driver.run import Run
from sparseqp.linalg.convexity import check_convex
from sparseqp.linalg.threads import one_blas_thread
from sparseqp.model.errors import InputError
from sparseqp.model.inputs import as_finite_vector
from sparseqp.model.problem import PER_VARIABLE, Problem, checked
from sparseqp.model.result import Status
from sparseqp.model.settings import Settings, check_amount, check_choice

METHODS = ("auto", "penalty", "branch")
TIME_LIMIT = 60.0
PAPER_OPTIONS = ("start", "sigma", "mu0")
# The share of the time left that the penalty method may take. The rest polishes, or branches.
PENALTY_SHARE = {"penalty": 0.9, "auto": 0.5, "branch": 0.1}
NO_POINT = (
    "no complementary point was found, which does not prove that there is none; "
    'method="branch" decides that'
)


def solve_qpcc(
    problem: Problem, C: Any, method: str = "auto", *, binary: Any = (), **options: Any
) -> QPCCResult:
    """Solve a convex QP with the further constraint ``x'Cx = 0``. The problem is NP-hard.

    Parameters
    ----------
    problem : Problem
    C : (n, n) matrix, or list of pairs (i, j)
        Each nonzero ``C[i, j]``, or each pair, asks that ``x[i]`` or ``x[j]`` be zero. No entry
        may be negative, and each paired variable needs a lower bound of 0 or more.
    method : {"auto", "penalty", "branch"}
        ``penalty`` is the local method of Benouahboun and Mansouri. ``branch`` proves a global
        optimum by branch and bound. ``auto`` runs the first and then the second.
    binary : indices or mask, optional
        Variables that must also be 0 or 1.
    time_limit : float or None
        60 seconds by default. At a limit the result has the best point, the bound and the gap.
    node_limit : int, optional
    eps_abs, eps_rel : float
        Optimal means a gap of at most ``eps_abs + eps_rel * |objective|``. Both default to 1e-8.
        Neither the offset nor a huge cost counts towards that scale.
    verbose, callback, linear_solver, memory_limit, threads
        As in `sparseqp.solve`.
    steps : {"adaptive", "paper"}
        Whether the penalty method is safeguarded, or runs as printed.
    start, sigma, mu0 : optional
        For ``steps="paper"``: an interior x, the rate at which mu falls, and the first mu.

    Returns
    -------
    QPCCResult

    Examples
    --------
    >>> problem = Problem(P=[[2, 0], [0, 2]], q=[-2, -4], lb=0)
    >>> result = solve_qpcc(problem, [(0, 1)])
    >>> print(result.status, result.x.round(8))
    optimal [0. 2.]
    """

    def model() -> tuple[Problem, Pairs]:
        bounded, zero_one = binary_pairs(problem, binary)
        return bounded, joined(complementary_pairs(bounded, C), zero_one)

    return solve_pairs(checked(problem), model, method, **options)


def solve_binary_qp(problem: Problem, binary: Any = None, **options: Any) -> QPCCResult:
    """Solve a convex QP or an LP in which some variables must be 0 or 1.

    Parameters
    ----------
    problem : Problem
        A 0-1 variable needs no bounds. Bounds that admit another whole number are refused.
    binary : indices or mask, optional
        The 0-1 variables: all of them by default.
    **options
        Those of `solve_qpcc`, with ``method``.

    Returns
    -------
    QPCCResult

    Examples
    --------
    >>> knapsack = Problem(q=[-6, -5, -4], A=[[4, 3, 2]], u=[5])
    >>> result = solve_binary_qp(knapsack, binary=[0, 1, 2])
    >>> print(result.status, result.objective, result.x)
    optimal -9.0 [0. 1. 1.]
    """
    chosen = range(checked(problem).n) if binary is None else binary
    return solve_pairs(problem, lambda: binary_pairs(problem, chosen), **options)


def solve_pairs(
    problem: Problem,
    model: Callable[[], tuple[Problem, Pairs]],
    method: str = "auto",
    **options: Any,
) -> QPCCResult:
    """The way in for every application: within one run, build the ``model`` and search it."""
    check_choice("method", method, METHODS)
    for name in options:
        check_choice("an option", name, ("node_limit", *SHARED_OPTIONS, *PAPER_OPTIONS))
    if (node_limit := options.pop("node_limit", None)) is not None:
        check_amount("node_limit", node_limit, whole=True)
    paper = _paper_options(problem, method, options)
    run = Run(Settings(**{"time_limit": TIME_LIMIT, **options}))
    search = Search(problem, zero_products([], []), run)  # the answer if no model gets built
    with run:
        search = Search(*model(), run)
        check_convex(problem, run.settings.memory_limit)
        one_blas_thread.engage()
        try:
            return search.result(_run(search, method, paper, node_limit), method)
        except Stop as stop:
            run.stopped = stop.status
    assert run.stopped is not None
    return search.result(run.stopped, method)


def _paper_options(problem: Problem, method: str, options: dict[str, Any]) -> PaperOptions | None:
    """Take the inputs of the printed algorithm out of the options; None if it is not to run."""
    given = {
        name: value for name in PAPER_OPTIONS if (value := options.pop(name, None)) is not None
    }
    if options.get("steps") != "paper" or method == "branch":
        if given or options.get("steps") == "paper":
            raise InputError(
                f'{", ".join(given) or "steps"} is for method="penalty" with steps="paper"'
            )
        return None
    for name, value in given.items():
        if name == "start":
            given[name] = as_finite_vector(name, value, problem.n, PER_VARIABLE)
        else:
            check_amount(name, value)
            if not 0 < value < inf:
                raise InputError(f"{name} must be positive and finite; got {value!r}")
    return PaperOptions(**given)


def _run(search: Search, method: str, paper: PaperOptions | None, node_limit: int | None) -> Status:
    """Run a method, and return the status to report unless its bound proves more."""
    given = Box(search.problem.lb, search.problem.ub)
    root = search.propagator.shrink(given)
    if root is None:
        search.bound = inf
        return Status.INFEASIBLE
    relaxed = search.solve_within(root)
    search.bound, guess = proved_bound(relaxed), np.nan_to_num(relaxed.x)
    if relaxed.status == Status.INFEASIBLE:
        return Status.INFEASIBLE

    def penalty(box: Box, role: str) -> Penalty:
        return Penalty(search, box, guess, PENALTY_SHARE[role] * search.run.seconds_left)

    if paper and len(search.pairs.undecided(given)):
        penalty(given, method).as_printed(paper)
    else:
        search.try_if_complementary(root, guess)
        if search.bound < search.cutoff and len(search.pairs.undecided(root)):
            if method == "penalty":
                penalty(root, method).thorough()
            elif method == "auto":
                penalty(root, method).safeguarded()
    if method == "penalty":
        return _local_status(search)
    if search.bound < search.cutoff:
        tree = Tree(search, root, lambda box: penalty(box, "branch").safeguarded(logged=False))
        tree.explore(node_limit)
    search.message = "some convex problems could not be solved, so their bounds stay open"
    return Status.NUMERICAL_ERROR if search.x is None else Status.INACCURATE


def _local_status(search: Search) -> Status:
    if search.x is not None:
        return Status.LOCAL_OPTIMUM
    search.message = "; ".join(filter(None, [search.message, NO_POINT]))
    late = search.run.seconds >= search.run.seconds_left  # the steps were cut short
    return Status.TIME_LIMIT if late else Status.ITERATION_LIMIT
