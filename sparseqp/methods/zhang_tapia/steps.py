"""Zhang and Tapia's Algorithm 2, for any monotone problem with a strictly feasible point.

A state is one vector: the n values x, their n partners y, then anything that has no sign. The
problem enters only through its Newton and centering directions, which have the same layout.
"""

from collections.abc import Callable, Iterator
from math import inf
from typing import NamedTuple

import numpy as np

from sparseqp.model.arrays import Vector, largest

Directions = Callable[[Vector], tuple[Vector, Vector]]

GAMMA = 1e-3  # no product x y may fall below this share of the mean
SIGMA = 0.1  # Procedure 2's cap on the centering parameter
# What the adaptive rule tries, from most centering to least, beside the choice of Procedure 2.
TRIAL_SIGMAS = (0.8, 0.5, 0.3, 0.15, 0.05, 1e-2, 1e-3, 1e-4)


class PrimalDual(NamedTuple):
    """The complementary parts of a state or a direction."""

    x: Vector
    y: Vector


class Step(NamedTuple):
    sigma: float
    length: float
    gap_ratio: float


def iterates(
    state: Vector, n: int, directions: Directions, steps: str
) -> Iterator[tuple[Vector, dict[str, float]]]:
    """The start and each later state, with the paper's quantities, while steps can be taken."""
    point = _pairs(state, n)
    rule = StepRule(point, steps)
    choose = rule.paper if steps == "paper" else rule.adaptive
    step, omega, cross = Step(0.0, 0.0, 1.0), 0.0, 0.0
    while True:
        products = point.x * point.y
        mu = float(products.mean())
        figures = {"mu": mu, "sigma": step.sigma, "step": step.length, "omega": omega}
        spread = {"least": float(products.min()) / mu, "greatest": float(products.max()) / mu}
        yield state, figures | {"cross": cross} | spread
        newton, centering = directions(state)  # step 1
        parts = point, _pairs(newton, n), _pairs(centering, n)
        omega = _omega(*parts)
        step = choose(*parts, omega)  # steps 2 and 3
        direction = newton + step.sigma * centering
        cross = float(np.dot(*_pairs(direction, n))) / n
        state = state + step.length * direction  # step 4
        point = _pairs(state, n)
        if not (step.gap_ratio < 1 and state[: 2 * n].min() > 0):
            return


class StepRule:
    """Chooses the centering parameter and the step length, within the neighbourhood (3.18)."""

    def __init__(self, start: PrimalDual, steps: str) -> None:
        products, n = start.x * start.y, len(start.x)
        floor = min(GAMMA, float(products.min() / products.mean()))
        ceiling = max(2.0, float(products.max() / products.mean()), min(n, 1 / GAMMA))
        # The adaptive rule takes Gamma = n, which no product can reach.
        self._edges = [(floor, 1), (ceiling, -1)] if steps == "paper" else [(floor, 1)]
        self._least_rho = floor**2 * SIGMA / (2 * n)
        self._most_rho = 24 * ceiling  # as Theorem 5.2 asks

    def paper(
        self, point: PrimalDual, newton: PrimalDual, centering: PrimalDual, omega: float
    ) -> Step:
        sigma = self.centering_parameter(newton, centering, omega)
        return self.longest_step(point, newton, centering, sigma)

    def adaptive(
        self, point: PrimalDual, newton: PrimalDual, centering: PrimalDual, omega: float
    ) -> Step:
        """The centering parameter whose step by Procedure 1 leaves the least gap."""
        steps = [self.longest_step(point, newton, centering, sigma) for sigma in TRIAL_SIGMAS]
        steps.append(self.paper(point, newton, centering, omega))
        return min(steps, key=lambda step: step.gap_ratio)

    def centering_parameter(self, newton: PrimalDual, centering: PrimalDual, omega: float) -> float:
        """Procedure 2, with restriction (5.3): keep clear of values that freeze a component."""
        sigma = min(self._most_rho * omega, SIGMA)
        clearance = (sigma - self._least_rho * omega) / (8 * len(newton.x) + 4)
        moved, by = np.concatenate(newton), np.concatenate(centering)
        freezing = -moved[by != 0] / by[by != 0]
        nearby = freezing[(freezing > 0) & (freezing < sigma + clearance)]
        for value in np.sort(nearby)[::-1]:
            if value <= sigma - clearance:
                break
            sigma = min(sigma, float(value) - clearance)
        return sigma

    def longest_step(
        self, point: PrimalDual, newton: PrimalDual, centering: PrimalDual, sigma: float
    ) -> Step:
        """Procedure 1. After a step a, each product is (1 - a) x y + a sigma mu + a^2 dx dy."""
        products = point.x * point.y
        second = (newton.x + sigma * centering.x) * (newton.y + sigma * centering.y)
        mu, cross = float(products.mean()), float(second.mean())
        length = min(1.0, (1 - sigma) * mu / (2 * cross) if cross > 0 else inf)  # (3.15)
        for share, side in self._edges:  # (3.8) and (3.13)
            margin, bend = side * (products - share * mu), side * (second - share * cross)
            length = min(length, _first_root(margin, side * (1 - share) * sigma * mu, bend))
        return Step(sigma, length, 1 - length * (1 - sigma) + length**2 * cross / mu)


def _pairs(state: Vector, n: int) -> PrimalDual:
    return PrimalDual(state[:n], state[n : 2 * n])


def _omega(point: PrimalDual, newton: PrimalDual, centering: PrimalDual) -> float:
    """(3.20): the largest product of a relative change in x and one in its y."""
    p = np.maximum(np.abs(newton.x), np.abs(centering.x)) / point.x
    q = np.maximum(np.abs(newton.y), np.abs(centering.y)) / point.y
    return largest(p * q)


def _first_root(margin: Vector, lift: float, bend: Vector) -> float:
    """The least a in (0, 1] at which some ``(1 - a) margin + a lift + a^2 bend`` turns negative."""
    crossing = bend < -lift
    # An iterate often lies on the edge of the neighbourhood, or by rounding just outside it.
    margin, bend = np.maximum(margin[crossing], 0.0), bend[crossing]
    slope = lift - margin
    far = np.abs(slope) + np.sqrt(slope * slope - 4 * bend * margin)
    falling = slope < 0
    roots = np.where(falling, 2 * margin, far) / np.where(falling, far, -2 * bend)
    return float(roots.min(initial=1.0))
