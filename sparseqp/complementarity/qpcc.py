"""Convex QPs with complementarity constraints or 0-1 variables."""

from math import inf
from typing import Any

import numpy as np

from sparseqp.complementarity.branch import Tree
from sparseqp.complementarity.pairs import Box, Pairs, binary_pairs, complementary_pairs, joined
from sparseqp.complementarity.qpcc_result import QPCCResult
from sparseqp.complementarity.search import Search, Stop
from sparseqp.linalg.convexity import check_convex
from sparseqp.linalg.threads import one_blas_thread
from sparseqp.model.errors import InputError
from sparseqp.model.problem import Problem
from sparseqp.model.result import Status
from sparseqp.model.settings import Settings, check_amount, check_choice

TIME_LIMIT = 60.0
SETTINGS = ("eps_abs", "eps_rel", "time_limit", "verbose", "callback", "linear_solver")


def solve_qpcc(problem: Problem, C: Any, *, binary: Any = (), **options: Any) -> QPCCResult:
    """Solve a convex QP with the further constraint ``x'Cx = 0``."""
    problem, zero_one = binary_pairs(checked(problem), binary)
    return solve_pairs(problem, joined(complementary_pairs(problem, C), zero_one), **options)


def solve_binary_qp(problem: Problem, binary: Any = None, **options: Any) -> QPCCResult:
    """Solve a convex QP or an LP in which some variables must be 0 or 1."""
    every = range(checked(problem).n)
    return solve_pairs(*binary_pairs(problem, every if binary is None else binary), **options)


def checked(problem: Problem) -> Problem:
    if not isinstance(problem, Problem):
        raise InputError(f"problem must be a sparseqp.Problem, not {type(problem).__name__}")
    return problem


def solve_pairs(
    problem: Problem, pairs: Pairs, node_limit: int | None = None, **options: Any
) -> QPCCResult:
    for name in options:
        check_choice("an option", name, ("node_limit", *SETTINGS))
    if node_limit is not None:
        check_amount("node_limit", node_limit, whole=True)
    check_convex(problem)
    search = Search(problem, pairs, Settings(**{"time_limit": TIME_LIMIT, **options}))
    try:
        with one_blas_thread, np.errstate(all="ignore"):
            root = search.propagator.shrink(Box(problem.lb, problem.ub))
            if root is None:
                search.bound = inf
            else:
                Tree(search, root, lambda box: None).explore(node_limit)
        status = Status.NUMERICAL_ERROR
    except Stop as stop:
        status = stop.status
    except KeyboardInterrupt:
        status = Status.INTERRUPTED
    return search.result(status, "branch")
