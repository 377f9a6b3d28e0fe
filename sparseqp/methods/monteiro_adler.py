"""Monteiro and Adler's path-following method for convex QP (1989).

A record of the history has:

- ``mu``, ``proximity``: the target, and the 2-norm of ``x z / mu - 1``.
- ``changed``: paper: the pairs that scheme 5.1 renewed.
- ``x_step``, ``z_step``: paper: the 2-norms of ``dx / x`` and ``dz / z``, at most 0.28.
- ``cut``: adaptive: the share by which mu fell.
"""

from math import sqrt

import numpy as np

from sparseqp.linalg import SystemPool
from sparseqp.linalg.planning.selection import forms_for, updatable_forms
from sparseqp.methods.full_steps import longest_full_step
from sparseqp.methods.monitor import Monitor
from sparseqp.methods.pairs import Interior
from sparseqp.methods.starts.central import Path, augmented_paths
from sparseqp.model.arrays import Vector, length
from sparseqp.model.problem import Problem
from sparseqp.model.settings import Settings

DELTA = GAMMA = 0.1  # Algorithm 3.1, step 0
WIDE_THETA = 0.7  # up to 0.73, a full step is sure to land nearer than it began


def run(problem: Problem, settings: Settings, monitor: Monitor, systems: SystemPool) -> None:
    paper = settings.steps == "paper"
    forms = updatable_forms if paper and settings.updates else forms_for
    for path in augmented_paths(problem, settings, monitor, systems, forms):
        if paper:
            _short_steps(path, settings.updates)
        else:
            _long_steps(path)


def _short_steps(path: Path, updates: bool) -> None:
    """Algorithm 3.1. Without updates the Jacobian is exact at each step, as in Corollary 4.3."""
    at, newton = path.start, path.newton
    mu, rate = float(np.mean(at.x * at.z)), DELTA / sqrt(len(at.x))
    anchor: Anchor | None = None
    path.expect(rate)
    figures = {"changed": 0, "x_step": 0.0, "z_step": 0.0}
    while not path.finished(at, mu=mu, proximity=proximity(at.x * at.z, mu), **figures):
        changed = anchor.refresh(at) if anchor else 0  # step 2
        if not anchor or (changed and not newton.try_update(anchor.x, anchor.z)):
            # A new factor costs the same for any x and z, and lasts longest for the iterate's own.
            exact = Anchor(at)
            newton.factor(exact.x, exact.z)
            anchor = exact if updates else None
        mu *= 1 - rate  # step 3
        step = newton.step(at, mu - at.x * at.z)
        x_step, z_step = length(step.x / at.x), length(step.z / at.z)  # (4.5), (4.6)
        if not max(x_step, z_step) < 1:  # rounding has the upper hand
            return
        figures = {"changed": changed, "x_step": x_step, "z_step": z_step}
        at = at.moved(step)  # step 4


def _long_steps(path: Path) -> None:
    """Section 7: the lowest mu that a full step can reach. Such steps outrun any anchor."""
    at, newton = path.start, path.newton
    mu, left = float(np.mean(at.x * at.z)), 1.0
    ones, zeros = np.ones(len(at.x)), np.zeros(len(at.x))
    while not path.finished(at, mu=mu, proximity=proximity(at.x * at.z, mu), cut=1 - left):
        newton.factor(at.x, at.z)
        found = longest_full_step(newton, at, mu * ones, zeros, proximity, WIDE_THETA)
        if found is None:
            return
        at, left = found
        mu *= left
        path.expect(max(1 - left, DELTA / sqrt(len(at.x))))  # only rounding makes a cut shorter


def proximity(products: Vector, mu: float | Vector) -> float:
    """(3.2): the distance from the central path."""
    return length(products / mu - 1)


class Anchor:
    """Updating scheme 5.1: the x and z of the Jacobian, each within gamma of the iterate's."""

    def __init__(self, at: Interior) -> None:
        self.x, self.z = at.x.copy(), at.z.copy()

    def refresh(self, at: Interior) -> int:
        """Catch up with the pairs that have moved too far, and count them."""
        moved = np.maximum(np.abs(at.x / self.x - 1), np.abs(at.z / self.z - 1))
        stale = np.flatnonzero(moved > GAMMA)
        self.x[stale], self.z[stale] = at.x[stale], at.z[stale]
        return len(stale)
