"""The forms that a Newton system tries, in turn."""

from collections.abc import Iterator
from itertools import chain, islice
from math import inf

from sparseqp.linalg.backends.analysis import FACTOR_BYTES
from sparseqp.linalg.forms.form import Form
from sparseqp.linalg.iterative.choice import iterative_forms
from sparseqp.linalg.limits.memory import allowed_bytes, amount, excess
from sparseqp.linalg.planning.forecast import extrapolated_plan
from sparseqp.linalg.planning.plans import Plan, surveyed_plans
from sparseqp.model.arrays import Matrix
from sparseqp.model.clock import announce
from sparseqp.model.settings import Settings

LESS_MEMORY = 3.0  # the largest factor by which another form and order may beat the forecast
LESS_TIME = 1.5  # the usual one
# Iteration is tried where a factorization and its solves are forecast to take more nanoseconds
# than this, and than this for each entry of the matrix.
SLOW, SLOW_ENTRY = 5e8, 4e3


def forms_for(P: Matrix, A: Matrix, settings: Settings) -> Iterator[Form]:
    """The form to use, and then those to fall back on."""
    limit = allowed_bytes(settings.memory_limit, settings.linear_solver)
    if settings.linear_solver == "iterative":
        return _iterative(P, A, limit, "")
    return _direct_if_possible(P, A, limit, settings.linear_solver)


def last_resorts(P: Matrix, A: Matrix, settings: Settings) -> Iterator[Form]:
    """The forms for when none of the others can be factored."""
    if settings.linear_solver == "auto":
        reason = "iterative solves, because the factorizations kept failing"
        yield from _iterative(P, A, allowed_bytes(settings.memory_limit), reason)


def calls_for_iteration(P: Matrix, A: Matrix, settings: Settings) -> bool:
    """Whether a factor is ruled out or in doubt, for those who would make one their own way."""
    limit = allowed_bytes(settings.memory_limit, settings.linear_solver)
    if settings.linear_solver == "iterative" or limit == inf:
        return settings.linear_solver == "iterative"
    forecast = extrapolated_plan(P, A) or next(surveyed_plans(P, A, limit / FACTOR_BYTES))
    if settings.linear_solver == "auto":
        return is_burden(P, A, forecast, limit)
    return forecast.analysis.factor_bytes > limit


def is_burden(P: Matrix, A: Matrix, plan: Plan, limit: float) -> bool:
    """Whether a plan's factor exceeds the memory limit, or is likely slower than iteration."""
    return plan.analysis.factor_bytes > limit or _is_slow(P, A, plan)


def _direct_if_possible(P: Matrix, A: Matrix, limit: float, back_end: str) -> Iterator[Form]:
    plans = surveyed_plans(P, A, limit / FACTOR_BYTES)
    guess = extrapolated_plan(P, A) if back_end == "auto" or limit < inf else None
    forecast, reason = guess or next(plans), ""
    size = forecast.analysis.factor_bytes
    # To look closer at a mere guess is to allocate the factor.
    if size <= (limit if guess else LESS_MEMORY * limit):
        if back_end == "auto" and _is_slow(P, A, forecast):
            reason = f"iterative solves, because a factor of about {amount(size)} would be slower"
            yield from _iterative(P, A, limit, reason, forecast.cost / LESS_TIME)
            reason = "factorizations, because iterative solves were tried and proved slower"
        best = next(islice(plans, 1 if guess else 0, None))
        if (size := best.analysis.factor_bytes) <= limit:
            for plan in chain([best], plans):
                if plan.analysis.factor_bytes <= limit:
                    yield _explained(plan.form(back_end), reason) if reason else plan.form(back_end)
            return
    yield from _iterative(P, A, limit, f"iterative solves, because {excess(size, limit)}")


def _is_slow(P: Matrix, A: Matrix, plan: Plan) -> bool:
    return plan.cost > max(SLOW, SLOW_ENTRY * (P.nnz / 2 + A.nnz + sum(A.shape)))


def _iterative(
    P: Matrix, A: Matrix, limit: float, reason: str, allowance: float = inf
) -> Iterator[Form]:
    for form in iterative_forms(P, A, limit):
        form.allowance = allowance
        yield _explained(form, reason)
        if form.overspent:
            return


def _explained(form: Form, reason: str) -> Form:
    form.reason = reason
    announce(f"{reason}\nlinear solver: {form.name}".strip())
    return form
