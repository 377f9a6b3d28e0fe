"""Whether K has a dense core, judged from the lengths of its lines and with no ordering."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sparseqp.linalg.backends.ordering import analyse
from sparseqp.linalg.costs import COST
from sparseqp.linalg.forms.dense.form import Dense, Partition, periphery_columns, periphery_pattern
from sparseqp.linalg.limits.timing import require_time
from sparseqp.linalg.planning.plans import PLANNING
from sparseqp.model.arrays import Indices, Mask, Matrix, canonical, csc, entry_columns


@dataclass(frozen=True)
class Density:
    """What counts as dense, tuned on generated QPs and the Maros-Meszaros and Netlib sets."""

    least_entries: int = 100  # of P and A together
    unpriced: int = 20_000  # if none is zero: up to here, a forecast would show in the time
    least_counted: int = 3000  # if some are zero, since the lines must then be counted
    per_line: int = 3  # of those, for each row and each variable
    whole: float = 0.05  # of those, for each place in A, if there is to be no periphery
    partial_entries: int = 20_000  # if there is one, since cutting it off takes time
    partial_per_line: int = 10
    long: float = 0.25  # of the longest: a line of P or a row of A that belongs to the dense part
    periphery: float = 0.25  # the share of the entries that may lie outside that part
    # Rows up to this share of the variables stay in the core. That costs little more than to
    # eliminate them first, and the tiny w of an equation cannot swamp P.
    few_rows: float = 0.25


DENSITY = Density()


class DensePlan(NamedTuple):
    """A partition, and the nanoseconds of a factorization and of a solve with it."""

    parts: Partition
    factor_cost: float
    solve_cost: float
    factor_bytes: float

    @property
    def cost(self) -> float:
        return self.factor_cost + PLANNING.solves * self.solve_cost

    def form(self, P: Matrix, A: Matrix, strict: bool = False) -> Dense:
        require_time(self.factor_cost / 2)  # it can be stopped, so it gets the benefit of the doubt
        form = Dense(P, A, self.parts, strict)
        form.effort = self.factor_cost / self.solve_cost
        return form


def dense_plan(P: Matrix, A: Matrix, limit: float) -> DensePlan | None:
    """The best dense plan within a memory limit, if it beats a sparse factor that has no fill."""
    (m, n), entries = A.shape, len(P.data) + len(A.data)
    whole = entries >= max(DENSITY.per_line * (m + n), DENSITY.whole * m * n)
    partial = entries >= max(DENSITY.partial_per_line * (m + n), DENSITY.partial_entries)
    if entries < DENSITY.least_entries or not (whole or partial):
        return None
    if entries == n * (n + m):  # there is nothing to count or to compare
        plan = _priced(all_variables(m, n), n)
        return plan if plan.factor_bytes <= limit else None
    if entries < DENSITY.least_counted:
        return None
    hessian, columns = np.diff(P.indptr), np.diff(A.indptr)
    rows = np.bincount(A.indices, minlength=m)
    coupled, single = hessian > 1, np.flatnonzero(hessian == 1)
    coupled[single] = P.indices[P.indptr[single]] != single
    flops = _squares(hessian) / 3 + min(_squares(rows), _squares(columns))
    to_beat = COST.flop * flops + COST.sparse_entry * (len(P.data) / 2 + len(A.data) + m + n)
    plans = [_priced(_cut(coupled, np.ones(m, bool), ~coupled), n)]
    if len(P.data) or m > PLANNING.condensed_lp_handicap * n:
        plans.append(_priced(all_variables(m, n), n))
    for parts in _partial_cuts(A, hessian, rows, coupled) if partial else ():
        budget = min(to_beat, *(plan.cost for plan in plans))
        plans += filter(None, [_with_periphery(P, A, parts, budget)])
    fitting = [plan for plan in plans if plan.cost <= to_beat and plan.factor_bytes <= limit]
    return min(fitting, key=lambda plan: plan.cost, default=None)


def _squares(lengths: Indices) -> float:
    return float(np.square(lengths, dtype=float).sum())


def is_small_and_full(m: int, n: int, entries: int) -> bool:
    """Whether the dense form is plainly the best, and too quick to be worth a forecast."""
    return DENSITY.least_entries <= entries == n * (n + m) <= DENSITY.unpriced


def all_variables(m: int, n: int) -> Partition:
    """A core of all the variables, and of the rows too if they are few."""
    lines = m if m > DENSITY.few_rows * n else 0
    return Partition(np.arange(n + m, dtype=np.int32), 0, n, m - lines, lines)


def _cut(variables: Mask, rows: Mask, lines: Mask) -> Partition:
    """A core of these variables and rows, less the ``lines``: a mask of variables, or of all K."""
    part = np.concatenate([variables, 2 * rows], dtype=np.int8)
    part[: len(lines)][lines] = 3
    order = part.argsort(kind="stable").astype(np.int32)
    outer, core_variables, core_rows, line_count = np.bincount(part, minlength=4).tolist()
    return Partition(order, outer, core_variables, core_rows, line_count)


def _partial_cuts(A: Matrix, hessian: Indices, rows: Indices, coupled: Mask) -> list[Partition]:
    """P's block with the long rows; and, if those are many, with their variables in their place."""
    n, longest = A.shape[1], max(hessian.max(), rows.max(initial=0))
    block, long_rows = hessian > DENSITY.long * hessian.max(), rows > DENSITY.long * longest
    block &= coupled
    outside = hessian[~block].sum() + rows[~long_rows].sum()
    if outside > DENSITY.periphery * (hessian.sum() + len(A.data)):
        return []
    in_long, in_short = np.zeros(n, bool), np.zeros(n, bool)
    column, is_long = entry_columns(A), long_rows[A.indices]
    in_long[column[is_long]], in_short[column[~is_long]] = True, True
    cuts = [_cut(block, long_rows, in_long & ~in_short & ~coupled)]
    if long_rows.sum() > DENSITY.few_rows * (variables := block | in_long).sum():
        cuts.append(_cut(variables, long_rows, np.concatenate([np.zeros(n, bool), long_rows])))
    return cuts


def _with_periphery(P: Matrix, A: Matrix, parts: Partition, budget: float) -> DensePlan | None:
    """Order the periphery by itself, and give up if it fills in or costs too much."""
    size, n = parts.periphery, A.shape[1]
    least = _priced(parts, n).cost
    if not size or least > budget:
        return None
    lower = periphery_columns(P, A, parts)
    if lower.nnz > DENSITY.periphery * (P.nnz + A.nnz):
        return None
    inner = csc(np.ones(lower.nnz), lower.indices, lower.indptr, lower.shape)[:size]
    inner = canonical(inner + sp.eye_array(size))
    parts.order[:size] = parts.order[analyse(inner.indptr, inner.indices).order]
    found = periphery_pattern(periphery_columns(P, A, parts), (budget - least) / COST.product_term)
    return _priced(parts._replace(pattern=found[0]), n, found[1]) if found else None


def _priced(parts: Partition, n: int, terms: float = 0.0) -> DensePlan:
    core, lines = parts.variables + parts.rows, parts.lines
    height = parts.rows if lines and parts.order[-1] < n else parts.variables
    entries = core * core / 2 + height * lines
    sparse = parts.periphery + (0 if parts.pattern is None else parts.pattern.nnz)
    flops = core**3 / 3 + height * height * lines
    factor = COST.flop * flops + COST.dense_entry * entries + COST.product_term * terms
    solve = COST.dense_entry * entries + COST.solve_entry * sparse + COST.pivot * len(parts.order)
    arrays = core * (core + parts.variables) + height * (1.5 * lines + min(lines, 256))
    size = 8 * arrays + 32 * sparse
    return DensePlan(parts, factor + COST.factor_entry * sparse, solve, size)
