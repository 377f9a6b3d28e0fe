"""Complementarity problems, and QPs with complementarity constraints or 0-1 variables."""

from sparseqp.complementarity.lcp import solve_horizontal_lcp, solve_lcp
from sparseqp.complementarity.lcp_result import LCPResult
from sparseqp.complementarity.multiobjective import (
    MultiobjectiveResult,
    solve_goal_program,
    solve_over_efficient_set,
)
from sparseqp.complementarity.qpcc import solve_binary_qp, solve_qpcc
from sparseqp.complementarity.qpcc_result import QPCCResult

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
