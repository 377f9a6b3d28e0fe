"""Section 6 of Monteiro and Adler: a larger problem with a point exactly on its central path.

An artificial variable takes up the primal infeasibility of the start, and a bounding row the dual
one. Both vanish at the optimum if two constants are large enough; if not, the run starts again::

    for path in augmented_paths(problem, settings, monitor, systems):
        at = path.start
        while not path.finished(at, mu=...):
            path.newton.factor(at.x, at.z)
            at = at.moved(path.newton.step(at, change), length)
"""

from collections.abc import Iterator
from functools import cache
from math import log, sqrt
from typing import NamedTuple

import numpy as np

from sparseqp.linalg import PINNED, Accuracy, Form, NewtonSystem, SystemPool
from sparseqp.linalg.forms.border import Bordered, Split
from sparseqp.linalg.newton.pool import Forms
from sparseqp.linalg.planning.selection import forms_for
from sparseqp.methods.monitor import Monitor
from sparseqp.methods.pairs import Interior, LimitPairs, Newton
from sparseqp.model.arrays import Matrix, Vector, csc, largest
from sparseqp.model.clock import announce
from sparseqp.model.problem import Problem, derived, stacked_limits
from sparseqp.model.residuals import Point
from sparseqp.model.settings import Settings


class Augmentation(NamedTuple):
    """Stand-ins for the paper's 2^L constants, which overflow. The values are empirical."""

    primal_margin: float = 10.0  # lambda, over the least-norm solution
    dual_margin: float = 100.0  # alpha, over the gradient
    enlargement: float = 100.0
    attempts: int = 6
    # Lemma 6.3: the shares of their starts below which the bounding row's slack, and the artificial
    # variable's multiplier, have collapsed. The latter may rightly be spread over all the pairs.
    least_slack: float = 0.1
    least_multiplier: float = 0.01


START = Augmentation()
LEAST_PATIENCE, LEAST_RATE = 10, 1e-5
# Once the products are this share of the cost, what is left is rounding, for the polish to mend.
PAST_ROUNDING = 1e-24
IDLE_FALL = 1e3  # times the pairs: a run has stalled once mu falls by this factor to no effect


class Path:
    """A problem with a strictly feasible start, whose iterates go to a monitor."""

    def __init__(self, pairs: LimitPairs, start: Interior, system: NewtonSystem, monitor: Monitor):
        self.pairs, self.start, self.monitor = pairs, start, monitor
        self.newton = Newton(pairs, system)

    def finished(self, at: Interior, **quantities: float) -> bool:
        """Whether to leave the path; the quantities go to the history."""
        return self.monitor.finished(self.pairs.point(at), **quantities)

    def expect(self, rate: float) -> None:
        """Give the monitor patience for steps that each take this share off the products."""
        count = len(self.pairs)
        self.monitor.patience = LEAST_PATIENCE + log(IDLE_FALL * count) / max(rate, LEAST_RATE)


class AugmentedPath(Path):
    """The path of an augmented problem, which is also left once a constant proves too small."""

    def __init__(self, pairs: LimitPairs, start: Interior, system: NewtonSystem, monitor: Monitor):
        super().__init__(pairs, start, system, monitor)
        self._new = np.array([-1, np.argmax(pairs.owner == pairs.problem.n - 1)])  # row, column
        self._latest = start

    def finished(self, at: Interior, **quantities: float) -> bool:
        self._latest = at
        x, y, z = self.pairs.point(at)
        done = self.monitor.finished(Point(x[:-1], y[:-1], z[:-1]), **quantities)
        is_over = at.x @ at.z < PAST_ROUNDING * abs(self.pairs.problem.q @ at.variables)
        return done or bool(is_over) or any(self.too_small(at_end=False))

    def in_proportion(self, weights: Vector | None) -> Vector:
        """Products in the proportions of the original pairs' weights, with the start's mean."""
        products = self.start.x * self.start.z
        if weights is not None and len(weights):
            products[np.delete(np.arange(len(products)), self._new)] *= weights / weights.mean()
        return products

    def too_small(self, at_end: bool) -> tuple[bool, bool]:
        """Lemma 6.3 for lambda and for alpha: whether the wrong half of a new pair is vanishing.

        It has if it collapses; and at the end of a run, if it fell further than its partner.
        """
        at, start, new = self._latest, self.start, self._new
        slack, artificial = (at.x[new] / start.x[new]).tolist()
        row_multiplier, multiplier = (at.z[new] / start.z[new]).tolist()
        return (
            slack < max(START.least_slack, row_multiplier * at_end),
            multiplier < max(START.least_multiplier / len(at.x), artificial * at_end),
        )


def augmented_paths(
    problem: Problem,
    settings: Settings,
    monitor: Monitor,
    systems: SystemPool,
    forms: Forms = forms_for,
) -> Iterator[AugmentedPath]:
    """Augmented problems with ever larger constants, until one of them settles the matter."""
    centre = np.zeros(problem.n) if settings.start is None else settings.start.x
    system = systems.system(problem.P, problem.A, settings)
    reach = START.primal_margin * max(1.0, _distance_to_rows(problem, system, centre))
    dual_margin = START.dual_margin
    for _ in range(START.attempts):
        pairs, start = augment(problem, centre, reach, dual_margin)
        system = systems.system(pairs.problem.P, pairs.problem.A, settings, bordered(1, 1, forms))
        path = AugmentedPath(pairs, start, system, monitor)
        yield path
        small_lambda, small_alpha = path.too_small(at_end=True)
        if monitor.error <= 1 or monitor.stopped or not (small_lambda or small_alpha):
            return
        if monitor.prove(thorough=True):
            return
        reach *= START.enlargement if small_lambda else 1.0
        # A small alpha can pass for a small lambda, whatever lambda is.
        dual_margin *= START.enlargement if small_alpha else sqrt(START.enlargement)
        announce(f"starting again, with a larger {'lambda' if small_lambda else 'alpha'}")
        monitor.restart()


def augment(
    problem: Problem, centre: Vector, reach: float, dual_margin: float
) -> tuple[LimitPairs, Interior]:
    """The augmented problem (6.2) and its central point, where ``reach`` is the paper's lambda.

    The last variable is the artificial one and the last row the bounding one. Both are scaled so
    that their slack starts at lambda and their multiplier at alpha, like the paper's x.
    """
    P, A, n, m = problem.P, problem.A, problem.n, problem.m
    variables = _inside(centre, problem.lb, problem.ub, reach)
    rows = _inside(A @ variables, problem.l, problem.u, reach)
    gradient = P @ variables + problem.q
    alpha = dual_margin * max(1.0, largest(gradient))
    own = LimitPairs(problem)
    multipliers = alpha * reach / own.slacks(np.concatenate([variables, rows]))
    z, y = np.split(own.summed(-own.sign * multipliers), [n])

    column = (rows - A @ variables) / reach
    row = -np.append((gradient + A.T @ y + z) * ~own.fixed[:n], column @ y) / alpha
    variables = np.append(variables, reach)
    bound = float(row @ variables)
    pairs = LimitPairs(
        derived(
            problem,
            P=csc(P.data, P.indices, np.append(P.indptr, P.nnz), (n + 1, n + 1)),
            q=np.append(problem.q, alpha),
            A=_with_border(A, column, row),
            l=np.append(problem.l, -np.inf),
            u=np.append(problem.u, bound + reach),
            lb=np.append(problem.lb, 0.0),
            ub=np.append(problem.ub, np.inf),
        )
    )
    x = pairs.slacks(np.concatenate([variables, rows, [bound]]))
    return pairs, Interior(x, alpha * reach / x, variables, np.zeros(m + 1))


@cache
def bordered(columns: int, rows: int, inner: Forms = forms_for) -> Forms:
    """The forms that keep the last columns and rows of A, which are dense, out of the factor."""

    def forms(P: Matrix, A: Matrix, settings: Settings) -> Iterator[Form]:
        m, n = A.shape
        split = Split(np.arange(n) < n - columns, np.arange(m) < m - rows)
        for form in inner(*split.inside(P, A), settings):
            yield Bordered(P, A, split, form)

    return forms


def _inside(wanted: Vector, lower: Vector, upper: Vector, reach: float) -> Vector:
    """The nearest values that are ``reach`` away from their limits, or else midway between them."""
    margin = np.minimum(reach, (upper - lower) / 2)
    return np.clip(wanted, lower + margin, upper - margin)


def _distance_to_rows(problem: Problem, system: NewtonSystem, centre: Vector) -> float:
    """The largest entry of the least-norm move from the centre to within the rows' limits."""
    n = problem.n
    lower, upper = stacked_limits(problem)
    fixed = lower == upper
    x = np.clip(centre, problem.lb, problem.ub)
    activity = problem.A @ x
    rhs = np.concatenate([np.zeros(n), np.clip(activity, problem.l, problem.u) - activity])
    system.factor(np.concatenate([np.where(fixed[:n], PINNED, 1.0), ~fixed[n:]]))
    move = system.solve(rhs, Accuracy(np.inf, np.inf))
    return largest(np.concatenate([x - centre + move[:n], move[n:] * ~fixed[n:]]))


def _with_border(A: Matrix, column: Vector, row: Vector) -> Matrix:
    """``[A, column]`` above ``row``. Zeros are stored, so each attempt has the same pattern."""
    m, n = A.shape
    start = np.append(A.indptr, A.nnz + m)
    data = np.insert(np.append(A.data, column), start[1:], row)
    indices = np.insert(np.append(A.indices, np.arange(m)), start[1:], m)
    return csc(data, indices, start + np.arange(n + 2), (m + 1, n + 1))
