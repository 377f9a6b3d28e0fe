"""How much to add to the diagonal of K before it is factored.

Adding ``primal`` to h leaves an error ``primal * dx`` in the dual equations, but pivots that small
leave rounding errors of about ``dy / primal`` in the primal ones; the same holds for ``dual`` and w
with the roles exchanged. So each amount is the largest whose own error is harmless, unless rounding
is measured to be worse. No amount depends on the units of the problem.
"""

from libc.math cimport sqrt


cdef struct Regularisation:
    double primal, dual


cdef inline Regularisation initial() noexcept nogil:
    return Regularisation(1e-9, 1e-9)


cdef inline Regularisation raised(Regularisation old) noexcept nogil:
    """The amounts to try after a factorization has failed."""
    return Regularisation(max(100 * old.primal, 1e-12), max(100 * old.dual, 1e-12))


cdef inline double adapted(
    double current, double allowed, double step, double rounding_excess
) noexcept nogil:
    """One amount for the next factor, from a solve with this one.

    ``step`` is the norm of what the amount multiplies, and ``rounding_excess`` that of the other
    block's residual which regularisation does not explain, over what is allowed there. A hundredth
    of the harmless amount is taken, since the next step may well be longer.
    """
    cdef double harmless = allowed / (step + 1e-100)
    cdef double balanced = sqrt(current * harmless * rounding_excess) if rounding_excess > 1 else 0
    return min(max(0.01 * harmless, balanced, 1e-20), 1e-6)


cdef inline bint are_near(Regularisation one, Regularisation other) noexcept nogil:
    return 0.1 < one.primal / other.primal < 10 and 0.1 < one.dual / other.dual < 10
