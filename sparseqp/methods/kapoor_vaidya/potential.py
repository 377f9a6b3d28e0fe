"""The potential function ``N ln(f - g) - sum ln z``, along a few directions from the iterate."""

from math import inf, log
from typing import NamedTuple

import numpy as np

from sparseqp.model.arrays import Vector

NEWTON_STEPS = 12
REACH = 0.9  # of the way to the boundary, in one Newton step
SETTLED = 0.05  # a smaller drop ends the search
REWEIGHTINGS = 1, 3, 10, 100


class Span(NamedTuple):
    """Taking ``amounts`` of the directions multiplies the slacks by ``1 + amounts @ relative``."""

    slope: Vector
    curvature: Vector
    relative: Vector

    def change(self, amounts: Vector) -> float:
        """That of the objective."""
        return float(amounts @ (self.slope + self.curvature @ amounts / 2))

    def drop(self, amounts: Vector, height: float, weight: float) -> float:
        """How far the potential falls, where ``height`` is f - g and ``weight`` the paper's N."""
        ratios, left = 1 + amounts @ self.relative, 1 + self.change(amounts) / height
        if not ratios.min() > 0:
            return -inf
        return float(np.log(ratios).sum()) - weight * log(left) if left > 0 else inf


def least_potential(span: Span, height: float, weight: float) -> Vector:
    """The amounts of least potential. While they would raise f, f is given more weight."""
    for factor in REWEIGHTINGS:
        amounts = _descend(span, height, factor * weight)
        if span.change(amounts) <= 0:
            return amounts
    return np.zeros(len(span.slope))


def _descend(span: Span, height: float, weight: float) -> Vector:
    """Newton's method on the convex bound that comes from linearising ln(f - g)."""
    amounts, drop = np.zeros(len(span.slope)), 0.0
    for _ in range(NEWTON_STEPS):
        mu = (height + span.change(amounts)) / weight
        relative = span.relative / (1 + amounts @ span.relative)
        gradient = (span.slope + span.curvature @ amounts) / mu - relative.sum(axis=1)
        step = -_solve(span.curvature / mu + relative @ relative.T, gradient)
        length = REACH / max(REACH, -float((step @ relative).min()))
        while not drop < (trial := span.drop(amounts + length * step, height, weight)) < inf:
            length /= 2
            if length * -(gradient @ step) < SETTLED / 100 or not length > 1e-12:
                return amounts
        amounts, drop, gain = amounts + length * step, trial, trial - drop
        if gain < SETTLED:
            break
    return amounts


def _solve(hessian: Vector, gradient: Vector) -> Vector:
    """With a little added to the diagonal, as the directions may be parallel or zero."""
    ridge = np.diag(1e-10 * np.abs(hessian.diagonal()) + 1e-200)
    return np.asarray(np.linalg.solve(hessian + ridge, gradient), float)
