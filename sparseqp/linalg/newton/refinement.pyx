"""Iterative refinement, accelerated by the generalised conjugate residual method."""

cimport numpy as cnp
from libc.math cimport INFINITY, sqrt
from libc.stdlib cimport free, malloc

from sparseqp.model.compiled.blocks cimport dot
from sparseqp.model.compiled.buffers cimport copy, copy_of, doubles, largest_of

import numpy as np

from sparseqp.model.clock import check_clock

cnp.import_array()

cdef double STALLED = 0.7  # a step that leaves more than this share of the error has stalled

cdef enum:
    BRIEF_STEPS = 6
    BRIEF_STALLS = 2  # in a row
    STUBBORN_STEPS = 20
    STUBBORN_STALLS = 7
    SLOW_SIZE = 20000  # from here on, a step is long enough to look at the clock


cdef class Refinable:
    """A linear system and a rough way to solve it."""

    cdef int apply(self, const double* vector, double* image) except -1 nogil:
        raise NotImplementedError

    cdef int precondition(self, const double* residual, double* correction) except -1 nogil:
        raise NotImplementedError

    cdef double refine(
        self, double* solution, double* residual, const double* weights, double must_reach
    ) except -1 nogil:
        """Improve a solution until its weighted residual is at most 1, or progress stalls.

        Each step minimises the weighted residual over all the corrections so far. So it cannot
        diverge as plain refinement does, and a few badly factored directions cost one step each.
        Those steps may show no gain until the last, so stalls are borne longer above the error
        ``must_reach``. Returns the error that is left, and spoils ``residual``.
        """
        cdef double* basis[STUBBORN_STEPS]  # each a correction, and then its weighted image
        cdef double* image
        cdef int i, count = 0, stalls = 0, size = self.size
        for i in range(size):
            residual[i] *= weights[i]
        cdef double left, error = largest_of(residual, size)
        try:
            while error > 1 and (
                count < STUBBORN_STEPS and stalls < STUBBORN_STALLS if error > must_reach
                else count < BRIEF_STEPS and stalls < BRIEF_STALLS
            ):
                if size >= SLOW_SIZE:
                    with gil:
                        check_clock()
                basis[count] = <double*>malloc(2 * sizeof(double) * size)
                if basis[count] == NULL:
                    raise MemoryError
                image, count = basis[count] + size, count + 1
                for i in range(size):
                    image[i] = residual[i] / weights[i]
                self.precondition(image, basis[count - 1])
                self.apply(basis[count - 1], image)
                for i in range(size):
                    image[i] *= weights[i]
                left = self.take_step(basis, count, solution, residual)
                if left == INFINITY:
                    break
                error, stalls = left, stalls + 1 if left > STALLED * error else 0
        finally:
            for i in range(count):
                free(basis[i])
        return error

    cdef double take_step(
        self, double** basis, int count, double* solution, double* residual
    ) noexcept nogil:
        """Make the last pair orthonormal in its image to the others, and take its share.

        Returns the error that is left, or infinity, with nothing changed, if the pair is of no use.
        """
        cdef int i, size = self.size
        cdef double* correction = basis[count - 1]
        cdef double* image = correction + size
        cdef double overlap
        for i in range(count - 1):
            overlap = dot(image, basis[i] + size, size)
            add(correction, -overlap, basis[i], size)
            add(image, -overlap, basis[i] + size, size)
        cdef double norm = sqrt(dot(image, image, size))
        if not 0 < norm < INFINITY:
            return INFINITY
        norm = 1 / norm
        for i in range(size):
            correction[i] *= norm
            image[i] *= norm
        overlap = dot(residual, image, size)
        add(solution, overlap, correction, size)
        add(residual, -overlap, image, size)
        return largest_of(residual, size)


cdef class Functions(Refinable):
    cdef object times, solve

    cdef int apply(self, const double* vector, double* image) except -1 nogil:
        with gil:
            return call(self.times, vector, image, self.size)

    cdef int precondition(self, const double* residual, double* correction) except -1 nogil:
        with gil:
            return call(self.solve, residual, correction, self.size)


def refine(times, precondition, solution, residual, weights, double must_reach=1.0):
    """`Refinable.refine` for two functions of a vector: a new solution, and its error."""
    cdef Functions system = Functions()
    cdef int size = len(solution)
    system.times, system.solve, system.size = times, precondition, size
    solution, residual = solution.copy(), residual.copy()
    return solution, system.refine(
        doubles(solution, size), doubles(residual, size), doubles(weights, size), must_reach
    )


cdef int call(function, const double* vector, double* image, int size) except -1:
    result = np.ascontiguousarray(function(copy_of(vector, size)))
    copy(image, doubles(result, size), size)
    return 0


cdef inline void add(double* into, double factor, const double* values, int size) noexcept nogil:
    cdef int i
    for i in range(size):
        into[i] += factor * values[i]
