"""Choose the form and the ordering from symbolic estimates of their cost, in nanoseconds."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import partial
from math import inf

import numpy as np

from sparseqp.linalg.backends.analysis import FACTOR_BYTES, Analysis
from sparseqp.linalg.backends.ordering import analyse, dissected
from sparseqp.linalg.costs import COST
from sparseqp.linalg.forms import _assembly
from sparseqp.linalg.forms.augmented import Augmented
from sparseqp.linalg.forms.border import Bordered, Split
from sparseqp.linalg.forms.form import Form
from sparseqp.linalg.forms.reduced import Condensed, Normal, Reduced
from sparseqp.linalg.limits.timing import Begun, require_time
from sparseqp.linalg.threads import helpers_allowed
from sparseqp.model.arrays import Indices, Mask, Matrix


@dataclass(frozen=True)
class Planning:
    """The rules of thumb behind a plan, tuned on the Maros-Meszaros and Netlib sets."""

    solves: int = 4  # in an iteration
    iterations: int = 15  # over which a better plan has to repay its analysis
    widest_border: int = 40
    small: int = 500  # nonzeros of A, up to which the augmented form has the least overhead
    side_by_side: int = 10_000  # nonzeros of A, from which an ordering repays a thread of its own
    quick_look: float = 100.0  # for each nonzero of A: a reduced form this cheap is analysed first
    # A plan's cost counts this many times. LDL' of the whole cannot run on supernodal CHOLMOD, and
    # with no P beside it, A' inverse(W) A swamps h and needs much refinement.
    augmented_handicap: float = 1.3
    condensed_lp_handicap: float = 2.0


PLANNING = Planning()
Ordering = Callable[[Indices, Indices], Analysis]


@dataclass(frozen=True)
class Plan:
    """A form that could be built, and what it would cost beyond its sparse factor."""

    build: Callable[[Analysis, str], Form]
    analysis: Analysis
    assembly: float = 0.0
    products: float = 0.0
    border: int = 0
    handicap: float = 1.0

    @property
    def solve_cost(self) -> float:
        pivots = COST.pivot * len(self.analysis.order)
        return COST.solve_entry * self.analysis.nonzeros + pivots + self.products + 1

    @property
    def factor_cost(self) -> float:
        sparse = self.analysis.supernodal_cost + COST.pivot * len(self.analysis.order)
        return sparse + self.assembly + self.border * self.solve_cost

    @property
    def cost(self) -> float:
        return self.factor_cost + PLANNING.solves * self.solve_cost

    def form(self, linear_solver: str) -> Form:
        form = self.build(self.analysis, linear_solver)
        form.effort = self.factor_cost / self.solve_cost
        return form


class Planner:
    """The plans for one system, each analysed only when it is needed, within a memory budget."""

    def __init__(self, P: Matrix, A: Matrix, budget_bytes: float) -> None:
        self._P, self._A, self._most_entries = P, A, budget_bytes / FACTOR_BYTES
        quick = PLANNING.quick_look * A.nnz
        self._augmented: Callable[[], Plan] = partial(augmented_plan, P, A)
        self._normal = normal = None
        self._early_condensed: Begun[Plan | None] | None = None
        if A.nnz > PLANNING.small:
            limits = quick, self._most_entries
            self._normal = normal = normal_plan(P, A, *limits, order=self._order_beside_augmented)
            if P.nnz and not normal and repays_a_thread(A):  # then this is the only rival of K
                self._early_condensed = Begun(partial(condensed_plan, P, A, *limits))
        is_enough = normal and self._is_sparse(normal.analysis.index) and not normal.border
        self._first = normal if normal and is_enough else self._augmented()

    def _is_sparse(self, index: Indices) -> bool:
        """Whether normal equations are so sparse that ordering K could not do much better."""
        return len(index) <= 2 * (self._A.nnz + self._A.shape[0])

    def _order_beside_augmented(self, start: Indices, index: Indices) -> Analysis:
        """Analyse the normal equations, and K on another thread if the two will compete."""
        if not self._is_sparse(index) and repays_a_thread(self._A):
            self._augmented = Begun(self._augmented).result
        return analyse(start, index)

    def forecast(self) -> Plan:
        """The plan that is analysed first, whose cost stands for that of factoring at all."""
        return self._first

    def ranked_plans(self) -> Iterator[Plan]:
        """The cheapest plan, and then those to fall back on."""
        if self._first is self._normal:
            yield best_ordered(self._first)
            yield best_ordered(augmented_plan(self._P, self._A))
            return
        augmented, normal, condensed = self._first, self._normal, None
        if _repays_more_forms(augmented.analysis):
            normal = normal or self._normal_within(augmented.cost)
            budget = 2 * min(augmented.cost, normal.cost if normal else inf)
            condensed = self._condensed_within(budget)
        plans = filter(None, [augmented, normal, condensed])
        first = min(plans, key=lambda plan: plan.cost * plan.handicap)
        yield best_ordered(first)
        # What follows is asked for because of lost digits, and the condensed form loses the most.
        if first is not augmented:
            yield best_ordered(augmented)
        if first is not normal and (
            normal := normal or self._normal_within(5 * augmented.cost + 1e7)
        ):
            yield best_ordered(normal)

    @contextmanager
    def in_charge(self) -> Iterator[None]:
        """Inside, `planner_for` gives this planner for its matrices, which spares an analysis."""
        token = _in_charge.set(self)
        try:
            yield
        finally:
            _in_charge.reset(token)

    def _normal_within(self, budget: float) -> Plan | None:
        return normal_plan(self._P, self._A, budget, self._most_entries)

    def _condensed_within(self, budget: float) -> Plan | None:
        early = self._early_condensed.result() if self._early_condensed else None
        return early or condensed_plan(self._P, self._A, budget, self._most_entries)


_in_charge: ContextVar[Planner | None] = ContextVar("in_charge", default=None)


def repays_a_thread(A: Matrix) -> bool:
    """Whether planning for A may and should have a thread of its own, beside other work."""
    return A.nnz > PLANNING.side_by_side and helpers_allowed(1) > 0


def planner_for(P: Matrix, A: Matrix, budget_bytes: float) -> Planner:
    known = _in_charge.get()
    return known if known and known._P is P and known._A is A else Planner(P, A, budget_bytes)


def _repays_more_forms(analysis: Analysis) -> bool:
    """Whether saving a third of the factorizations would pay for another analysis."""
    saving = PLANNING.iterations * analysis.supernodal_cost / 3
    return saving > COST.analysis + COST.amd_entry * len(analysis.index)


def best_ordered(plan: Plan) -> Plan:
    """METIS saves flops and few nonzeros, so it is tried once the flops cost as much as it does."""
    at_stake = PLANNING.iterations * COST.flop * plan.analysis.flops
    if at_stake < COST.analysis + COST.metis_entry * len(plan.analysis.index):
        return plan
    return replace(plan, analysis=dissected(plan.analysis))


def augmented_plan(P: Matrix, A: Matrix) -> Plan:
    start, index, _ = _assembly.augmented_triangle(P, A)
    return Plan(
        partial(Augmented, P, A), analyse(start, index), handicap=PLANNING.augmented_handicap
    )


def normal_plan(
    P: Matrix,
    A: Matrix,
    budget: float,
    most_entries: float = inf,
    kind: type[Normal] = Normal,
    order: Ordering = analyse,
) -> Plan | None:
    """Dense columns, and those that P couples, go to the border."""
    diagonal, sums = _assembly.diagonal_and_sums(P, np.ones(A.shape[1]))
    coupled = sums > np.abs(diagonal)
    if np.count_nonzero(coupled) > PLANNING.widest_border:
        return None
    lengths = np.diff(A.indptr)
    inside = ~coupled & ~_dense(lengths)
    split = Split(inside, np.ones(A.shape[0], bool))
    return _reduced_plan(kind, P, A, split, lengths[inside], budget, most_entries, order)


def condensed_plan(P: Matrix, A: Matrix, budget: float, most_entries: float = inf) -> Plan | None:
    """Dense rows go to the border."""
    lengths = np.bincount(A.indices, minlength=A.shape[0])
    inside = ~_dense(lengths)
    split = Split(np.ones(A.shape[1], bool), inside)
    plan = _reduced_plan(Condensed, P, A, split, lengths[inside], budget, most_entries)
    return plan if P.nnz or plan is None else replace(plan, handicap=PLANNING.condensed_lp_handicap)


def _dense(lengths: np.ndarray) -> Mask:
    """The few lines whose outer product alone would outweigh the whole matrix many times."""
    dense = lengths > max(5 * np.sqrt(lengths.sum()), 40)
    return dense if dense.sum() <= PLANNING.widest_border else np.zeros_like(dense)


def _reduced_plan(
    kind: type[Reduced],
    P: Matrix,
    A: Matrix,
    split: Split,
    lengths: np.ndarray,
    budget: float,
    most_entries: float,
    order: Ordering = analyse,
) -> Plan | None:
    """A plan for a reduced form, unless it is plain without ordering that it exceeds the budget."""
    border = int((~split.columns).sum() + (~split.rows).sum())
    sizes = lengths.astype(float)
    assembly = COST.product_term * float((sizes * (sizes + 1)).sum()) / 2
    clique = COST.flop * float(sizes.max(initial=0)) ** 3 / 3
    bordering = border * (COST.factor_entry * A.nnz + 2e4)
    if border > PLANNING.widest_border or assembly + clique + bordering > budget or not A.nnz:
        return None
    size = sum(A.shape) - border - len(lengths)
    if min(assembly / COST.product_term, size**2 / 2) > most_entries:
        return None
    require_time(assembly)
    inner_P, inner_A = split.inside(P, A) if border else (P, A)
    product = kind.product(inner_P, inner_A)
    if (COST.factor_entry + PLANNING.solves * COST.solve_entry) * len(product.index) > budget:
        return None

    def build(analysis: Analysis, linear_solver: str) -> Form:
        form = kind(inner_P, inner_A, product, analysis, linear_solver)
        return Bordered(P, A, split, form) if border else form

    products = 2 * COST.solve_entry * A.nnz + (2 + border) * sum(A.shape) + 5e3
    return Plan(build, order(product.start, product.index), assembly, products, border)
