"""Megiddo's pushes (1991), which turn a complementary point and any basis into an optimal basis.

Each push settles one variable for good, with at most one exchange, and keeps the point optimal.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, copysign, fabs

from sparseqp.finish.crossover.tableau cimport Block, Tableau
from sparseqp.model.compiled.buffers cimport integers

cnp.import_array()

# A smaller pivot would spoil the basis. What passing over it breaks, the simplex method mends.
cdef double LEAST_PIVOT = 1e-6


def push_duals(Tableau tableau, variables):
    """Take each of these basic variables out of the basis, or its reduced cost to zero."""
    cdef int k, count = len(variables)
    cdef const int* variable = integers(variables, count)
    with nogil:
        for k in range(count):
            while not push_dual(tableau, variable[k]):
                pass


def push_primals(Tableau tableau, variables):
    """Take each of these nonbasic variables to a limit, or into the basis.

    A free one that nothing stops in either direction goes to zero.
    """
    cdef int k, count = len(variables)
    cdef const int* variable = integers(variables, count)
    with nogil:
        for k in range(count):
            while not push_primal(tableau, variable[k]):
                pass


cdef int push_dual(Tableau t, int j) except -1 nogil:
    """Returns 0 if it has to be tried again with a new factor."""
    t.factor.refresh()
    if t.factor.position[j] < 0:
        return 1
    t.find_row(j)
    cdef double direction = copysign(1, -t.d[j])
    cdef Block block = t.dual_ratio_test(direction, fabs(t.d[j]), LEAST_PIVOT)
    if block.variable < 0:
        t.move_dual(j, -t.d[j])
        return 1
    t.factor.prepare(block.variable)
    if not t.factor.exchange(block.variable, j, t.row.value[block.variable]):
        return 0
    t.move_dual(j, direction * block.slack / fabs(block.rate))
    t.d[block.variable] = 0
    return 1


cdef int push_primal(Tableau t, int j) except -1 nogil:
    t.factor.refresh()
    if t.factor.position[j] >= 0:
        return 1
    t.find_column(j)
    cdef double target = t.lower[j] if t.x[j] - t.lower[j] <= t.upper[j] - t.x[j] else t.upper[j]
    cdef double direction = copysign(1, target - t.x[j])
    cdef Block other, block = t.primal_ratio_test(direction, fabs(target - t.x[j]), LEAST_PIVOT)
    if fabs(target) == INFINITY:
        target, other = 0, t.primal_ratio_test(-direction, INFINITY, LEAST_PIVOT)
        if fabs(other.rate) > fabs(block.rate):
            direction, block = -direction, other
    if block.variable < 0:
        t.move_primal(j, target - t.x[j])
        t.x[j] = target
        return 1
    if not t.factor.exchange(j, block.variable, -direction * block.rate):
        return 0
    t.move_primal(j, direction * block.slack / fabs(block.rate))
    t.x[block.variable] = t.upper[block.variable] if block.rate > 0 else t.lower[block.variable]
    return 1
