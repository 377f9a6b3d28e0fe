"""Mehrotra's starting point, and a wider one for when that proves too small.

A side is *far* if its limit stands for infinity, as 1e12 often does. Such sides have no say in the
shifts, and get multipliers that make their products ordinary.
"""

from libc.math cimport INFINITY, fabs
from libc.stdlib cimport qsort

from sparseqp.linalg.kernel cimport PINNED, Allowed
from sparseqp.model.compiled.buffers cimport largest_of

cdef double FREE_WEIGHT = 1e-4  # a free variable has no multiplier to take up its dual residual
cdef double FAR = 1e4  # times the usual size of a slack
cdef double STAND_IN = 1e9  # limits from here on do not count towards the usual size
cdef double LEAST_SHIFT = 1e-3
cdef double RELATIVE_SHIFT = 0.3  # of the mean activity, or of the mean gradient
# Mehrotra's are 1.5 and 0.5. These save 2% of the iterations, on Netlib as on Maros-Meszaros.
cdef double OVERSHOOT = 1.1, BALANCE = 0.25


cdef int cold_start(Iterate at, NewtonSystem system) except -1 nogil:
    """Least-squares primal and dual points, shifted inside and balanced."""
    cdef int e, k
    cdef bint limited
    for e in range(at.size):
        limited = at.lower[e] > -INFINITY or at.upper[e] < INFINITY
        if at.is_fixed(e):
            at.diagonal[e] = PINNED if e < at.n else 0
        else:
            at.diagonal[e] = 1 if limited or e >= at.n else FREE_WEIGHT
    system.factor_for(at.diagonal, rough=True)
    least_squares_point(at, system)
    for k in range(at.sides):
        e = at.owner[k]
        at.slack[k] = at.sign[k] * (at.activity[e] - at.limit[k])
        at.side_multiplier[k] = (
            -at.sign[k] * at.multiplier[e] / (1 + (at.upper[e] - at.lower[e] < INFINITY))
        )
    cdef double far_slack = FAR * max(largest_of(at.activity, at.size), 1.0)
    if largest_of(at.slack, at.sides) > far_slack:
        far_slack = max(far_slack, FAR * usual_limit(at))
    for k in range(at.sides):
        at.far[k] = at.slack[k] > far_slack
        if at.far[k]:
            at.side_multiplier[k] = 0
    shift_inside(at.slack, at.sides, max(LEAST_SHIFT, RELATIVE_SHIFT * mean(at.activity, at.size)))
    shift_inside(at.side_multiplier, at.sides, max(LEAST_SHIFT, RELATIVE_SHIFT * mean(at.rhs, at.n)))
    balance(at)
    return 0


cdef void wider_start(Iterate at, Direction predictor) noexcept nogil:
    """Start again from the full Newton step, shifted inside as far as it lands outside.

    Steps are short while the iterate is much smaller than the solution, and the full step tells
    how large that is.
    """
    cdef int k
    cdef double far_slack = FAR * (1 + mean(at.activity, at.size))
    for k in range(at.sides):
        at.far[k] = at.slack[k] > far_slack
    at.move(predictor, 1, 1)
    shift_inside(at.slack, at.sides, 1e-12)
    shift_inside(at.side_multiplier, at.sides, 1e-12)
    balance(at)


cdef int least_squares_point(Iterate at, NewtonSystem system) except -1 nogil:
    """The activities nearest to the limits' point of least size, and the least multipliers.

    The gradient there is left in the right-hand side.
    """
    cdef int e, n = at.n
    cdef double* image = at.residual
    cdef Allowed rough = Allowed(INFINITY, INFINITY)
    for e in range(at.size):
        at.activity[e] = min(max(at.lower[e], 0.0), at.upper[e]) if e < n else 0
    system.multiply(at.activity, image)
    for e in range(at.size):
        at.rhs[e] = 0 if e < n else min(max(at.lower[e], 0.0), at.upper[e]) - image[e]
    system.solve_into(at.rhs, at.multiplier, rough, True)
    for e in range(n):
        if not at.is_fixed(e):
            at.activity[e] += at.multiplier[e]
    system.multiply(at.activity, image)
    for e in range(at.size):
        if e < n:
            at.rhs[e] = -at.q[e] - image[e]
        else:
            at.rhs[e], at.activity[e] = 0, image[e]
    return system.solve_into(at.rhs, at.multiplier, rough, True)


cdef void shift_inside(double* values, int count, double least) noexcept nogil:
    cdef int k
    cdef double shift = least
    for k in range(count):
        shift = max(shift, -OVERSHOOT * values[k])
    for k in range(count):
        values[k] += shift


cdef void balance(Iterate at) noexcept nogil:
    """Mehrotra's second shift, which evens out the products."""
    cdef int k, near = 0
    cdef double gap = 0, slacks = 0, multipliers = 0, new_gap = 0
    for k in range(at.sides):
        near += not at.far[k]
    for k in range(at.sides):
        at.far[k] = at.far[k] and near > 0
        if not at.far[k]:
            gap += at.slack[k] * at.side_multiplier[k]
            slacks += at.slack[k]
            multipliers += at.side_multiplier[k]
    for k in range(at.sides):
        at.slack[k] += BALANCE * gap / multipliers
        at.side_multiplier[k] += BALANCE * gap / slacks
        if not at.far[k]:
            new_gap += at.slack[k] * at.side_multiplier[k]
    for k in range(at.sides):
        if at.far[k]:
            at.side_multiplier[k] = new_gap / near / at.slack[k]
    at.evaluate()


cdef double usual_limit(Iterate at) noexcept nogil:
    """The median size of the limits that are neither zero nor stand-ins, and at least 1."""
    cdef int k, count = 0
    cdef double* sizes = at.side_residual
    for k in range(at.sides):
        if 0 < fabs(at.limit[k]) < STAND_IN:
            sizes[count] = fabs(at.limit[k])
            count += 1
    qsort(sizes, count, sizeof(double), ascending)
    return max(sizes[count // 2], 1.0) if count else 1


cdef int ascending(const void* left, const void* right) noexcept nogil:
    cdef double difference = (<double*>left)[0] - (<double*>right)[0]
    return (difference > 0) - (difference < 0)


cdef double mean(const double* values, int count) noexcept nogil:
    cdef int k
    cdef double total = 0
    for k in range(count):
        total += fabs(values[k])
    return total / max(count, 1)
