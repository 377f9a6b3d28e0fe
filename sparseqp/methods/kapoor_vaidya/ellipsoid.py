"""Problems P1 and P2 (sections 1.4 and 1.5): minimise f on the ellipsoid, and on its slices.

With u the new slacks over the old and t their mean, the ellipsoid is ``|u - t| <= ALPHA t``, and
plane j is ``t = 1 + j / N^2``. Both are solved on a span, in a basis that makes f and ``|u|^2``
diagonal. As with the paper's tridiagonal form, another multiplier then costs next to nothing.
"""

from math import log2
from typing import NamedTuple

import numpy as np

from sparseqp.methods.kapoor_vaidya.potential import Span
from sparseqp.model.arrays import Vector

ALPHA = 0.25
REACH = 20.0  # the search covers multipliers within exp(REACH) of the expected one
GRIDS, GRID_POINTS = 3, 24
DEPENDENT = 1e-10  # directions are dropped that add only this share to the span's Gram matrix


class Minimiser(NamedTuple):
    """The solution of a local problem: ``s0 + nu s1`` for its multiplier, as amounts of a span."""

    amounts: Vector
    multiplier: float
    nu: float
    radius: float  # |u - t| / t


class Ellipsoid:
    """The ellipsoid around the iterate, cut down to a span."""

    def __init__(self, span: Span, expected: float) -> None:
        self._size, self._expected = span.relative.shape[1], expected
        gram = span.relative @ span.relative.T
        basis = _orthonormal(gram + span.curvature / expected)
        lengths, rotation = np.linalg.eigh(basis.T @ gram @ basis)
        self._basis = basis = basis @ rotation
        self._lengths = np.maximum(lengths, 0.0)
        self._curvatures = np.maximum(np.diag(basis.T @ span.curvature @ basis), 0.0)
        self._slopes, self._sums = span.slope @ basis, span.relative.sum(axis=1) @ basis

    def whole(self) -> list[Minimiser]:
        """Problem P1: its solution, or none if the search fails."""
        return self._search(None)

    def slices(self) -> list[Minimiser]:
        """Problem P2 on the planes j = 0, +-1, +-2, +-4, ... that meet the ellipsoid."""
        powers = 2.0 ** np.arange(int(log2(max(1, ALPHA / (1 - ALPHA) * self._size**2))) + 1)
        return self._search(np.concatenate([[0.0], powers, -powers]))

    def _search(self, planes: Vector | None) -> list[Minimiser]:
        """Find the least multipliers whose points are inside, on ever finer grids of logarithms."""
        inside = np.full(1 if planes is None else len(planes), REACH)
        for level in range(1, GRIDS + 1):
            trials = inside - 2 * REACH * np.arange(GRID_POINTS)[:, None] / GRID_POINTS**level
            radii = self._points(self._expected * np.exp(trials), planes)[2]
            inside = np.where(np.logical_or.accumulate(radii > ALPHA), inside, trials).min(axis=0)
        multipliers = self._expected * np.exp(inside)
        points, nus, radii = self._points(multipliers, planes)
        found = map(
            Minimiser, points @ self._basis.T, *np.array([multipliers, nus, radii]).tolist()
        )
        return [minimiser for minimiser in found if minimiser.radius <= ALPHA]

    def _points(self, multipliers: Vector, planes: Vector | None) -> tuple[Vector, ...]:
        """The Lagrangian's minimisers, their nu and their radii: NaN for too large a multiplier."""
        N, sums, column = self._size, self._sums, multipliers[..., None]
        pivots = self._curvatures + column * self._lengths
        s0, s1 = -self._slopes / pivots, column * sums / pivots
        if planes is None:
            r2 = (ALPHA**2 + N) / N**2
            convexity = 1 - r2 * (s1 @ sums)  # always positive if the feasible set is bounded
            nu = (ALPHA**2 / N + r2 * (s0 @ sums)) / np.where(convexity > 0, convexity, np.nan)
        else:
            nu = (planes / N - s0 @ sums) / (s1 @ sums)
        points = s0 + nu[..., None] * s1
        total = points @ sums
        spread = np.sqrt(np.maximum(points**2 @ self._lengths - total**2 / N, 0.0))
        return points, nu, spread / np.maximum(1 + total / N, 1e-100)


def _orthonormal(gram: Vector) -> Vector:
    """Orthonormal combinations, as columns, of the directions that have this Gram matrix."""
    scale = 1 / np.sqrt(np.maximum(gram.diagonal(), 1e-200))
    values, vectors = np.linalg.eigh(gram * scale * scale[:, None])
    kept = values > DEPENDENT
    return scale[:, None] * vectors[:, kept] / np.sqrt(values[kept])
