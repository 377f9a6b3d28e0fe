"""The predictor-corrector with a proximal term that vanishes with the barrier parameter."""

cimport cython
cimport numpy as cnp

from sparseqp.methods.monitor cimport Monitor, Step
from sparseqp.methods.predictor_corrector.iterate cimport Iterate
from sparseqp.model.compiled.buffers cimport copy_of
from sparseqp.model.compiled.gauge cimport Evaluated

from sparseqp.methods.predictor_corrector.loop import follow_path
from sparseqp.model.residuals import Point

cnp.import_array()


def follow_damped_path(Iterate iterate, system, damping, finished):
    """Go on from a placed iterate, with ``mu * damping`` added to the Newton diagonal (h, w).

    All rows must be equations, because an inequality's w also enters its right-hand side.
    ``finished`` is a function like `Monitor.finished`.
    """
    follow_path(iterate, system, Damper(iterate, damping, finished), True)


@cython.final
cdef class Damper(Monitor):
    """A monitor sees each iterate between its evaluation and the factorization of its diagonal."""

    cdef Iterate at
    cdef const double[::1] damping
    cdef object receiver

    def __init__(self, Iterate at, damping, receiver):
        self.at, self.damping, self.receiver = at, damping, receiver

    cdef int is_finished(self, Evaluated point, Step step) except -1 nogil:
        cdef int e, n = self.at.n
        cdef double* diagonal = self.at.diagonal
        for e in range(self.at.size):
            diagonal[e] += step.mu * self.damping[e]
        with gil:
            x, z = copy_of(point.activity, n), copy_of(point.multiplier, n)
            return self.receiver(
                Point(x, copy_of(point.multiplier + n, self.at.size - n), z),
                mu=step.mu, primal_step=step.primal_step, dual_step=step.dual_step,
            )
