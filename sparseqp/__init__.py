"""Interior-point methods for large sparse convex QPs and LPs."""

from sparseqp import interfaces
from sparseqp.interfaces import linprog, solve_ls, solve_many, solve_qp
from sparseqp.io.formats import read, write
from sparseqp.model import InputError, Problem, Result, Settings, Status
from sparseqp.model.verification import verify
from sparseqp.solver import Solver, solve
from sparseqp.version import __version__ as __version__

__all__ = [
    "InputError",
    "Problem",
    "Result",
    "Settings",
    "Solver",
    "Status",
    "interfaces",
    "linprog",
    "read",
    "solve",
    "solve_ls",
    "solve_many",
    "solve_qp",
    "verify",
    "write",
]
