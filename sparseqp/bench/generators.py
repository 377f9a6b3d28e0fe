"""Seeded problems of the kinds that users bring, at any size.

``nonzeros`` is a target for the count in A and P together, met to within a tenth or so from
10,000 up. Every problem here is feasible and bounded.
"""

from math import sqrt

import numpy as np
import scipy.sparse as sp

from sparseqp.model import Problem
from sparseqp.model.arrays import Matrix
from sparseqp.model.settings import check_amount

__all__ = ["control", "lasso", "obstacle", "portfolio", "svm"]

SAMPLES_PER_FEATURE, DATA_DENSITY = 100, 0.15
ASSETS_PER_FACTOR, LOADING_DENSITY = 100, 0.5


def control(nonzeros: int, seed: int = 0) -> Problem:
    """Steer a stable linear system to rest, within limits on its states and inputs.

    The variables are the states at times 0 to T, then the inputs at times 0 to T - 1. There are
    half as many inputs as states, and T is about the number of states. The first rows, one for
    each state, fix the state at time 0: a control loop updates their ``l`` and ``u``.

    Examples
    --------
    >>> control(10_000)
    <Problem control: QP with 531 variables, 360 rows, 9,594 nonzeros in A and 531 in P>
    """
    check_amount("nonzeros", nonzeros)
    rng = np.random.default_rng(seed)
    inputs = max(1, round((nonzeros / 12) ** (1 / 3)))
    states = 2 * inputs
    steps = max(2, round(nonzeros / (states * (states + inputs + 2.5))))
    # A damped rotation shrinks every state, so doing nothing is always feasible.
    spin = rng.normal(size=(states, states)) * 0.1 / sqrt(states)
    spin, identity = spin - spin.T, np.eye(states)
    dynamics = 0.99 * np.linalg.solve(identity - spin, identity + spin)
    gains = rng.normal(size=(states, inputs)) / sqrt(inputs)
    start = rng.uniform(-1, 1, states)

    previous = sp.eye_array(steps + 1, k=-1, format="csc")
    on_states = sp.eye_array((steps + 1) * states) - sp.kron(previous, dynamics)
    rhs = np.r_[start, np.zeros(steps * states)]
    weights = np.r_[np.tile(rng.uniform(0.1, 10, states), steps + 1), np.full(steps * inputs, 0.1)]
    limit = np.r_[
        np.full((steps + 1) * states, 1.05 * np.linalg.norm(start)),
        np.tile(rng.uniform(0.05, 0.2, inputs), steps),
    ]
    return Problem(
        P=sp.diags_array(weights),
        q=np.zeros(len(weights)),
        A=sp.hstack([on_states, -sp.kron(previous[:, :-1], gains)]),
        l=rhs,
        u=rhs,
        lb=-limit,
        ub=limit,
        name="control",
    )


def portfolio(nonzeros: int, seed: int = 0) -> Problem:
    """A long-only mean-variance portfolio whose covariance is a factor model, ``FF' + D``.

    The variables are the holdings ``x``, then the exposures ``F'x``. ``q`` is minus the expected
    returns: multiples of it trace the efficient frontier.

    Examples
    --------
    >>> portfolio(10_000).m
    13
    """
    factors, assets = _shape(nonzeros, ASSETS_PER_FACTOR, LOADING_DENSITY, 2)
    rng = np.random.default_rng(seed)
    loadings = random_matrix(rng, factors, assets, LOADING_DENSITY)
    variances = np.r_[rng.uniform(0.01, 1, assets) * sqrt(factors), np.ones(factors)]
    rhs = np.r_[np.zeros(factors), 1]
    return Problem(
        P=sp.diags_array(2 * variances),
        q=np.r_[-rng.normal(size=assets), np.zeros(factors)],
        A=sp.block_array([[loadings, -sp.eye_array(factors)], [np.ones((1, assets)), None]]),
        l=rhs,
        u=rhs,
        lb=np.r_[np.zeros(assets), np.full(factors, -np.inf)],
        name="portfolio",
    )


def lasso(nonzeros: int, seed: int = 0) -> Problem:
    """Minimise ``|Xw - b|^2 + penalty * |w|_1``.

    The variables are ``w``, the residuals ``Xw - b``, and a bound on each ``|w_j|``.

    Examples
    --------
    >>> lasso(10_000).n
    2040
    """
    features, samples = _shape(nonzeros, SAMPLES_PER_FEATURE, DATA_DENSITY, 2)
    rng = np.random.default_rng(seed)
    data = random_matrix(rng, samples, features, DATA_DENSITY)
    truth = rng.normal(size=features) * (rng.random(features) < 0.5) / sqrt(features)
    targets = data @ truth + rng.normal(size=samples)
    penalty = np.abs(data.T @ targets).max() / 5
    each, none = sp.eye_array(features), np.zeros(features)
    return Problem(
        P=sp.diags_array(np.r_[none, np.full(samples, 2.0), none]),
        q=np.r_[none, np.zeros(samples), none + penalty],
        A=sp.block_array(
            [[data, -sp.eye_array(samples), None], [each, None, -each], [each, None, each]]
        ),
        l=np.r_[targets, none - np.inf, none],
        u=np.r_[targets, none, none + np.inf],
        name="lasso",
    )


def svm(nonzeros: int, seed: int = 0) -> Problem:
    """A linear support vector machine on two classes that overlap.

    The variables are the weights ``w``, then each sample's hinge loss; the objective is ``w'w``
    plus the losses.

    Examples
    --------
    >>> svm(10_000).n - svm(10_000).m
    23
    """
    features, samples = _shape(nonzeros, SAMPLES_PER_FEATURE, DATA_DENSITY, 1)
    rng = np.random.default_rng(seed)
    signed = random_matrix(rng, samples, features, DATA_DENSITY)  # each sample times its label
    signed.data = (signed.data + 2 / sqrt(features)) / sqrt(features * DATA_DENSITY)
    return Problem(
        P=sp.diags_array(np.r_[np.full(features, 2.0), np.zeros(samples)]),
        q=np.r_[np.zeros(features), np.ones(samples)],
        A=sp.hstack([signed, sp.eye_array(samples)]),
        l=1,
        lb=np.r_[np.full(features, -np.inf), np.zeros(samples)],
        name="svm",
    )


def obstacle(k: int, seed: int = 0) -> Problem:
    """A loaded elastic medium in the unit cube, held up by a bumpy obstacle, on a k^3 grid.

    P is the seven-point Laplacian and the obstacle gives the lower bounds; there are no rows.

    Examples
    --------
    >>> obstacle(10)
    <Problem obstacle: QP with 1,000 variables, 0 rows, 0 nonzeros in A and 6,400 in P>
    """
    check_amount("k", k, whole=True)
    rng = np.random.default_rng(seed)
    line = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(k, k), format="csc")
    spacing = 1 / (k + 1)
    ticks = spacing * np.arange(1, k + 1)
    a, b, c = (np.sin(np.pi * waves * ticks) for waves in rng.uniform(2.8, 3.6, 3))
    height = 0.3 * np.einsum("i,j,k->ijk", a, b, c).ravel() - 0.1
    return Problem(
        P=sp.kronsum(sp.kronsum(line, line, format="csc"), line, format="csc"),
        q=np.full(k**3, 20 * spacing**2),
        lb=height,
        name="obstacle",
    )


def random_matrix(rng: np.random.Generator, rows: int, columns: int, density: float) -> Matrix:
    """Standard normal entries at distinct random places."""
    places = rng.choice(rows * columns, round(density * rows * columns), replace=False)
    entries = rng.normal(size=len(places))
    return sp.csc_array((entries, np.divmod(places, max(columns, 1))), shape=(rows, columns))


def _shape(nonzeros: int, aspect: int, density: float, extra: int) -> tuple[int, int]:
    """The short and long side of a data matrix whose every long line brings ``extra`` nonzeros."""
    check_amount("nonzeros", nonzeros)
    root = sqrt(extra**2 + 4 * density * nonzeros / aspect)
    short = max(2, round((root - extra) / (2 * density)))
    return short, max(4, round(nonzeros / (density * short + extra)))
