"""The forms that a Newton system tries, in turn."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from math import inf

import numpy as np

from sparseqp.linalg.backends import cholmod
from sparseqp.linalg.backends.embedded import factor_threads
from sparseqp.linalg.backends.factor import UPDATABLE
from sparseqp.linalg.backends.ordering import analyse, dissected
from sparseqp.linalg.forms._assembly import augmented_triangle
from sparseqp.linalg.forms.augmented import Augmented
from sparseqp.linalg.forms.dense.form import Dense
from sparseqp.linalg.forms.form import Form
from sparseqp.linalg.forms.updating import UpdatedAugmented, UpdatedNormal
from sparseqp.linalg.limits.memory import allowed_bytes, amount
from sparseqp.linalg.planning.dense import all_variables, dense_plan, is_small_and_full
from sparseqp.linalg.planning.iteration import iterative_forms
from sparseqp.linalg.planning.networks import cheaper_by_networks
from sparseqp.linalg.planning.plans import Plan, Planner, augmented_plan, normal_plan, planner_for
from sparseqp.model.arrays import Matrix, entry_columns
from sparseqp.model.clock import announce
from sparseqp.model.problem import Problem
from sparseqp.model.settings import Settings

LESS_MEMORY = 3.0  # the largest factor by which another form and order may beat the forecast
LESS_TIME = 1.5  # the usual one
# Iteration is tried where a factorization and its solves are forecast to take more nanoseconds
# than this, and than this for each entry of the matrix.
SLOW, SLOW_ENTRY = 5e8, 4e3
THREAD_GAINS = 1.0, 1.6, 2.0  # that a large factorization can count on, with 1, 2, or more threads
NOTHING_TO_PLAN = 1000  # entries, rows and variables: a choice would take longer than it saves
NORMAL_BUDGET = 3.0  # updatable normal equations may cost this multiple of the augmented system


def forms_for(
    P: Matrix, A: Matrix, settings: Settings, problem: Problem | None = None
) -> Iterator[Form]:
    """The form to use, and then those to fall back on.

    Networks are sought only with the ``problem`` of these matrices, which tells its equations.
    """
    (m, n), entries = A.shape, len(P.data) + len(A.data)
    if settings.memory_limit is None and settings.linear_solver != "iterative":
        if settings.linear_solver == "auto" and is_small_and_full(m, n, entries):
            return _dense_then_augmented(P, A, m, n)
        if entries + m + n < NOTHING_TO_PLAN:
            return iter([_unplanned(P, A, settings.linear_solver)])
    limit = allowed_bytes(settings.memory_limit, settings.linear_solver)
    if settings.linear_solver == "iterative":
        return _iterative(P, A, limit, "")
    return _direct_if_possible(P, A, limit, settings.linear_solver, problem)


def _unplanned(P: Matrix, A: Matrix, back_end: str) -> Form:
    start, index, values = augmented_triangle(P, A)
    return Augmented(P, A, analyse(start, index), back_end, values)


def _dense_then_augmented(P: Matrix, A: Matrix, m: int, n: int) -> Iterator[Form]:
    yield Dense(P, A, all_variables(m, n))
    yield _unplanned(P, A, "auto")


def updatable_forms(P: Matrix, A: Matrix, settings: Settings) -> Iterator[Form]:
    """Normal equations for a diagonal P, then the augmented system, then the usual forms."""
    wanted = cholmod.available() and settings.linear_solver != "embedded"
    if wanted and not calls_for_iteration(P, A, settings):
        whole = replace(augmented_plan(P, A), build=partial(UpdatedAugmented, P, A))
        normal, limit = None, allowed_bytes(settings.memory_limit, settings.linear_solver)
        if np.array_equal(P.indices, entry_columns(P)):
            normal = normal_plan(P, A, NORMAL_BUDGET * whole.cost, kind=UpdatedNormal)
        for plan in filter(None, [normal, whole]):
            analysis = dissected(plan.analysis)  # thousands of steps repay any ordering
            if analysis.factor_bytes <= limit:
                yield replace(plan, analysis=analysis).form(UPDATABLE)
    yield from forms_for(P, A, settings)


def calls_for_iteration(P: Matrix, A: Matrix, settings: Settings) -> bool:
    """Whether a factor is ruled out or in doubt, for those who would make one their own way."""
    limit = allowed_bytes(settings.memory_limit, settings.linear_solver)
    if settings.linear_solver == "iterative" or limit == inf:
        return settings.linear_solver == "iterative"
    forecast = Planner(P, A, limit).forecast()
    if settings.linear_solver == "auto":
        return is_burden(P, A, forecast, limit)
    return forecast.analysis.factor_bytes > limit


def is_burden(P: Matrix, A: Matrix, plan: Plan, limit: float) -> bool:
    """Whether a plan's factor exceeds the memory limit, or is likely slower than iteration."""
    return plan.analysis.factor_bytes > limit or _is_slow(P, A, plan)


def _direct_if_possible(
    P: Matrix, A: Matrix, limit: float, back_end: str, problem: Problem | None
) -> Iterator[Form]:
    if back_end == "auto" and (dense := dense_plan(P, A, limit)):
        yield dense.form(P, A)
    planner = planner_for(P, A, limit)
    forecast, reason = planner.forecast(), ""
    if problem and back_end == "auto" and (blocks := cheaper_by_networks(problem, forecast, limit)):
        yield _explained(blocks.form(back_end), "")
    size = forecast.analysis.factor_bytes
    if size <= LESS_MEMORY * limit:
        if back_end == "auto" and _is_slow(P, A, forecast):
            reason = f"iterative solves, because a factor of about {amount(size)} would be slower"
            yield from _iterative(P, A, limit, reason, _shared_cost(forecast) / LESS_TIME)
            reason = "factorizations, because iterative solves were tried and proved slower"
        plans = planner.ranked_plans()
        best = next(plans)
        if (size := best.analysis.factor_bytes) <= limit:
            for plan in chain([best], plans):
                if plan.analysis.factor_bytes <= limit:
                    yield _explained(plan.form(back_end), reason) if reason else plan.form(back_end)
            return
    excess = f"a factor of about {amount(size)} would exceed the memory limit of {amount(limit)}"
    yield from _iterative(P, A, limit, f"iterative solves, because {excess}")


def _is_slow(P: Matrix, A: Matrix, plan: Plan) -> bool:
    return plan.cost > max(SLOW, SLOW_ENTRY * (P.nnz / 2 + A.nnz + sum(A.shape)))


def _shared_cost(plan: Plan) -> float:
    """Iteration runs on one thread, so it has to beat a factorization on all of them."""
    return plan.cost / THREAD_GAINS[min(factor_threads(plan.analysis), len(THREAD_GAINS)) - 1]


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
