"""Complementarity problems, and QPs with complementarity constraints or 0-1 variables."""

from sparseqp.complementarity.qpcc import solve_binary_qp, solve_qpcc
from sparseqp.complementarity.qpcc_result import QPCCResult

__all__ = ["QPCCResult", "solve_binary_qp", "solve_qpcc"]
