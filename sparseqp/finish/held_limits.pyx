"""The working set: which limits are held as equations, and the two ways to mend that choice.

Arrays stack n entries for the bounds on m for the rows. A *mistake* is a broken limit outside the
set, or a multiplier of the wrong sign inside it.
"""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy, memset

from sparseqp.model.compiled.buffers cimport carve, copy, doubles, largest_of, new_vector

cnp.import_array()

cdef double ROUNDING = 1e-15  # of an activity, beside the largest
cdef double MARGIN = 1e-10  # how far inside its range a value begins its path, beside the largest
# A slack this far below its multiplier, each beside the largest, may be only the error of a solve.
cdef double PLAIN = 1e-7

cdef enum:
    MOST_CHANGES = 12  # of one limit's side, so that not even ties and rounding can cycle


@cython.final
cdef class HeldLimits:
    def __init__(self, int size):
        self.size, self.storage = size, new_vector(5 * <Py_ssize_t>size)
        cdef double* free = doubles(self.storage, len(self.storage))
        memset(free, 0, len(self.storage) * sizeof(double))
        self.lower, self.upper = carve(&free, size), carve(&free, size)
        self.value, self.on_path = carve(&free, size), carve(&free, size)
        self.side = <signed char*>free
        self.marked_side = self.side + size
        self.changes = <unsigned char*>self.marked_side + size

    cdef object sides(self):
        cdef cnp.npy_intp size = self.size
        result = cnp.PyArray_EMPTY(1, &size, cnp.NPY_INT8, 0)
        memcpy(cnp.PyArray_DATA(result), self.side, size)
        return result

    cdef bint load(self, problem, int n, const double* unit) except -1:
        """Take a problem's limits, in these units unless they are NULL. False if any cross."""
        cdef int k, m = self.size - n
        cdef bint crossed = False
        copy(self.lower, doubles(problem.lb, n), n)
        copy(self.upper, doubles(problem.ub, n), n)
        copy(self.lower + n, doubles(problem.l, m), m)
        copy(self.upper + n, doubles(problem.u, m), m)
        for k in range(self.size):
            crossed |= self.lower[k] > self.upper[k]
        for k in range(self.size if unit else 0):
            self.lower[k], self.upper[k] = self.lower[k] / unit[k], self.upper[k] / unit[k]
        return not crossed

    cdef void guess(
        self, const double* activity, const double* multiplier, const double* activity_then,
        const double* multiplier_then,
    ) noexcept nogil:
        """Hold the limits that look active at a point. The earlier iterate may be NULL.

        One does if its slack has shrunk more than its multiplier since then. That is Tapia's
        indicator, which needs no common unit. Otherwise the slack must be the smaller of the two.
        """
        cdef double size = largest_of(activity, self.size) + 1e-100, violation = 0
        cdef double slack, unit, common_unit = size / (largest_of(multiplier, self.size) + 1e-100)
        cdef int k
        for k in range(self.size if activity_then else 0):
            violation = max(violation, self.lower[k] - activity[k], activity[k] - self.upper[k])
        cdef double blur = 2 * violation + ROUNDING * size  # a slack below this may well be zero
        for k in range(self.size):
            self.side[k] = UPPER if multiplier[k] > 0 else LOWER
            slack, unit = (self.limit(k) - activity[k]) * self.side[k], common_unit
            if activity_then and multiplier[k] * multiplier_then[k] > 0:
                unit = max((self.limit(k) - activity_then[k]) / multiplier_then[k], PLAIN * unit)
            if not (multiplier[k] and slack < unit * fabs(multiplier[k]) + blur):
                self.side[k] = FREE
            self.value[k] = multiplier[k] if self.side[k] else activity[k]

    cdef void fit_to_limits(self) noexcept nogil:
        """Hold every equation, and no limit that has become infinite."""
        cdef int k
        for k in range(self.size):
            if self.lower[k] == self.upper[k]:
                self.side[k] = self.side[k] or LOWER
            elif self.side[k] and fabs(self.limit(k)) == INFINITY:
                self.side[k], self.value[k] = FREE, 0
        memset(self.changes, 0, self.size)

    cdef int count_mistakes(self) noexcept nogil:
        cdef int k, count = 0
        for k in range(self.size):
            count += self.is_mistaken(k)
        return count

    cdef bint mend_all(self) noexcept nogil:
        """Block pivoting. The answer is false, as below, if a limit has changed too often."""
        cdef bint allowed = True
        cdef int k
        for k in range(self.size):
            if self.is_mistaken(k):
                allowed &= self.mend(k)
        return allowed

    cdef void mark_path(self, Sizes sizes) noexcept nogil:
        """Let a path begin at this set and these values, moved a little inside their ranges.

        Any such values are the solution of some nearby problem. Unequal moves break ties.
        """
        cdef double margin
        cdef int k
        memcpy(self.marked_side, self.side, self.size)
        self.progress, self.last_mended, self.reversals = 0, -1, 0
        for k in range(self.size):
            margin = MARGIN * (1 + (<unsigned int>k * 2654435761u >> 16) / 65536.0)
            if self.side[k]:
                self.on_path[k] = self.side[k] * (fabs(self.value[k]) + margin * sizes.dual)
            else:
                margin = min(margin * sizes.primal, (self.upper[k] - self.lower[k]) / 2)
                self.on_path[k] = min(
                    max(self.value[k], self.lower[k] + margin), self.upper[k] - margin
                )

    cdef void return_to_mark(self) noexcept nogil:
        memcpy(self.side, self.marked_side, self.size)
        memset(self.changes, 0, self.size)

    cdef bint follow_path(self) noexcept nogil:
        """Go straight towards the present values as far as the first mistake, and mend that one."""
        cdef double reach, length = INFINITY
        cdef int k, first = 0
        for k in range(self.size):
            if self.is_mistaken(k):
                reach = self.within(k, self.value[k]) - self.on_path[k]
                reach /= self.value[k] - self.on_path[k]
                if reach < length:
                    first, length = k, reach
        for k in range(self.size):
            self.on_path[k] = self.within(
                k, self.on_path[k] + length * (self.value[k] - self.on_path[k])
            )
        self.progress += length * (1 - self.progress)
        self.on_path[first] = self.limit(first) if self.side[first] else 0
        self.reversals = self.reversals + 1 if first == self.last_mended else 0
        self.last_mended = first
        return self.mend(first)

    cdef inline bint is_mistaken(self, int k) noexcept nogil:
        """A limit that keeps changing sides is on both, and gets the benefit of more doubt."""
        cdef double miss = fabs(self.value[k] - self.within(k, self.value[k]))
        cdef Sizes* doubt = &self.doubt if self.changes[k] < 2 else &self.more_doubt
        return miss > (doubt.dual if self.side[k] else doubt.primal)

    cdef bint mend(self, int k) noexcept nogil:
        self.side[k] = FREE if self.side[k] else UPPER if self.value[k] > self.upper[k] else LOWER
        self.changes[k] += 1
        return self.changes[k] <= MOST_CHANGES
