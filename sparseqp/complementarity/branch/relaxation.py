"""The convex problems whose values bound a node, made tighter than by dropping the pairs.

Let x be a variable that is zero unless one side of a pair holds, and b in [0, 1] an affine function
that is 1 on that side. Then x b = x and b^2 <= b, so for any t

    x^2 >= (x - t b)^2 + 2 t x - t^2 b.

The right side is convex, and its maximum over t is the perspective x^2 / b (Frangioni and Gentile,
2006). It replaces the diagonal that P can spare. Every t gives a valid bound and the same sparsity,
so each node tunes the t of its parent. For a 0-1 variable, x = b and t = 1 put b in place of b^2.
"""

import numpy as np
import scipy.sparse as sp

from sparseqp.complementarity.branch.curvature import spare_diagonal
from sparseqp.complementarity.search.pairs import Box, Pairs
from sparseqp.complementarity.search.propagation import Propagator, with_fixings
from sparseqp.model.arrays import Indices, Mask, Matrix, Vector, canonical, csc, entry_columns
from sparseqp.model.problem import Problem, derived

PROBING_WORK = 2e6  # sides times size, up to which each side is tried for what it zeroes
NARROWEST = 1e-6  # a range below this would scale a row or a term badly


class Relaxation:
    """The relaxations of one problem within a root box. They share their patterns of P and A."""

    def __init__(self, problem: Problem, pairs: Pairs, root: Box, propagator: Propagator) -> None:
        self._pairs, open_ = pairs, pairs.undecided(root)
        # Each side's distance, as a share of the most it can be, is slope * (x - value).
        width = (root.ub - root.lb)[pairs.variable]
        slope = np.where(width > NARROWEST, pairs.inward(root) / width, 0.0)
        self._problem = _with_hull_rows(problem, pairs.select(open_), slope[:, open_])

        side, pair = _switches(problem, pairs, root, propagator, slope != 0)
        spare = spare_diagonal(problem.P, pair >= 0) if (pair >= 0).any() else np.zeros(problem.n)
        self._x = x = np.flatnonzero(spare)
        self._d, self._pair, switch = spare[x] / 2, pair[x], (side[x], pair[x])
        self._j = j = pairs.variable[switch]
        self._b1, self._b0 = -slope[switch], 1 + (slope * pairs.value)[switch]  # b = b0 + b1 x[j]
        self.first_tangents = (x == j).astype(float)

        rows, columns = np.concatenate([x, j, j]), np.concatenate([j, x, j])
        extra = sp.csc_array((np.ones(len(rows)), (rows, columns)), shape=problem.P.shape)
        self._pattern = canonical(abs(problem.P) + extra)
        self._added = _places(self._pattern, rows, columns)
        self._own = np.zeros(self._pattern.nnz)
        self._own[_places(self._pattern, problem.P.indices, entry_columns(problem.P))] = (
            problem.P.data
        )

    def within(self, box: Box, tangents: Vector) -> Problem:
        """The relaxation in a box. It has the true objective once every pair is decided."""
        problem = derived(self._problem, **with_fixings(self._problem, box)._asdict())
        if not len(tangents):
            return problem
        d, t, b0, b1 = self._d, self._in_use(box, tangents), self._b0, self._b1
        # The term added to the objective is d (2 t x (1 - b) + t^2 (b^2 - b)).
        mixed, n, pattern = -2 * d * t * b1, problem.n, self._pattern
        added = np.concatenate([mixed, mixed, 2 * d * (t * b1) ** 2])
        values: Vector = self._own + np.bincount(self._added, added, len(self._own))
        q = problem.q + np.bincount(self._x, 2 * d * t * (1 - b0), n)
        q += np.bincount(self._j, d * t**2 * b1 * (2 * b0 - 1), n)
        offset = problem.offset + float(d * t**2 @ (b0**2 - b0))
        P = csc(values, pattern.indices, pattern.indptr, (n, n))
        return derived(problem, P=P, q=q, offset=offset)

    def retuned(self, box: Box, tangents: Vector, solution: Vector) -> tuple[Vector, float]:
        """Better tangents after a solve, and the most that any could add to its bound.

        The step ascends on the bound. Where b has a linear cost, it is Heron's step for the best t.
        """
        t, b = self._in_use(box, tangents), self._on(solution)
        miss = (solution[self._x] - t * b) * self._is_open(box)
        return t + miss, float(self._d * miss**2 @ ((1 - b) / np.maximum(b, 1e-9)))

    def _on(self, solution: Vector) -> Vector:
        return np.clip(self._b0 + self._b1 * solution[self._j], 0.0, 1.0)

    def _is_open(self, box: Box) -> Mask:
        on, off = self._pairs.held(box)
        return ~(on | off)[self._pair]

    def _in_use(self, box: Box, tangents: Vector) -> Vector:
        """A 0-1 variable's term is zero at both values. Left in, it keeps P and its factor."""
        return tangents * (self._is_open(box) | (self._x == self._j) & (self._b0 == 0))


def _with_hull_rows(problem: Problem, pairs: Pairs, slope: Vector) -> Problem:
    """Add the convex hull of each bounded pair: the shares of its distances sum to 1 at most."""
    first, second = pairs.variable
    rows = problem.A.tocsr()
    short = abs(rows[np.diff(rows.indptr) == 2]).tocsc()
    tied = short[:, first].multiply(short[:, second]).sum(axis=0) > 0  # a row does it already
    new = slope.all(axis=0) & (first != second) & ~tied
    count = int(new.sum())
    if not count:
        return problem
    where = np.tile(np.arange(count), 2), pairs.variable[:, new].ravel()
    hull = sp.csc_array((slope[:, new].ravel(), where), shape=(count, problem.n))
    return derived(
        problem,
        A=canonical(sp.vstack([problem.A, hull])),
        l=np.concatenate([problem.l, np.full(count, -np.inf)]),
        u=np.concatenate([problem.u, 1 + (slope * pairs.value).sum(axis=0)[new]]),
    )


def _switches(
    problem: Problem, pairs: Pairs, root: Box, propagator: Propagator, bounded: Mask
) -> tuple[Indices, Indices]:
    """For each curved variable, a bounded side that holds unless it is zero; pair -1 if none."""
    side, pair = np.zeros(problem.n, np.intp), np.full(problem.n, -1)
    sides, which = np.nonzero(bounded & ~pairs.held(root).any(axis=0))
    direct = pairs.value[1 - sides, which] == 0
    zeroed = pairs.variable[1 - sides, which][direct]
    side[zeroed], pair[zeroed] = sides[direct], which[direct]
    curved = (problem.P.diagonal() > 0) & (root.lb < root.ub)
    if (curved & (pair < 0)).any() and len(which) * (problem.A.nnz + problem.n) <= PROBING_WORK:
        for switch, k in zip(sides, which, strict=True):
            if off := propagator.shrink(pairs.impose(root, 1 - switch, k)):
                found = (off.lb == 0) & (off.ub == 0) & (pair < 0)
                side[found], pair[found] = switch, k
    return side, np.where(curved, pair, -1)


def _places(pattern: Matrix, rows: Indices, columns: Indices) -> Indices:
    """Where some entries are stored in a canonical matrix that has them all."""
    size = np.int64(pattern.shape[0])
    return np.searchsorted(entry_columns(pattern) * size + pattern.indices, columns * size + rows)
