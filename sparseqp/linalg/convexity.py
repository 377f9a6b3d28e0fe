"""Whether P is positive semidefinite, up to the rounding of its entries."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from math import inf

import numpy as np

from sparseqp.linalg.backends.analysis import Analysis
from sparseqp.linalg.backends.factor import make_factor
from sparseqp.linalg.errors import FactorizationError
from sparseqp.linalg.forms import _assembly
from sparseqp.linalg.iterative.curvature import least_curvature
from sparseqp.linalg.limits.memory import allowed_bytes
from sparseqp.linalg.planning.dense import dense_plan
from sparseqp.linalg.planning.plans import augmented_plan
from sparseqp.linalg.planning.selection import is_burden
from sparseqp.linalg.threads import one_blas_thread
from sparseqp.model.arrays import Matrix, Vector, largest, zeros
from sparseqp.model.compiled.matrices import is_plainly_convex
from sparseqp.model.errors import InputError
from sparseqp.model.problem import Problem, column_name

# A diagonal entry may be too small by these shares of its row's absolute sum: the first from
# computing and factoring P in float64, and the second from printing it to five or six digits.
COMPUTED, FORGIVEN = 1e-12, 1e-5
CANCELLED = 1e-14  # of the largest entry: all that cancellation leaves of a row that should be zero
NEGLIGIBLE = 2e-10  # CVXPY accepts an eigenvalue of -1e-10, and hands over twice its matrix
CURE = "sparseqp solves convex problems only"


def check_convex(problem: Problem, memory_limit: float | None = None, warn: bool = True) -> str:
    """Raise `InputError` unless P is positive semidefinite but for rounding.

    If that takes more than the rounding of float64, warn and return the warning; else return "".
    """
    P = problem.P
    if is_plainly_convex(P, COMPUTED):
        return ""
    diagonal = _assembly.diagonal_and_sums(P, np.ones(problem.n))[0]
    peak = largest(P.data)
    noise = CANCELLED * peak
    floor = max(noise, min(NEGLIGIBLE, FORGIVEN * peak))
    what = "P is not positive semidefinite"
    if problem.objective_sign < 0:
        what = "the objective to maximise is not concave"
    j = int(diagonal.argmin())
    if diagonal[j] < -floor:
        raise InputError(
            f"{what}: P[{j}, {j}], for {column_name(problem, j)}, is {diagonal[j]:g}; {CURE}"
        )
    # Sums are taken at unit diagonal, so that the verdict does not depend on the variables' units.
    root = np.sqrt(np.maximum(diagonal, noise))
    sums = root * _assembly.diagonal_and_sums(P, 1 / root)[1]
    allowance = FORGIVEN * sums + 2 * np.where(diagonal > noise, noise, floor)
    with one_blas_thread.once_engaged():
        share = _share_needed(P, COMPUTED * sums + 2 * noise, allowance, memory_limit)
    if share > 1:
        raise InputError(f"{what}: it has a negative eigenvalue beyond rounding; {CURE}")
    if share <= COMPUTED / FORGIVEN and diagonal[j] >= -noise:
        return ""
    note = (
        f"{what}, but within {FORGIVEN:g} of that, and is taken for rounded data: "
        "the answer may be a stationary point that is not the optimum"
    )
    if warn:
        warnings.warn(note, stacklevel=2)
    return note


def _share_needed(P: Matrix, noise: Vector, allowance: Vector, memory_limit: float | None) -> float:
    """How much of the allowance P needs on its diagonal to be definite; 0 if the noise will do."""
    no_rows, limit = zeros(0, len(noise)), allowed_bytes(memory_limit)
    factor: Callable[[Vector], None]
    if dense := dense_plan(P, no_rows, limit):
        factor = dense.form(P, no_rows, strict=True).factor
    elif is_burden(P, no_rows, plan := augmented_plan(P, no_rows), limit):
        return -least_curvature(P, allowance)
    else:
        factor = _sparse_factor(P, plan.analysis)
    for share, shift in ((0.0, noise), (1.0, allowance)):
        with suppress(FactorizationError):
            factor(shift)
            return share
    return inf


def _sparse_factor(P: Matrix, analysis: Analysis) -> Callable[[Vector], None]:
    """A function that factors P plus a diagonal, and refuses to repair a pivot."""
    factor = make_factor(analysis, P.shape[0])
    start, _, values = _assembly.augmented_triangle(P, zeros(0, P.shape[0]))
    diagonal = values[start[:-1]]

    def factor_shifted(shift: Vector) -> None:
        values[start[:-1]] = diagonal + shift
        factor.factor(values)
        if factor.repairs:
            raise FactorizationError("a pivot is lost in rounding")

    return factor_shifted
