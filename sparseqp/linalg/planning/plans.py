"""Choose the form and the ordering from symbolic estimates of their cost.

Costs are nanoseconds on an ordinary core; only their ratios matter.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from math import inf

import numpy as np

from sparseqp.linalg.backends.ordering import Analysis, analyse, dissected
from sparseqp.linalg.forms import _assembly
from sparseqp.linalg.forms.augmented import Augmented
from sparseqp.linalg.forms.border import Bordered, Split
from sparseqp.linalg.forms.form import Form
from sparseqp.linalg.forms.reduced import Condensed, Normal, Reduced
from sparseqp.linalg.limits.timing import require_time
from sparseqp.model.arrays import Mask, Matrix

FLOP = 0.04  # in dense kernels
FACTOR_ENTRY = 10.0  # scattering updates, for each nonzero of the factor
SOLVE_ENTRY = 1.5
PIVOT = 15.0  # for each row of the factor, in a factorization or a solve
PRODUCT_TERM = 1.2
MATRIX_ENTRY = 3.0  # products with A and A' around a reduced solve
SOLVES = 4  # in an iteration
ITERATIONS = 15  # over which a better plan has to repay its analysis
AMD_ENTRY, METIS_ENTRY, ANALYSIS = 300.0, 2600.0, 3e5
WIDEST_BORDER = 40
SMALL = 500  # nonzeros of A, up to which the augmented form has the least overhead
QUICK_LOOK = 100.0  # for each nonzero of A: a normal form this cheap is analysed first
# A plan's cost counts this many times. LDL' of the whole cannot run on supernodal CHOLMOD, and
# with no P beside it, A' inverse(W) A swamps h and needs much refinement.
AUGMENTED_HANDICAP, CONDENSED_LP_HANDICAP = 1.3, 2.0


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
        analysis = self.analysis
        return SOLVE_ENTRY * analysis.nonzeros + PIVOT * len(analysis.order) + self.products + 1

    @property
    def factor_cost(self) -> float:
        analysis = self.analysis
        sparse = FLOP * analysis.flops + FACTOR_ENTRY * analysis.nonzeros
        return sparse + PIVOT * len(analysis.order) + self.assembly + self.border * self.solve_cost

    @property
    def cost(self) -> float:
        return self.factor_cost + SOLVES * self.solve_cost

    def form(self, linear_solver: str) -> Form:
        form = self.build(self.analysis, linear_solver)
        form.effort = self.factor_cost / self.solve_cost
        return form


def surveyed_plans(P: Matrix, A: Matrix, room: float) -> Iterator[Plan]:
    """The first plan to be analysed, as a forecast, and then the ranked ones.

    No product of more than ``room`` entries is formed.
    """
    normal = normal_plan(P, A, QUICK_LOOK * A.nnz, room) if A.nnz > SMALL else None
    if normal and not normal.border and len(normal.analysis.index) <= 2 * (A.nnz + A.shape[0]):
        # About as sparse as A itself: ordering the whole of K could not do much better.
        yield normal
        yield _best_ordered(normal)
        yield _best_ordered(augmented_plan(P, A))
        return
    augmented = augmented_plan(P, A)
    yield augmented
    plans = [augmented, normal]
    if _repays_more_forms(augmented):
        normal = normal or normal_plan(P, A, augmented.cost, room)
        budget = 2 * min(augmented.cost, normal.cost if normal else inf)
        plans = [augmented, normal, condensed_plan(P, A, budget, room)]
    first = min(filter(None, plans), key=lambda plan: plan.cost * plan.handicap)
    yield _best_ordered(first)
    # What follows is asked for because of lost digits, and the condensed form loses the most.
    if first is not augmented:
        yield _best_ordered(augmented)
    if first is not normal:
        normal = normal or normal_plan(P, A, 5 * augmented.cost + 1e7, room)
        yield from [_best_ordered(normal)] if normal else []


def _repays_more_forms(plan: Plan) -> bool:
    """Whether saving a third of a plan's factorizations would pay for another analysis."""
    saving = ITERATIONS * (FLOP * plan.analysis.flops + FACTOR_ENTRY * plan.analysis.nonzeros) / 3
    return saving > ANALYSIS + AMD_ENTRY * len(plan.analysis.index)


def _best_ordered(plan: Plan) -> Plan:
    """METIS saves flops and few nonzeros, so it is tried once the flops cost as much as it does."""
    at_stake = ITERATIONS * FLOP * plan.analysis.flops
    if at_stake < ANALYSIS + METIS_ENTRY * len(plan.analysis.index):
        return plan
    return with_metis_if_cheaper(plan)


def with_metis_if_cheaper(plan: Plan) -> Plan:
    return replace(plan, analysis=dissected(plan.analysis))


def augmented_plan(P: Matrix, A: Matrix) -> Plan:
    start, index, _ = _assembly.augmented_triangle(P, A)
    return Plan(partial(Augmented, P, A), analyse(start, index), handicap=AUGMENTED_HANDICAP)


def normal_plan(
    P: Matrix, A: Matrix, budget: float, room: float = inf, kind: type[Normal] = Normal
) -> Plan | None:
    """Dense columns, and those that P couples, go to the border."""
    diagonal, sums = _assembly.diagonal_and_sums(P, np.ones(A.shape[1]))
    coupled = sums > np.abs(diagonal)
    if np.count_nonzero(coupled) > WIDEST_BORDER:
        return None
    lengths = np.diff(A.indptr)
    inside = ~coupled & ~_dense(lengths)
    split = Split(inside, np.ones(A.shape[0], bool))
    return _reduced_plan(kind, P, A, split, lengths[inside], budget, room)


def condensed_plan(P: Matrix, A: Matrix, budget: float, room: float = inf) -> Plan | None:
    """Dense rows go to the border."""
    lengths = np.bincount(A.indices, minlength=A.shape[0])
    inside = ~_dense(lengths)
    split = Split(np.ones(A.shape[1], bool), inside)
    plan = _reduced_plan(Condensed, P, A, split, lengths[inside], budget, room)
    return plan if P.nnz or plan is None else replace(plan, handicap=CONDENSED_LP_HANDICAP)


def _dense(lengths: np.ndarray) -> Mask:
    """The few lines whose outer product alone would outweigh the whole matrix many times."""
    dense = lengths > max(5 * np.sqrt(lengths.sum()), 40)
    return dense if dense.sum() <= WIDEST_BORDER else np.zeros_like(dense)


def _reduced_plan(
    kind: type[Reduced],
    P: Matrix,
    A: Matrix,
    split: Split,
    lengths: np.ndarray,
    budget: float,
    room: float,
) -> Plan | None:
    """A plan for a reduced form, unless it is plain without ordering that it exceeds the budget."""
    border = int((~split.columns).sum() + (~split.rows).sum())
    sizes = lengths.astype(float)
    assembly = PRODUCT_TERM * float((sizes * (sizes + 1)).sum()) / 2
    clique = FLOP * float(sizes.max(initial=0)) ** 3 / 3
    bordering = border * (FACTOR_ENTRY * A.nnz + 2e4)
    if border > WIDEST_BORDER or assembly + clique + bordering > budget or not A.nnz:
        return None
    order = sum(A.shape) - border - len(lengths)
    if min(assembly / PRODUCT_TERM, order**2 / 2) > room:
        return None
    require_time(assembly)
    inner_P, inner_A = split.inside(P, A) if border else (P, A)
    product = kind.product(inner_P, inner_A)
    if (FACTOR_ENTRY + SOLVES * SOLVE_ENTRY) * len(product.index) > budget:
        return None

    def build(analysis: Analysis, linear_solver: str) -> Form:
        form = kind(inner_P, inner_A, product, analysis, linear_solver)
        return Bordered(P, A, split, form) if border else form

    products = MATRIX_ENTRY * A.nnz + (2 + border) * sum(A.shape) + 5e3
    return Plan(build, analyse(product.start, product.index), assembly, products, border)
