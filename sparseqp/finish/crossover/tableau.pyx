"""A basis of ``min c'x`` subject to ``[A, -I] x = 0`` and limits, with a point and reduced costs.

The variables are the n columns and then the m rows' slacks. A nonbasic one may lie between its
limits, and a basic one may have a reduced cost d, so no status is kept: optimality asks that
``d >= 0`` for a variable that can rise, and ``d <= 0`` for one that can fall.

Steps only add to x and d. Setting an entry outright therefore shifts the right-hand side or a cost,
and recomputing x or d takes those shifts back.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs, frexp, ldexp

from sparseqp.linalg.lu.factor cimport BasisFactor
from sparseqp.linalg.lu.storage cimport Arena, LinePool, add, append, empty, end
from sparseqp.model.compiled.buffers cimport Columns, columns_of, doubles, integers, new_indices

cnp.import_array()

# Harris's test lets a variable pass its limit by these shares of its tolerance: in all, and in each
# step, so that one which is past it already cannot force a tiny pivot.
cdef double OVERSHOOT = 0.5, LEAST_OVERSHOOT = 0.05

cdef enum:
    SOLVES = 3  # one, and two to refine it
    MOST_CHANGES = 5000


cdef class Tableau:
    """It works in place on ``x`` and ``d``, and sees any change to the tolerances.

    The first basis is made of the ``candidates`` that have a pivot of at least ``least``, and of
    slacks. Its factors may take ``budget`` bytes; without ``updates``, each exchange renews them.
    """

    def __init__(
        self, A, cost, limits, tolerances, x, d, candidates, double least, budget, bint updates
    ):
        cdef int j, m = A.shape[0], n = A.shape[1], size = n + m, count = len(candidates)
        cdef Py_ssize_t k
        cdef Columns a = columns_of(A, n)
        self.arrays, self.m, self.size = (cost, limits, tolerances, x, d), m, size
        self.cost, self.x, self.d = doubles(cost, size), doubles(x, size), doubles(d, size)
        self.lower, self.upper = doubles(limits[0], size), doubles(limits[1], size)
        self.primal_tolerance = doubles(tolerances[0], size)
        self.dual_tolerance = doubles(tolerances[1], size)
        self.arena = Arena(INFINITY)
        self.columns, self.rows = LinePool(self.arena, size), LinePool(self.arena, m)
        for j in range(n):
            self.columns.reserve(j, a.start[j + 1] - a.start[j])
            for k in range(a.start[j], a.start[j + 1]):
                append(self.columns, j, a.row[k], a.value[k])
        for j in range(m):
            append(self.columns, n + j, j, -1)
        self.rows.transpose(self.columns)
        self.column, self.work = self.arena.vector(m), self.arena.vector(m)
        self.row = self.arena.vector(size)
        self.sums = <long double*>self.arena.zeros(m, sizeof(long double))
        self.blocks = <Block*>self.arena.zeros(size, sizeof(Block))
        most_changes = min(MOST_CHANGES, m + 50) if updates else 0
        self.factor = BasisFactor(Arena(budget), self.columns, m, count, most_changes)
        cdef const int* chosen = integers(candidates, count)
        with nogil:
            self.factor.choose(chosen, count, least)

    def basic(self):
        """The basic variables."""
        result = new_indices(self.m)
        cdef int* variable = integers(result, self.m)
        for i in range(self.m):
            variable[i] = self.factor.basic[i]
        return result

    def recompute_primal(self):
        """Solve for the basic x, with a new factor and residuals in wider floats."""
        with nogil:
            self.factor.renew()
            self.solve_primal()

    def recompute_dual(self):
        """The same for d."""
        with nogil:
            self.factor.renew()
            self.solve_dual()

    cdef int find_column(self, int entering) except -1 nogil:
        self.factor.prepare(entering)
        return self.factor.solve_prepared(&self.column)

    cdef int find_row(self, int leaving) except -1 nogil:
        cdef int e, i
        cdef Py_ssize_t k, work = 0
        cdef const int* position = self.factor.position
        empty(&self.work)
        empty(&self.row)
        add(&self.work, position[leaving], 1)
        self.factor.solve_transposed(&self.work)
        for e in range(self.work.count):
            i = self.work.index[e]
            for k in range(self.rows.start[i], end(self.rows, i)):
                if position[self.rows.index[k]] < 0:
                    add(&self.row, self.rows.index[k], self.work.value[i] * self.rows.value[k])
            work += self.rows.count[i]
        return self.arena.spend(work)

    cdef Block primal_ratio_test(self, double direction, double reach, double least) noexcept nogil:
        """The basic variable that stops the column's own from moving by ``direction * reach``.

        The block's rate is positive if that variable rises. Rates up to ``least`` are ignored.
        """
        cdef int k, j, count = 0
        cdef double rate, slack
        for k in range(self.column.count):
            rate = -direction * self.column.value[self.column.index[k]]
            if fabs(rate) > least:
                j = self.factor.basic[self.column.index[k]]
                slack = self.upper[j] - self.x[j] if rate > 0 else self.x[j] - self.lower[j]
                if slack < reach * fabs(rate):
                    self.blocks[count] = Block(j, slack, rate)
                    count += 1
        return harris(self.blocks, count, self.primal_tolerance, reach)

    cdef Block dual_ratio_test(self, double direction, double reach, double least) noexcept nogil:
        """The nonbasic variable that stops the row's own d from moving by ``direction * reach``."""
        cdef int k, j, count = 0
        cdef double rate, slack
        for k in range(self.row.count):
            j = self.row.index[k]
            rate = direction * self.row.value[j]
            if rate > least and self.x[j] > self.lower[j]:
                slack = -self.d[j]
            elif rate < -least and self.x[j] < self.upper[j]:
                slack = self.d[j]
            else:
                continue
            if slack < reach * fabs(rate):
                self.blocks[count] = Block(j, slack, rate)
                count += 1
        return harris(self.blocks, count, self.dual_tolerance, reach)

    cdef void move_primal(self, int entering, double step) noexcept nogil:
        """Move a variable along its column, which may have entered the basis since it was found."""
        cdef int k, i
        cdef double moved = self.x[entering] + step
        for k in range(self.column.count):
            i = self.column.index[k]
            self.x[self.factor.basic[i]] -= step * self.column.value[i]
        self.x[entering] = moved

    cdef void move_dual(self, int leaving, double step) noexcept nogil:
        cdef int k
        for k in range(self.row.count):
            self.d[self.row.index[k]] += step * self.row.value[self.row.index[k]]
        self.d[leaving] += step

    cdef int solve_primal(self) except -1 nogil:
        """It starts from zero, so that whole numbers in a unimodular basis stay whole."""
        cdef int i, j, _
        cdef Py_ssize_t k
        cdef double scale
        for i in range(self.m):
            self.x[self.factor.basic[i]] = 0
        for _ in range(SOLVES):
            for i in range(self.m):
                self.sums[i] = 0
            for j in range(self.size):
                if self.x[j] != 0:
                    for k in range(self.columns.start[j], end(self.columns, j)):
                        i = self.columns.index[k]
                        self.sums[i] -= <long double>self.x[j] * self.columns.value[k]
            scale = self.load_sums()
            self.factor.solve(&self.work)
            for i in range(self.m):
                self.x[self.factor.basic[i]] += scale * self.work.value[i]
        return 0

    cdef int solve_dual(self) except -1 nogil:
        """The slacks' reduced costs are the rows' multipliers, from which the others follow."""
        cdef int i, j, _, n = self.size - self.m
        cdef double scale
        cdef double* multipliers = self.d + n
        for i in range(self.m):
            multipliers[i] = 0
        for _ in range(SOLVES):
            for i in range(self.m):
                j = self.factor.basic[i]
                self.sums[i] = reduced_cost(self.columns, j, self.cost[j], multipliers)
            scale = self.load_sums()
            self.factor.solve_transposed(&self.work)
            for i in range(self.m):
                multipliers[i] += scale * self.work.value[i]
        for j in range(n):
            self.d[j] = <double>reduced_cost(self.columns, j, self.cost[j], multipliers)
        for i in range(self.m):
            self.d[self.factor.basic[i]] = 0
        return 0

    cdef double load_sums(self) noexcept nogil:
        """Make the sums a right-hand side of size 1, and return the power of two that it lacks."""
        cdef int i, exponent
        cdef double largest = 1e-200
        for i in range(self.m):
            largest = max(largest, fabs(<double>self.sums[i]))
        frexp(largest, &exponent)
        cdef double scale = ldexp(1, exponent)
        empty(&self.work)
        for i in range(self.m):
            if self.sums[i] != 0:
                add(&self.work, i, <double>self.sums[i] / scale)
        return scale


cdef inline long double reduced_cost(
    LinePool columns, int j, double cost, const double* multipliers
) noexcept nogil:
    cdef Py_ssize_t k
    cdef long double total = cost
    for k in range(columns.start[j], end(columns, j)):
        total -= <long double>columns.value[k] * multipliers[columns.index[k]]
    return total


cdef Block harris(
    const Block* blocks, int count, const double* tolerance, double reach
) noexcept nogil:
    """Of the blocks that come first but for the tolerances, that with the largest pivot (1973).

    Its variable is -1 if the whole reach is within the tolerances.
    """
    cdef int k
    cdef double allowed, longest = reach
    cdef Block best = Block(-1, 0, 0)
    for k in range(count):
        allowed = tolerance[blocks[k].variable]
        allowed = max(blocks[k].slack + OVERSHOOT * allowed, LEAST_OVERSHOOT * allowed)
        longest = min(longest, allowed / fabs(blocks[k].rate))
    for k in range(count if longest < reach else 0):
        if fabs(blocks[k].rate) > fabs(best.rate):
            if blocks[k].slack / fabs(blocks[k].rate) <= longest:
                best = blocks[k]
    best.slack = max(best.slack, 0.0)
    return best
