"""Turn the direction in which iterates run away into a certificate that passes the check."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import chain as concatenated

import numpy as np
import scipy.sparse as sp

from sparseqp.linalg import Accuracy, FactorizationError, NewtonSystem
from sparseqp.linalg.planning.selection import forms_for
from sparseqp.model.arrays import Indices, Mask, Matrix, Vector, canonical, largest, zeros
from sparseqp.model.certificates import CANCELLATION, NOISE, farkas_flaw, ray_flaw
from sparseqp.model.problem import Problem
from sparseqp.model.settings import Settings
from sparseqp.transforms.scaling import Scaling

NOISE_LEVELS = (1e-7, 0.0)  # shares of the largest entry
CORRECTIONS = 8
FEW_ROWS = 16  # up to this many, each row of a proof is tried for whether it is needed
NEAR = 1e-4  # a direction that leaves its cone by more, relative to its size, is not corrected


@dataclass
class Cone:
    """The vectors v for which neither v nor ``matrix @ v`` moves in a forbidden direction."""

    matrix: Matrix
    no_rise: Mask  # for v, then for matrix @ v
    no_fall: Mask
    units: Vector  # v / units is well scaled
    image_units: Vector

    def denoised(self, rough: Vector) -> Iterator[Vector]:
        """The vector at unit size, with the entries below each noise level set to zero."""
        size = len(rough)
        rough = np.where(np.where(rough > 0, self.no_rise[:size], self.no_fall[:size]), 0.0, rough)
        sizes = np.abs(rough / self.units)
        peak, tried = largest(sizes), {0}
        for level in NOISE_LEVELS if peak < np.inf else ():
            kept = sizes > level * peak
            if (count := int(kept.sum())) not in tried:
                tried.add(count)
                yield rough * kept / largest(rough * kept)

    def corrected(self, v: Vector, settings: Settings) -> Iterator[Vector]:
        """Ever better members of the cone, each by the least relative change of the last."""
        size = len(v)
        held = np.zeros(self.matrix.shape[0], bool)
        reach = NEAR * largest(v / self.units)
        for _ in range(CORRECTIONS):
            image = self.matrix @ v
            outward = np.where(image > 0, self.no_rise[size:], self.no_fall[size:]) & (image != 0)
            if not outward.any() or not largest((image / self.image_units)[outward]) <= reach:
                return
            held |= outward
            support = np.flatnonzero(v)
            terms = canonical(self.matrix[:, support][held] * v[support])
            kept = 1 + _least_cancelling_change(terms, settings)
            v = v.copy()
            v[support] *= np.where(kept > 1e-3, kept, 0.0)
            yield v


def _least_cancelling_change(terms: Matrix, settings: Settings) -> Vector:
    """The shortest t for which each row of ``terms * (1 + t)`` sums to zero."""
    m, n = terms.shape
    terms.data /= (abs(terms) @ np.ones(n))[terms.indices]
    P = zeros(n, n)
    system = NewtonSystem(P, terms, forms_for(P, terms, settings))
    with suppress(FactorizationError):
        system.factor(np.repeat([1.0, 0.0], [n, m]))
        rhs = np.concatenate([np.zeros(n), -(terms @ np.ones(n))])
        return system.solve(rhs, Accuracy(1e-6, 1e-15))[:n]
    return np.zeros(n)


def _only(vector: Vector, places: Indices) -> Vector:
    kept = np.zeros(len(vector))
    kept[places] = vector[places]
    return kept


class Prover:
    """Looks for a problem's Farkas vector and ray near rough ones, and keeps what it finds.

    Each try comes with the other half of its iterate, x or y, for the size of a solution.
    """

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self._problem, self._settings = problem, settings
        self.farkas: tuple[Vector, Vector] | None = None
        self.ray: Vector | None = None
        self._x: Vector | None = None  # with which the Farkas vector was checked

    @property
    def has_proof(self) -> bool:
        return self.farkas is not None or self.ray is not None

    @cached_property
    def scaling(self) -> Scaling:
        return Scaling(self._problem)

    def try_farkas(self, rough: Vector, x: Vector, thorough: bool) -> bool:
        self._x = x
        return any(map(self._accepts_farkas, self._candidates(self._farkas_cone, rough, thorough)))

    def thin_farkas(self) -> None:
        """Drop rows that the proof does not need, so that it blames as few as possible."""
        assert self.farkas is not None
        y = self.farkas[0]
        rows = np.argsort(-np.abs(y / self.scaling.rows))[: np.count_nonzero(y)]
        count = 1
        while count < len(rows) and not self._accepts_farkas(_only(y, rows[:count])):
            count *= 2
        rows = rows[:count]
        for row in rows[::-1] if 1 < len(rows) <= FEW_ROWS else ():
            if self._accepts_farkas(_only(y, rows[rows != row])):
                rows = rows[rows != row]

    def _accepts_farkas(self, y: Vector) -> bool:
        problem = self._problem
        z = self._farkas_cone.matrix @ y
        z[np.where(z > 0, problem.ub == np.inf, problem.lb == -np.inf)] = 0.0
        if farkas_flaw(problem, y, z, self._x):
            # Times a bound of 1e17, the rounding left in A'y would outweigh the contradiction.
            z[np.abs(z) <= NOISE * (np.abs(y) @ abs(problem.A))] = 0.0
            if farkas_flaw(problem, y, z, self._x):
                return False
        self.farkas = y, z
        return True

    def try_ray(self, rough: Vector, y: Vector, thorough: bool) -> bool:
        for ray in self._candidates(self._ray_cone, rough, thorough):
            if ray_flaw(self._problem, ray, y) is None and not self._may_be_rounding(ray):
                self.ray = ray
                return True
        return False

    def _may_be_rounding(self, ray: Vector) -> bool:
        """Whether a ray's slope is within the tolerance, and tiny beside what cancels in Pd.

        The gradient of a rank-deficient fit that has converged is all rounding, and has such rays.
        """
        cancelled = (abs(self._problem.P) @ np.abs(ray)).sum()
        return bool(-self._problem.q @ ray <= min(CANCELLATION * cancelled, self._settings.eps_abs))

    def _candidates(self, cone: Cone, rough: Vector, thorough: bool) -> Iterator[Vector]:
        plain = list(cone.denoised(rough))
        corrected = (cone.corrected(v, self._settings) for v in plain if thorough)
        return concatenated(plain, concatenated.from_iterable(corrected))

    @cached_property
    def _farkas_cone(self) -> Cone:
        problem, scaling = self._problem, self.scaling
        no_rise = np.concatenate([problem.u, problem.ub]) == np.inf
        no_fall = np.concatenate([problem.l, problem.lb]) == -np.inf
        return Cone(-problem.A.T.tocsc(), no_rise, no_fall, scaling.rows, 1 / scaling.columns)

    @cached_property
    def _ray_cone(self) -> Cone:
        problem, scaling, flat = self._problem, self.scaling, np.zeros(self._problem.n)
        no_rise = np.concatenate([problem.ub, problem.u, flat]) < np.inf
        no_fall = np.concatenate([problem.lb, problem.l, flat]) > -np.inf
        image_units = 1 / np.concatenate([scaling.rows, scaling.cost * scaling.columns])
        matrix = sp.vstack([problem.A, problem.P], format="csc")
        return Cone(matrix, no_rise, no_fall, scaling.columns, image_units)
