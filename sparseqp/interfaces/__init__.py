"""Other ways in: CVXPY, the calls of qpsolvers and SciPy, and many problems at once."""

from typing import TYPE_CHECKING, Any

from sparseqp.interfaces.linear import linprog
from sparseqp.interfaces.many import solve_many
from sparseqp.interfaces.quadratic import solve_ls, solve_qp
from sparseqp.model.errors import require

if TYPE_CHECKING:
    from sparseqp.interfaces.cvxpy_solver import CvxpySolver as CvxpySolver

# CvxpySolver is public too. Listing it would make ``import *`` need CVXPY.
__all__ = ["linprog", "solve_ls", "solve_many", "solve_qp"]


def __getattr__(name: str) -> Any:
    if name != "CvxpySolver":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    require("cvxpy", "cvxpy", name)
    from sparseqp.interfaces.cvxpy_solver import CvxpySolver

    return CvxpySolver
