"""Insert and remove rows of a factored quasi-definite matrix (Davis and Hager, 2005).

The factor keeps the pattern of the whole of ``K = [P, A'; A, 0]``. A row and column that is left
out has the pivot `PINNED`, with zeros below. That weight is written and overwritten, never added
and taken off again, which would lose the digits that it swamped.
"""

cimport cython
cimport numpy as cnp
from libc.math cimport fabs
from libc.string cimport memset

from sparseqp.linalg.backends.embedded._layout cimport Update, column_of
from sparseqp.linalg.kernel cimport PINNED
from sparseqp.model.compiled.buffers cimport (
    carve, columns_of, doubles, integers, new_indices, new_vector,
)

from sparseqp.linalg.backends._symbolic import transpose

cnp.import_array()

cdef double COLUMN = 8  # the overhead of visiting a column, in entries


@cython.final
cdef class ModifiableFactor:
    """Modifies the embedded LDL' of an augmented system in place, by one rank-one change a row.

    ``updown`` is CHOLMOD's routine for those changes, or None for the loop here. Indices count
    the variables and then the rows of A.
    """

    def __init__(self, P, A, Layout ldl, Updown updown):
        cdef int j, size = ldl.size
        self.ldl, self.updown, self.n = ldl, updown, A.shape[1]
        self.P, self.A = columns_of(P, self.n), columns_of(A, self.n)
        start, index, source = transpose(A.indptr, A.indices, size - self.n)
        values, rank = A.data.take(source), new_indices(size)
        storage = new_vector(<Py_ssize_t>size + ldl.tallest + 2 * ldl.count)
        self.kept = [P, A, start, index, values, rank, storage]
        self.rows_of_A = Columns(
            integers(start, len(start)), integers(index, len(index)), doubles(values, len(values))
        )
        cdef double* free = doubles(storage, len(storage))
        memset(free, 0, len(storage) * sizeof(double))
        self.work, self.column = carve(&free, size), carve(&free, ldl.tallest)
        self.path_cost, self.row_cost = carve(&free, ldl.count), carve(&free, ldl.count)
        self.rank = integers(rank, size)
        for j in range(size):
            self.rank[ldl.order[j]] = j
        self.find_costs()

    cdef void find_costs(self) noexcept:
        cdef Panel* panel
        cdef Panel* source
        cdef int s, k
        for s in range(self.ldl.count - 1, -1, -1):
            panel = &self.ldl.panels[s]
            self.path_cost[s] = self.row_cost[s] = size_of(panel)
            if panel.height > panel.width:
                self.path_cost[s] += self.path_cost[self.ldl.owner[panel.rows[panel.width]]]
            for k in range(self.ldl.update_end[s - 1], self.ldl.update_end[s]):
                source = &self.ldl.panels[self.ldl.updates[k].supernode]
                self.row_cost[s] += size_of(source)

    cdef double cost_of(self, int k, bint inserting) noexcept nogil:
        """How many entries of the factor a change visits, at most."""
        cdef int s = self.ldl.owner[self.rank[k]]
        return self.path_cost[s] + inserting * self.row_cost[s] / 2

    cdef int remove(self, int k) except -1 nogil:
        """Leave a row and column out. If the answer is false, rounding has spoilt the factor."""
        cdef int i, j = self.rank[k]
        cdef Panel* panel = &self.ldl.panels[self.ldl.owner[j]]
        cdef int place = j - panel.first
        cdef double* own = column_of(panel, j)
        cdef double pivot = own[place]
        for i in range(place + 1, panel.height):
            self.column[i], own[i] = own[i], 0
        own[place] = PINNED if k < self.n else -PINNED
        return self.change_below(j, pivot)

    cdef int insert(self, int k, double diagonal) except -1 nogil:
        """Bring a row and column back, with this added to its diagonal. Answers as `remove`."""
        cdef int i, place, j = self.rank[k], s = self.ldl.owner[j]
        cdef Panel* panel
        self.work[j] = diagonal
        if k < self.n:
            self.scatter(self.P, k, 0)
            self.scatter(self.A, k, self.n)
        else:
            self.scatter(self.rows_of_A, k - self.n, 0)
        for i in range(self.ldl.update_end[s - 1], self.ldl.update_end[s]):
            panel = &self.ldl.panels[self.ldl.updates[i].supernode]
            place = place_of(panel, self.ldl.updates[i], j)
            if place >= 0:
                self.eliminate(panel, panel.width, place)
        panel = &self.ldl.panels[s]
        place = j - panel.first
        self.eliminate(panel, place, place)
        cdef double* own = column_of(panel, j)
        cdef double pivot = self.work[j]
        own[place], self.work[j] = pivot, 0
        for i in range(place + 1, panel.height):
            own[i] = self.work[panel.rows[i]] / pivot
            self.column[i], self.work[panel.rows[i]] = own[i], 0
        return self.change_below(j, -pivot)

    cdef void scatter(self, Columns matrix, int j, int offset) noexcept nogil:
        cdef int k
        for k in range(matrix.start[j], matrix.start[j + 1]):
            self.work[self.rank[offset + matrix.row[k]]] += matrix.value[k]

    cdef void eliminate(self, Panel* panel, int end, int place) noexcept nogil:
        """Substitute forward with a panel's first columns, and so find a row's entries there."""
        cdef int c, i
        cdef double known
        cdef double* entries
        cdef double* dense = self.column
        for i in range(panel.height):
            dense[i] = self.work[panel.rows[i]]
        for c in range(end):
            entries, known, dense[c] = column_of(panel, panel.first + c), dense[c], 0
            entries[place] = known / entries[c]
            if known and fabs(entries[c]) < PINNED / 2:
                for i in range(c + 1, panel.height):
                    dense[i] -= known * entries[i]
        for i in range(panel.height):
            self.work[panel.rows[i]] = dense[i]

    cdef int change_below(self, int j, double weight) except -1 nogil:
        """Add ``weight column column'`` to what follows pivot j, and check the pivots."""
        cdef Panel* panel = &self.ldl.panels[self.ldl.owner[j]]
        cdef int top = j - panel.first + 1
        self.updates += weight > 0
        self.downdates += weight < 0
        if self.updown is None:
            self.add_outer_product(j, weight)
        elif top < panel.height:
            self.updown.add(weight, panel.height - top, panel.rows + top, self.column + top)
        return self.takes_new_pivots(j)

    cdef void add_outer_product(self, int j, double weight) noexcept nogil:
        """Method C1 of Gill, Golub, Murray and Saunders (1974), up the elimination tree."""
        cdef Panel* panel = &self.ldl.panels[self.ldl.owner[j]]
        cdef int c, i, top = j - panel.first + 1
        cdef double* entries
        cdef double* dense = self.column
        cdef double known, pivot, gain
        while True:
            for c in range(top, panel.width):
                entries, known = column_of(panel, panel.first + c), dense[c]
                if known and fabs(entries[c]) < PINNED / 2:
                    pivot = entries[c] + weight * known * known
                    gain, weight = weight * known / pivot, weight * entries[c] / pivot
                    entries[c] = pivot
                    for i in range(c + 1, panel.height):
                        dense[i] -= known * entries[i]
                        entries[i] += gain * dense[i]
            if panel.height == panel.width:
                return
            for i in range(panel.width, panel.height):
                self.work[panel.rows[i]] = dense[i]
            j = panel.rows[panel.width]
            panel = &self.ldl.panels[self.ldl.owner[j]]
            top = j - panel.first
            for i in range(top, panel.height):
                dense[i], self.work[panel.rows[i]] = self.work[panel.rows[i]], 0

    cdef bint takes_new_pivots(self, int j) noexcept nogil:
        """Pass the pivots from j up the tree to the solves. Whether each has kept its sign."""
        cdef Panel* panel
        cdef int c
        cdef double pivot
        cdef bint sound = True
        while True:
            panel = &self.ldl.panels[self.ldl.owner[j]]
            for c in range(j, panel.first + panel.width):
                pivot = column_of(panel, c)[c - panel.first]
                self.ldl.reciprocal[c] = 1 / pivot
                sound &= (pivot if self.ldl.order[c] < self.n else -pivot) > 0
            if panel.height == panel.width:
                return sound
            j = panel.rows[panel.width]


cdef void substitute_present(Layout ldl, const double* rhs, double* x, double* work) noexcept nogil:
    """Solve, passing over the columns that are left out. ``work`` is as long as ``x``."""
    cdef int i, j
    cdef Panel* panel
    cdef double* entries
    for j in range(ldl.size):
        work[j] = rhs[ldl.order[j]]
    for j in range(ldl.size):
        if fabs(ldl.reciprocal[j]) > 2 / PINNED:
            panel = &ldl.panels[ldl.owner[j]]
            entries = column_of(panel, j)
            for i in range(j - panel.first + 1, panel.height):
                work[panel.rows[i]] -= work[j] * entries[i]
    cdef double total
    for j in range(ldl.size - 1, -1, -1):
        total = 0
        if fabs(ldl.reciprocal[j]) > 2 / PINNED:
            panel = &ldl.panels[ldl.owner[j]]
            entries, total = column_of(panel, j), work[j] * ldl.reciprocal[j]
            for i in range(j - panel.first + 1, panel.height):
                total -= entries[i] * work[panel.rows[i]]
        x[ldl.order[j]] = work[j] = total


cdef inline double size_of(Panel* panel) noexcept nogil:
    return panel.width * (panel.height - panel.width / 2.0 + COLUMN)


cdef inline int place_of(Panel* panel, Update update, int row) noexcept nogil:
    """Where a panel has a row among those of an update, or -1."""
    cdef int place
    for place in range(update.top, update.bottom):
        if panel.rows[place] >= row:
            return place if panel.rows[place] == row else -1
    return -1
