"""The primal and the dual simplex method, to mend what the pushes have left slightly wrong.

Each mends its own side, and takes the other as feasible: an entry that is not is shifted to its
limit when a ratio test meets it. Both price by Harris's Devex weights (1973), take no pivot below
``least``, and return the number of their steps, which is at most ``most``.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, copysign, fabs

import numpy as np

from sparseqp.finish.crossover.tableau cimport Block, Tableau
from sparseqp.model.compiled.buffers cimport doubles

cnp.import_array()

cdef double HEAVIEST = 1e12  # a weight; an infinite one marks a variable that cannot be mended

cdef enum:
    FINISHED, MOVED, PASSED

ctypedef int (*Step)(Tableau, double*, double) except -1 nogil


def dual_simplex(Tableau tableau, int most, double least):
    """Bring the basic variables within their limits."""
    return iterate(tableau, dual_step, most, least)


def primal_simplex(Tableau tableau, int most, double least):
    """Give the reduced costs their signs."""
    return iterate(tableau, primal_step, most, least)


cdef int iterate(Tableau tableau, Step step, int most, double least) except -1:
    weights = np.ones(tableau.size)
    cdef double* weight = doubles(weights, tableau.size)
    cdef int steps = 0, outcome = PASSED
    with nogil:
        while outcome != FINISHED and steps < most:
            tableau.factor.refresh()
            tableau.arena.spend(tableau.size)
            outcome = step(tableau, weight, least)
            steps += outcome == MOVED
    return steps


cdef int dual_step(Tableau t, double* weight, double least) except -1 nogil:
    cdef int i, j, k, leaving = -1
    cdef double excess, best = 0
    for i in range(t.m):
        j = t.factor.basic[i]
        excess = max(t.lower[j] - t.x[j], t.x[j] - t.upper[j])
        if excess > t.primal_tolerance[j] and excess * excess > best * weight[j]:
            leaving, best = j, excess * excess / weight[j]
    if leaving < 0:
        return FINISHED
    cdef double direction = 1 if t.x[leaving] < t.lower[leaving] else -1
    cdef double limit = t.lower[leaving] if direction > 0 else t.upper[leaving]
    t.find_row(leaving)
    cdef Block block = t.dual_ratio_test(direction, INFINITY, least)
    cdef int entering = block.variable
    if entering < 0:
        weight[leaving] = INFINITY
        return PASSED
    cdef double pivot = t.row.value[entering]
    t.find_column(entering)
    if not t.factor.exchange(entering, leaving, pivot):
        return PASSED
    t.move_dual(leaving, direction * block.slack / fabs(pivot))
    t.move_primal(entering, (t.x[leaving] - limit) / pivot)
    t.x[leaving], t.d[entering] = limit, 0
    cdef double reference = weight[leaving] / (pivot * pivot)
    for k in range(t.column.count):
        i = t.column.index[k]
        raise_weight(weight + t.factor.basic[i], t.column.value[i], reference)
    weight[entering] = min(max(reference, 1.0), HEAVIEST)
    return MOVED


cdef int primal_step(Tableau t, double* weight, double least) except -1 nogil:
    cdef int j, k, entering = -1
    cdef double d, best = 0
    for j in range(t.size):
        d = t.d[j]
        if fabs(d) > t.dual_tolerance[j] and d * d > best * weight[j]:
            if t.factor.position[j] < 0 and (t.x[j] < t.upper[j] if d < 0 else t.x[j] > t.lower[j]):
                entering, best = j, d * d / weight[j]
    if entering < 0:
        return FINISHED
    cdef double direction = copysign(1, -t.d[entering])
    cdef double limit = t.upper[entering] if direction > 0 else t.lower[entering]
    t.find_column(entering)
    cdef Block block = t.primal_ratio_test(direction, fabs(limit - t.x[entering]), least)
    cdef int leaving = block.variable
    if leaving < 0 and fabs(limit) == INFINITY:
        weight[entering] = INFINITY
        return PASSED
    if leaving < 0:
        t.move_primal(entering, limit - t.x[entering])
        t.x[entering] = limit
        return MOVED
    cdef double pivot = -direction * block.rate
    t.find_row(leaving)
    if not t.factor.exchange(entering, leaving, pivot):
        return PASSED
    t.move_primal(entering, direction * block.slack / fabs(pivot))
    t.move_dual(leaving, -t.d[entering] / pivot)
    t.x[leaving], t.d[entering] = t.upper[leaving] if block.rate > 0 else t.lower[leaving], 0
    cdef double reference = weight[entering] / (pivot * pivot)
    for k in range(t.row.count):
        raise_weight(weight + t.row.index[k], t.row.value[t.row.index[k]], reference)
    weight[leaving] = min(max(reference, 1.0), HEAVIEST)
    return MOVED


cdef inline void raise_weight(double* weight, double entry, double reference) noexcept nogil:
    weight[0] = max(weight[0], min(entry * entry * reference, HEAVIEST))
