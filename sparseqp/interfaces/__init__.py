"""Other ways in: modelling tools, the calls of qpsolvers and SciPy, and many problems at once."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sparseqp.interfaces.linear import linprog
from sparseqp.interfaces.many import solve_many
from sparseqp.interfaces.quadratic import solve_ls, solve_qp
from sparseqp.model.errors import require

if TYPE_CHECKING:
    from sparseqp.interfaces.cvxpy_solver import CvxpySolver as CvxpySolver
    from sparseqp.interfaces.linopy_solver import solve_linopy as solve_linopy
    from sparseqp.interfaces.pulp_solver import PulpSolver as PulpSolver
    from sparseqp.interfaces.pyomo_solver import PyomoSolver as PyomoSolver

__all__ = ["linprog", "solve_ls", "solve_many", "solve_qp"]
# These are public too. Listing them above would make ``import *`` need their libraries.
_LIBRARIES = {
    "CvxpySolver": "cvxpy",
    "PulpSolver": "pulp",
    "PyomoSolver": "pyomo",
    "solve_linopy": "linopy",
}


def __getattr__(name: str) -> Any:
    if (library := _LIBRARIES.get(name)) is None:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    require(library, library, name)
    return getattr(import_module(f"{__name__}.{library}_solver"), name)
