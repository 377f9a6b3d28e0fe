"""Zhang and Tapia's polynomial and superlinearly convergent method, for QPs and LPs.

A record of the history has:

- ``mu``: the mean product, on the scaled problem.
- ``sigma``, ``step``, ``omega``: sigma, alpha and omega of the step that led here.
- ``cross``: the mean of dx dz; ``mu`` is ``(1 - step (1 - sigma))`` times the last ``mu``, plus
  ``step^2 cross``.
- ``least``, ``greatest``: the smallest and the largest product over ``mu``, which gamma and Gamma
  bound.
"""

from functools import partial

import numpy as np

from sparseqp.linalg import SystemPool
from sparseqp.methods.monitor import Monitor
from sparseqp.methods.pairs import Interior
from sparseqp.methods.starts.central import Path, augmented_paths
from sparseqp.methods.zhang_tapia.steps import iterates
from sparseqp.model.arrays import Vector
from sparseqp.model.problem import Problem
from sparseqp.model.settings import Settings

PATIENCE = 40  # the residuals stand still until the gap has come down to the artificial cost


def run(problem: Problem, settings: Settings, monitor: Monitor, systems: SystemPool) -> None:
    monitor.patience = PATIENCE
    for path in augmented_paths(problem, settings, monitor, systems):
        start, directions = np.concatenate(path.start), partial(_directions, path)
        for state, quantities in iterates(start, len(path.pairs), directions, settings.steps):
            if path.finished(_interior(path, state), **quantities):
                break


def _directions(path: Path, state: Vector) -> tuple[Vector, Vector]:
    """Step 1 of Algorithm 1: the Newton step and the centering step, from one factorization."""
    at = _interior(path, state)
    products = at.x * at.z
    path.newton.factor(at.x, at.z)
    newton = path.newton.step(at, -products)
    centering = path.newton.step(at, np.full_like(products, products.mean()), restore=False)
    return np.concatenate(newton), np.concatenate(centering)


def _interior(path: Path, state: Vector) -> Interior:
    return Interior(*np.split(state, np.cumsum([len(part) for part in path.start[:-1]])))
