"""The factors ``B = L inverse(R) U`` of a basis, with Forrest and Tomlin's update (1972).

A column's *position* in the basis is the row of its pivot, so L and U are triangular but for a
symmetric permutation. An exchange puts the new column last in U, and clears the row of the old one
by a row operation, an *eta*, which joins R.
"""

cimport cython
from libc.math cimport fabs
from libc.stdint cimport uint32_t, uint64_t
from libc.string cimport memcpy, memset

from sparseqp.linalg.lu.markowitz cimport Elimination
from sparseqp.linalg.lu.storage cimport (
    Arena, LinePool, SparseVector, add, append, empty, end, remove
)

# Entries and right-hand sides are taken to be scaled to about 1.
cdef double NEGLIGIBLE = 1e-14  # an entry of a solution
cdef double SINGULAR = 1e-11  # a pivot
cdef double DRIFT = 1e-8  # the relative difference between two computations of one pivot


@cython.final
cdef class BasisFactor:
    """A basis among the columns of a matrix whose last m are ``-I``, the slacks.

    It is factored again after ``most_changes`` exchanges, or once they have cost the solves as
    much as that does. Positions change only then, in `refresh`.
    """

    def __init__(self, Arena arena, LinePool matrix, int m, int most_candidates, int most_changes):
        self.arena, self.matrix, self.m, self.most_changes = arena, matrix, m, most_changes
        self.basic, self.position = arena.integers(m), arena.integers(matrix.size)
        self.elimination = Elimination(arena, m, max(m, most_candidates))
        self.lower_columns, self.upper_rows = self.elimination.lower, self.elimination.upper
        self.lower_rows, self.upper_columns = LinePool(arena, m), LinePool(arena, m)
        self.etas, self.diagonal = LinePool(arena, most_changes), self.elimination.diagonal
        self.lower_order = Sequence(self.elimination.order, arena.integers(m), m)
        self.upper_order = Sequence(arena.integers(m + most_changes), arena.integers(m), m)
        self.pending = <uint32_t*>arena.zeros((m + most_changes) // 32 + 1, sizeof(uint32_t))
        self.spike, self.eta = arena.vector(m), arena.vector(m)

    cdef int choose(self, const int* candidates, int count, double least) except -1 nogil:
        """Factor a basis of the candidates that have a pivot of ``least``, and else of slacks."""
        cdef int i, k, m = self.m
        self.elimination.run(self.matrix, candidates, count, least)
        for k in range(self.matrix.size):
            self.position[k] = -1
        for i in range(m):
            k = self.elimination.column_at[i]
            if k >= 0:
                self.position[candidates[k]] = i
            else:
                self.elimination.order[self.elimination.rank] = i
                self.elimination.rank += 1
                self.position[self.matrix.size - m + i], self.diagonal[i] = i, -1
        for k in range(self.matrix.size):
            if self.position[k] >= 0:
                self.basic[self.position[k]] = k
        for k in range(m):
            i = self.upper_order.row[k] = self.lower_order.row[k]
            self.lower_order.rank[i] = self.upper_order.rank[i] = k
        self.lower_rows.transpose(self.lower_columns)
        self.upper_columns.transpose(self.upper_rows)
        self.etas.clear()
        self.upper_order.length, self.age, self.is_stale = m, 0, False
        self.growth = self.surcharge = 0
        self.factorizations += 1
        return 0

    cdef int refresh(self) except -1 nogil:
        """Factor again if that is due. Slacks replace any columns that prove dependent."""
        if self.is_stale or self.surcharge > self.elimination.work:
            self.choose(self.basic, self.m, SINGULAR)
        return 0

    cdef int renew(self) except -1 nogil:
        """Factor again if there has been any exchange."""
        self.is_stale |= self.age > 0
        return self.refresh()

    cdef int solve(self, SparseVector* vector) except -1 nogil:
        """From a vector by row to ``inverse(B)`` times it, by position."""
        self.forward(vector)
        return self.sweep(self.upper_columns, self.diagonal, self.upper_order, -1, vector)

    cdef int solve_transposed(self, SparseVector* vector) except -1 nogil:
        cdef int eta
        cdef Py_ssize_t k
        cdef double entry
        self.sweep(self.upper_rows, self.diagonal, self.upper_order, 1, vector)
        for eta in range(self.age - 1, -1, -1):
            entry = vector.value[self.upper_order.row[self.m + eta]]
            if fabs(entry) > NEGLIGIBLE:
                for k in range(self.etas.start[eta], end(self.etas, eta)):
                    add(vector, self.etas.index[k], -entry * self.etas.value[k])
        self.surcharge += self.age
        return self.sweep(self.lower_rows, NULL, self.lower_order, -1, vector)

    cdef int prepare(self, int entering) except -1 nogil:
        """Find the *spike*, which is what a column would be in U."""
        cdef Py_ssize_t k
        empty(&self.spike)
        for k in range(self.matrix.start[entering], end(self.matrix, entering)):
            add(&self.spike, self.matrix.index[k], self.matrix.value[k])
        return self.forward(&self.spike)

    cdef int solve_prepared(self, SparseVector* column) except -1 nogil:
        """``inverse(B)`` times the column that was prepared last."""
        cdef int k
        empty(column)
        for k in range(self.spike.count):
            add(column, self.spike.index[k], self.spike.value[self.spike.index[k]])
        return self.sweep(self.upper_columns, self.diagonal, self.upper_order, -1, column)

    cdef int exchange(self, int entering, int leaving, double pivot) except -1 nogil:
        """Put the prepared column in place of another, given their entry of the tableau.

        Returns 0, and changes nothing, if that entry is in doubt until the next `refresh`.
        """
        cdef int i, position = self.position[leaving]
        cdef Py_ssize_t k
        empty(&self.eta)
        for k in range(self.upper_rows.start[position], end(self.upper_rows, position)):
            add(&self.eta, self.upper_rows.index[k], self.upper_rows.value[k])
        self.sweep(self.upper_rows, self.diagonal, self.upper_order, 1, &self.eta)
        cdef double diagonal = self.spike.value[position]
        for k in range(self.eta.count):
            i = self.eta.index[k]
            diagonal -= self.eta.value[i] * self.spike.value[i]
        # The determinant changes by the factor of the pivot, which is a check on all the above.
        if not fabs(diagonal / (pivot * self.diagonal[position]) - 1) <= DRIFT:
            self.is_stale = True
            if self.age:
                return 0
        elif self.age == self.most_changes:
            self.is_stale = True
        else:
            self.replace_column(position, diagonal)
        self.basic[position], self.position[entering] = entering, position
        self.position[leaving] = -1
        return 1

    cdef int replace_column(self, int position, double diagonal) except -1 nogil:
        cdef int i
        cdef Py_ssize_t k
        for k in range(self.upper_columns.start[position], end(self.upper_columns, position)):
            remove(self.upper_rows, self.upper_columns.index[k], position)
        for k in range(self.upper_rows.start[position], end(self.upper_rows, position)):
            remove(self.upper_columns, self.upper_rows.index[k], position)
        self.upper_columns.count[position] = self.upper_rows.count[position] = 0
        self.upper_columns.reserve(position, self.spike.count)
        for k in range(self.spike.count):
            i = self.spike.index[k]
            if i != position and fabs(self.spike.value[i]) > NEGLIGIBLE:
                append(self.upper_columns, position, i, self.spike.value[i])
                append(self.upper_rows, i, position, self.spike.value[i])
        self.etas.reserve(self.age, self.eta.count)
        for k in range(self.eta.count):
            append(self.etas, self.age, self.eta.index[k], self.eta.value[self.eta.index[k]])
        self.diagonal[position] = diagonal
        self.upper_order.row[self.upper_order.length] = position
        self.upper_order.rank[position] = self.upper_order.length
        self.upper_order.length += 1
        self.age += 1
        self.updates += 1
        # A solve reads every eta, but only the spikes that it meets.
        self.growth += 1 + self.eta.count + self.spike.count * (self.spike.count / <double>self.m)
        return 0

    cdef int forward(self, SparseVector* vector) except -1 nogil:
        """Multiply by ``R inverse(L)``."""
        cdef int eta
        cdef Py_ssize_t k
        cdef double total
        self.sweep(self.lower_columns, NULL, self.lower_order, 1, vector)
        for eta in range(self.age):
            total = 0
            for k in range(self.etas.start[eta], end(self.etas, eta)):
                total += self.etas.value[k] * vector.value[self.etas.index[k]]
            if total != 0:
                add(vector, self.upper_order.row[self.m + eta], -total)
        self.surcharge += self.growth
        return self.arena.spend(self.growth)

    cdef int sweep(
        self, LinePool lines, const double* diagonal, Sequence order, int step, SparseVector* vector
    ) except -1 nogil:
        """A triangular solve, forward for a step of 1 and backward for -1.

        A bit for each pivot says whether its entry is pending, so zeros are passed 32 at a time.
        Once the work is that of a look at every pivot, the bits stop paying.
        """
        cdef uint32_t* pending = self.pending
        cdef double* x = vector.value
        cdef const int* index = lines.index
        cdef const double* value = lines.value
        cdef int i, bit, rank = -1, words = order.length // 32 + 1
        cdef int word = 0 if step > 0 else words - 1
        cdef Py_ssize_t k, work = 0
        cdef double entry
        for k in range(vector.count):
            mark(pending, order.rank[vector.index[k]])
        vector.count = 0
        while work < order.length:
            while 0 <= word < words and not pending[word]:
                word += step
            if not 0 <= word < words:
                return self.arena.spend(work + words)
            bit = highest_bit(pending[word] & (~pending[word] + 1) if step > 0 else pending[word])
            pending[word] ^= <uint32_t>1 << bit
            rank = 32 * word + bit
            i = order.row[rank]
            entry = settle(vector, i, diagonal)
            if entry != 0:
                for k in range(lines.start[i], end(lines, i)):
                    x[index[k]] -= entry * value[k]
                    mark(pending, order.rank[index[k]])
                work += 2 + lines.count[i]
        memset(pending, 0, words * sizeof(uint32_t))
        rank += step
        while 0 <= rank < order.length:
            i = order.row[rank]
            entry = settle(vector, i, diagonal) if x[i] != 0 and order.rank[i] == rank else 0
            if entry != 0:
                for k in range(lines.start[i], end(lines, i)):
                    x[index[k]] -= entry * value[k]
                work += lines.count[i]
            rank += step
        return self.arena.spend(work)


cdef inline double settle(SparseVector* vector, int i, const double* diagonal) noexcept nogil:
    """Turn an entry that has had all its terms into that of the solution, and list it."""
    if fabs(vector.value[i]) <= NEGLIGIBLE:
        vector.value[i] = 0
        return 0
    if diagonal:
        vector.value[i] /= diagonal[i]
    vector.index[vector.count] = i
    vector.count += 1
    return vector.value[i]


cdef inline void mark(uint32_t* bits, uint32_t rank) noexcept nogil:
    bits[rank >> 5] |= <uint32_t>1 << (rank & 31)


cdef inline int highest_bit(uint32_t word) noexcept nogil:
    """It is the exponent of the word as a float, which needs no compiler's intrinsic."""
    cdef double number = word
    cdef uint64_t bits
    memcpy(&bits, &number, sizeof(double))
    return <int>(bits >> 52) - 1023
