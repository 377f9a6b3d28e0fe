"""Mehrotra's and Gondzio's rules, on any slacks and multipliers that are to be complementary."""

from libc.math cimport pow

from sparseqp.model.compiled.simd cimport Peak, height_of, higher


cdef struct Products:  # the two factors of each product at a point, or their changes along a direction
    int size
    const double* slack
    const double* multiplier


cdef inline double product_after(
    Products at, Products along, double primal, double dual, int k
) noexcept nogil:
    return (at.slack[k] + primal * along.slack[k]) * (at.multiplier[k] + dual * along.multiplier[k])


cdef inline double mean_after(Products at, Products along, double primal, double dual) noexcept nogil:
    """The barrier parameter after these primal and dual step lengths."""
    cdef int k
    cdef double total = 0
    for k in range(at.size):
        total += product_after(at, along, primal, dual, k)
    return total / max(at.size, 1)


cdef inline double target_after(double mu, double reached, double power) noexcept nogil:
    """Mehrotra's centring: the further the predictor lowers mu, the lower the corrector aims."""
    return mu * pow(min(max(reached / mu, 1e-3), 1.0), power)


cdef inline void towards_centre(
    double* change, Products at, Products predictor, double target, double weight
) noexcept nogil:
    """Mehrotra's corrector: aim at ``target``, less the predictor's second-order term."""
    cdef int k
    for k in range(at.size):
        change[k] = (
            target - at.slack[k] * at.multiplier[k]
            - weight * predictor.slack[k] * predictor.multiplier[k]
        )


cdef inline void towards_range(
    double* change, const double* old, Products at, Products along, double primal, double dual,
    double low, double high,
) noexcept nogil:
    """Gondzio's corrector: draw the products at a trial step into ``[low, high]``."""
    cdef int k
    cdef double product
    for k in range(at.size):
        product = product_after(at, along, primal, dual, k)
        change[k] = old[k] + max(min(max(product, low), high) - product, -high)


cdef inline double fastest_fall(int size, const double* value, const double* change) noexcept nogil:
    """The inverse of the longest step that leaves no value negative."""
    cdef int k
    cdef Peak rate = 0
    for k in range(size):
        rate = higher(rate, -change[k] / value[k])
    return height_of(rate)


cdef inline int blocker_of(
    int size, const double* value, const double* change, double rate
) noexcept nogil:
    """A value that falls at the fastest rate; -1 if even twice the full step would be free."""
    cdef int k
    cdef double nearly = (1 - 1e-15) * rate
    for k in range(size if rate > 0.5 else 0):
        if -change[k] >= nearly * value[k]:
            return k
    return -1
