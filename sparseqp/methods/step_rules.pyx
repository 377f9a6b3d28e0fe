"""The step rules for callers in Python. A point or a direction starts with slacks and multipliers."""

import numpy as np


cdef Products products(point) except *:
    cdef const double[::1] slack = point[0], multiplier = point[1]
    return Products(slack.shape[0], &slack[0], &multiplier[0])


def step_lengths(point, direction, double fraction):
    """The primal and the dual step, each at most 1 and this fraction of the way to the boundary."""
    cdef Products at = products(point), along = products(direction)
    return (
        fraction / max(fastest_fall(at.size, at.slack, along.slack), fraction),
        fraction / max(fastest_fall(at.size, at.multiplier, along.multiplier), fraction),
    )


def mu_after(point, direction, double primal, double dual):
    return mean_after(products(point), products(direction), primal, dual)


def centring_target(double mu, double reached, double power):
    return target_after(mu, reached, power)


def mehrotra_corrector(point, predictor, double target, double weight):
    cdef double[::1] change = np.empty(len(point[0]))
    towards_centre(&change[0], products(point), products(predictor), target, weight)
    return np.asarray(change)


def gondzio_corrector(
    const double[::1] old, point, direction, double primal, double dual, double low, double high
):
    cdef double[::1] change = np.empty(old.shape[0])
    towards_range(&change[0], &old[0], products(point), products(direction), primal, dual, low, high)
    return np.asarray(change)
