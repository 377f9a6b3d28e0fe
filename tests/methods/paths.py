"""Problems in the papers' standard form, and a view of the iterates that a method visits."""

from contextlib import contextmanager
from unittest.mock import patch

import numpy as np

from sparseqp import Problem
from sparseqp.methods.starts.central import AugmentedPath, Path


def standard(n, m, seed=0, *, diagonal=False, spread=1.0, cost=1.0):
    """A problem, and a strictly feasible start whose products run from 1 to ``spread``."""
    rng = np.random.default_rng(seed)
    A = rng.normal(size=(m, n)) * (rng.random((m, n)) < 0.3) + np.eye(m, n)
    root = np.diag(rng.random(n)) if diagonal else rng.normal(size=(n // 2, n)) / np.sqrt(n)
    P, x, y = cost * root.T @ root, rng.uniform(0.5, 2, n), cost * rng.normal(size=m)
    z = -cost * np.linspace(1, spread, n) / x
    return Problem(P, -(P @ x + A.T @ y + z), A, A @ x, A @ x, lb=0), (x, y, z)


@contextmanager
def watched():
    """A list that receives ``(path, iterate, quantities)`` for each iterate, the start included."""
    seen = []

    def spy(kind):
        finished = kind.finished

        def noting(path, at, **quantities):
            seen.append((path, at, quantities))
            return finished(path, at, **quantities)

        return patch.object(kind, "finished", noting)

    with spy(Path), spy(AugmentedPath):
        yield seen


def infeasibility(pairs, at):
    """The largest relative error in the equations that tie an iterate to its problem."""
    problem, (x, y, z) = pairs.problem, pairs.point(at)
    activity = np.concatenate([x, problem.A @ x])
    dual = problem.P @ x + problem.q + problem.A.T @ y + z
    primal = np.concatenate(
        [pairs.slacks(activity) - at.x, (problem.A @ x - problem.u)[problem.l == problem.u]]
    )
    return max(abs(primal).max() / abs(activity).max(), abs(dual).max() / at.z.max())
