"""Complementarity problems, and QPs with complementarity constraints or 0-1 variables."""

from sparseqp.complementarity.applications.multiobjective import (
    MultiobjectiveResult,
    solve_goal_program,
    solve_over_efficient_set,
)
from sparseqp.complementarity.applications.qpcc import solve_binary_qp, solve_qpcc
from sparseqp.complementarity.lcp.interface import solve_horizontal_lcp, solve_lcp
from sparseqp.complementarity.lcp.result import LCPResult
from sparseqp.complementarity.search.result import QPCCResult

__all__ = [
    "LCPResult",
    "MultiobjectiveResult",
    "QPCCResult",
    "solve_binary_qp",
    "solve_goal_program",
    "solve_horizontal_lcp",
    "solve_lcp",
    "solve_over_efficient_set",
    "solve_qpcc",
]
