"""A problem with pairs in the form of Benouahboun and Mansouri (2005), and their start for it."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from sparseqp.complementarity.search.pairs import Box, Pairs
from sparseqp.complementarity.search.propagation import with_fixings
from sparseqp.linalg import SystemPool
from sparseqp.model.arrays import Indices, Mask, Matrix, Vector, canonical, largest, zeros
from sparseqp.model.clock import check_clock
from sparseqp.model.problem import Problem
from sparseqp.model.settings import Settings

FAR = 10.0  # a pull that lets x go this many times its size hardly moves a bounded set's centre
CENTRING_STEPS = 30
ARTIFICIAL_COST = 10.0  # section 6's N, over n times the largest term of the objective


@dataclass(frozen=True)
class CQPEC:
    """Minimise ``1/2 x'Gx + d'x`` with ``Ax = b``, ``x[signed] >= 0`` and ``x'Qx = 0``.

    Q has an entry for each column of ``ends``. The variables that are not signed are free: split in
    two, they would leave the barrier problem without a minimum.
    """

    G: Matrix
    d: Vector
    A: Matrix
    b: Vector
    signed: Mask
    ends: Indices

    def objective_size(self, x: Vector) -> float:
        """The largest ``x * gradient``, or near a minimum a share of the terms that cancel."""
        return max(largest(x * (self.G @ x + self.d)), 0.1 * largest(x * self.d)) or 1.0


class Translation:
    """The CQPEC of a problem within a box.

    Each variable and each row that is not fixed is measured from one of its limits. One that has
    two limits gets a second variable, its distance from the other.
    """

    def __init__(self, problem: Problem, pairs: Pairs, box: Box) -> None:
        n, self._A = problem.n, problem.A
        lb, ub = with_fixings(problem, box)
        lower, upper = np.concatenate([lb, problem.l]), np.concatenate([ub, problem.u])
        low, high = np.isfinite(lower), np.isfinite(upper)
        self._origin = np.where(low, lower, np.where(high, upper, 0.0))
        self._moving = moving = np.flatnonzero(lower < upper)
        self._sign = np.where(high & ~low, -1.0, 1.0)[moving]
        self._boxed = boxed = np.flatnonzero((low & high)[moving])
        self._width = (upper - lower)[moving][boxed]
        size, seconds = len(moving) + len(boxed), len(moving) + np.arange(len(boxed))

        where = moving, np.arange(len(moving))
        to_activities = sp.csr_array((self._sign, where), shape=(len(lower), size))
        to_x, origin, eye = to_activities[:n], self._origin[:n], sp.eye_array(size, format="csr")
        rows = problem.A @ to_x - to_activities[n:]
        from_lower = np.zeros(len(lower), np.intp)
        from_lower[moving] = where[1]
        from_upper = from_lower.copy()
        from_upper[moving[boxed]] = seconds
        self._undecided = pairs.undecided(box)
        self._all_pairs = pairs.value.shape[1]
        variable, value = pairs.select(self._undecided)
        self.form = CQPEC(
            G=canonical(to_x.T @ problem.P @ to_x),
            d=to_x.T @ (problem.P @ origin + problem.q),
            A=canonical(sp.vstack([rows, eye[boxed] + eye[seconds]])),
            b=np.concatenate([self._origin[n:] - problem.A @ origin, self._width]),
            signed=np.concatenate([(low | high)[moving], np.ones(len(boxed), bool)]),
            ends=np.where(value == lb[variable], from_lower[variable], from_upper[variable]),
        )

    def forward(self, x: Vector) -> Vector:
        first = self._sign * (np.concatenate([x, self._A @ x]) - self._origin)[self._moving]
        return np.concatenate([first, self._width - first[self._boxed]])

    def nearer_sides(self, x: Vector) -> Indices:
        """For each of the problem's pairs, the side that a point of the form is nearer to."""
        sides = np.zeros(self._all_pairs, np.intp)
        sides[self._undecided] = x[self.form.ends].argmin(axis=0)
        return sides


def interior_start(form: CQPEC, size: float, settings: Settings) -> Vector:
    """Section 6's ``x0 / lambda``, from a w with ``A'w > 0``, or else a centre of this size.

    There is no such w if the feasible set is unbounded, or has free variables.
    """
    if form.signed.all():
        centre, w = _centre(form, FAR * max(size, largest(form.b)), settings)
        dual_slacks = form.A.T @ w
        if (dual_slacks * centre > 0.5).all() and form.b @ w > 0:
            return form.b @ w / len(dual_slacks) / dual_slacks  # (15)
    # From a distant start, the bounded pairs would be decided before the objective has a say.
    return _centre(form, size, settings)[0]


def _centre(form: CQPEC, size: float, settings: Settings) -> tuple[Vector, Vector]:
    """Roughly minimise ``sum(x / size - log x)`` on ``Ax = b``: the point, and its multipliers."""
    A, signed, (m, n) = form.A, form.signed, form.A.shape
    pull = signed / size
    system = SystemPool().system(zeros(n, n), A, settings)
    x, z, w = np.where(signed, size / FAR, 0.0), FAR * pull, np.zeros(m)
    left = 1.0  # the share of the first residual
    for _ in range(CENTRING_STEPS):
        check_clock()
        inverse = signed / np.where(signed, x, 1.0)
        curvature = np.where(signed, z * inverse, 1e-2 / size**2)
        system.factor(np.concatenate([curvature, np.zeros(m)]))
        dx, w = np.split(system.solve(np.concatenate([inverse - pull, form.b - A @ x])), [n])
        dz = (inverse - z - curvature * dx) * signed
        step = min(
            longest_step(x[signed], dx[signed], 0.9), longest_step(z[signed], dz[signed], 0.9)
        )
        x, z, left = x + step * dx, z + step * dz, left * (1 - step)
        # Without an interior no step is ever full, and the artificial column takes what is left.
        if 0 < left < 1e-7 or (not left and largest((x * z - 1)[signed]) < 0.2):
            break
    return x, w


def longest_step(x: Vector, dx: Vector, share: float) -> float:
    """A full step, or a share of the way to the boundary of x > 0 if that is shorter."""
    return share / max(float((-dx / x).max(initial=0.0)), share)


def augmented(form: CQPEC, x: Vector) -> tuple[CQPEC, Vector]:
    """Section 6's problem, divided by lambda, and the start ``(x, 1, 1)`` that is feasible for it.

    The pair of alpha_1 and alpha_2 is the last one.
    """
    n, missing = len(x), (form.b - form.A @ x)[:, None]
    return replace(
        form,
        G=canonical(sp.block_diag([form.G, zeros(2, 2)])),
        d=np.append(form.d, [ARTIFICIAL_COST * n * form.objective_size(x), 0.0]),
        A=canonical(sp.block_array([[form.A, missing, None], [None, [[1.0]], [[1.0]]]])),
        b=np.append(form.b, 2.0),
        signed=np.append(form.signed, [True, True]),
        ends=np.column_stack([form.ends, [n, n + 1]]),
    ), np.append(x, [1.0, 1.0])
