"""Whether P is positive semidefinite, up to the rounding of its entries."""

import numpy as np

from sparseqp.linalg.forms import _assembly
from sparseqp.linalg.forms.form import FactorizationError
from sparseqp.linalg.planning.forecast import affordable_plan, allowed_bytes
from sparseqp.linalg.planning.selection import is_burden
from sparseqp.linalg.threads import one_blas_thread
from sparseqp.model.arrays import Matrix, Vector, largest, zeros
from sparseqp.model.errors import InputError
from sparseqp.model.problem import Problem, column_name

# Each diagonal entry may be too small by this share of its row's absolute sum. That is what
# printing a semidefinite matrix to five or six digits can do to it.
FORGIVEN = 1e-5
NOISE = 1e-14  # of the largest entry: all that cancellation leaves of a row that should be zero
CURE = "sparseqp solves convex problems only"


def check_convex(problem: Problem, memory_limit: float | None = None) -> None:
    """Raise `InputError` unless P is positive semidefinite but for rounding."""
    P = problem.P
    if not P.nnz:
        return
    diagonal, row_sums = _assembly.diagonal_and_sums(P, np.ones(problem.n))
    if (2 * diagonal >= row_sums * (1 - FORGIVEN)).all():
        return  # Gershgorin
    floor = NOISE * largest(P.data)
    what = "P is not positive semidefinite"
    if problem.objective_sign < 0:
        what = "the objective to maximise is not concave"
    j = int(diagonal.argmin())
    if diagonal[j] < -floor:
        raise InputError(
            f"{what}: P[{j}, {j}], for {column_name(problem, j)}, is {diagonal[j]:g}; {CURE}"
        )
    # Sums are taken at unit diagonal, so that the verdict does not depend on the variables' units.
    root = np.sqrt(np.maximum(diagonal, floor))
    _, unit_sums = _assembly.diagonal_and_sums(P, 1 / root)
    if not _is_definite(P, FORGIVEN * unit_sums * root + 2 * floor, memory_limit):
        raise InputError(f"{what}: it has a negative eigenvalue beyond rounding; {CURE}")


def _is_definite(P: Matrix, shift: Vector, memory_limit: float | None) -> bool:
    no_rows = zeros(0, len(shift))
    plan = affordable_plan(P, no_rows)
    if plan is None or is_burden(P, no_rows, plan, allowed_bytes(memory_limit)):
        from sparseqp.linalg.iterative.curvature import has_negative_curvature

        return not has_negative_curvature(P, shift)
    try:
        with one_blas_thread.once_engaged():
            plan.form("auto").factor(shift)
    except FactorizationError:
        return False
    return True
