"""Achache's weighted path-following method with full Newton steps (2014).

A record of the history has:

- ``xz``, ``sum_w``, ``min_w``: the sum of the products, and of the weights, and the least weight,
  in the units of your objective.
- ``theta``: the share by which the weights fell.
- ``delta_before``, ``delta``: the paper's proximity to these weights, before and after the step.
"""

from math import sqrt

import numpy as np

from sparseqp.linalg import SystemPool
from sparseqp.methods.full_steps import longest_full_step
from sparseqp.methods.monitor import Monitor
from sparseqp.methods.pairs import Interior, LimitPairs
from sparseqp.methods.starts.central import Path, augmented_paths
from sparseqp.methods.starts.given import interior_start, pair_weights
from sparseqp.model.arrays import Vector, length
from sparseqp.model.problem import Problem
from sparseqp.model.settings import Settings

THRESHOLD = 1 / sqrt(2)
SETTLED = 1 / 3  # from this proximity, the short cut of the weights stays within the threshold


def run(problem: Problem, settings: Settings, monitor: Monitor, systems: SystemPool) -> None:
    pairs, paper = LimitPairs(problem), settings.steps == "paper"
    unit = monitor.chain.scaling.cost  # scaling multiplies every product by this
    weights = None if settings.weights is None else unit * pair_weights(pairs, settings.weights)
    if settings.start is None or not len(pairs):
        for path in augmented_paths(problem, settings, monitor, systems):
            _follow(path, path.in_proportion(weights), paper, unit)
        return
    start = interior_start(pairs, settings, monitor.chain, weights)
    given = Path(pairs, start, systems.system(problem.P, problem.A, settings), monitor)
    _follow(given, start.x * start.z if weights is None else weights, paper, unit)


def _follow(path: Path, weights: Vector, paper: bool, unit: float) -> None:
    """Algorithm 2.1, after whatever steps it takes to come near the weights."""
    at, newton = path.start, path.newton
    arrived = proximity(at.x * at.z, weights) <= THRESHOLD
    w, theta, before = weights if arrived else at.x * at.z, 0.0, 0.0
    while not path.finished(at, **_figures(at, w, unit), theta=theta, delta_before=before):
        products = at.x * at.z
        short_cut = sqrt(w.min() / w.sum()) / 2
        newton.factor(at.x, at.z)
        if arrived and paper:
            theta = short_cut if proximity(products, w) <= SETTLED else 0.0
            w = (1 - theta) * w
            at = at.moved(newton.step(at, w - products))  # (3), (4)
            if not min(at.x.min(), at.z.min()) > 0:  # rounding has the upper hand
                return
        else:
            goal = np.zeros(len(w)) if arrived else weights
            found = longest_full_step(newton, at, w, goal, proximity, THRESHOLD)
            if found is None:
                return
            at, left = found
            w, theta = goal + left * (w - goal), 1 - left if arrived else 0.0
            arrived = arrived or left == 0
        before = proximity(products, w)
        path.expect(max(theta, short_cut))


def proximity(products: Vector, w: Vector) -> float:
    """(10): delta(v; w), where v is the root of the products."""
    return length((w - products) / np.sqrt(products)) / (2 * sqrt(w.min()))


def _figures(at: Interior, w: Vector, unit: float) -> dict[str, float]:
    products = at.x * at.z
    return {
        "xz": float(products.sum()) / unit,
        "sum_w": float(w.sum()) / unit,
        "min_w": float(w.min()) / unit,
        "delta": proximity(products, w),
    }
