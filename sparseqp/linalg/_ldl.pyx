"""Left-looking supernodal LDL' of a quasi-definite matrix, without pivoting.

A supernode is a run of columns that share one list of rows, its own columns first. Its values are
a dense column-major panel, with D on the diagonal and the unit lower triangular L below.
"""

from libc.math cimport fabs
from libc.string cimport memset
from scipy.linalg.cython_blas cimport dgemm, dgemv, dtrsv

import numpy as np

from sparseqp.linalg._symbolic import permuted_rows

cdef enum:
    WIDEST = 192  # columns of a supernode; the unused triangle of a wider one would cost more
    NARROW = 3  # up to this many columns, plain loops beat a call to BLAS
    SMALL_PANEL = 300  # the same for a triangular solve, in entries

cdef double ONE = 1, ZERO = 0, MINUS_ONE = -1
cdef int STRIDE = 1


cdef struct Panel:
    int first, width, height
    int* rows
    double* values


cdef struct Update:  # rows [top, bottom) of an earlier supernode are columns of a later one
    int supernode, top, bottom


cdef class SupernodalLDL:
    cdef object storage
    cdef Panel* panels
    cdef Update* updates
    cdef int count
    cdef const int[::1] order
    cdef int[::1] owner, update_start, local_row
    cdef Py_ssize_t[::1] destination
    cdef double[::1] values, sign, reciprocal, magnitude, scaled, product, work
    cdef public double noise, boost
    cdef int repairs
    cdef readonly double deficit

    def __init__(self, start, index, order, parent, counts, int positive):
        """Lay out the factor of a lower triangle whose first ``positive`` pivots are positive."""
        cdef int size = len(order)
        self.order, self.storage = order, []
        self.sign = np.where(order < positive, 1.0, -1.0)
        self.reciprocal, self.magnitude, self.work = np.empty(size), np.empty(size), np.empty(size)
        self.owner, self.local_row = np.empty(size, np.int32), np.empty(size, np.int32)
        self.panels = <Panel*>self.allocate(size * sizeof(Panel))
        self.find_supernodes(parent, counts)
        self.allocate_panels()
        row_start, column, source = permuted_rows(start, index, order)
        self.find_rows(row_start, column, source, parent)
        self.list_updates()
        self.noise, self.boost = 1e-15, 1e-13

    cdef void* allocate(self, Py_ssize_t size) except NULL:
        cdef double[::1] block = np.empty(size // 8 + 1)
        self.storage.append(block)
        return &block[0]

    cdef void find_supernodes(self, const int[::1] parent, const int[::1] counts) noexcept:
        """Join columns of equal structure, and a child to its parent where few zeros come in."""
        cdef int j, end, width, first = 0, size = parent.shape[0]
        cdef double nonzeros = 0, own, stored
        cdef Panel* panel = NULL
        while first < size:
            end, own = first + 1, counts[first]
            while (end < size and end - first < WIDEST and parent[end - 1] == end
                   and counts[end] == counts[end - 1] - 1):
                own += counts[end]
                end += 1
            width = end - panel.first if first and parent[first - 1] == first else WIDEST + 1
            stored = width * (counts[end - 1] + (width - 1) / 2.0)
            if NARROW < width <= WIDEST and nonzeros + own >= (0.8 if width < 32 else 0.93) * stored:
                nonzeros += own
            else:
                panel, nonzeros = &self.panels[self.count], own
                panel.first = first
                self.count += 1
            panel.width = end - panel.first
            panel.height = panel.width + counts[end - 1] - 1
            for j in range(first, end):
                self.owner[j] = self.count - 1
            first = end

    cdef int allocate_panels(self) except -1:
        cdef Py_ssize_t rows = 0, entries = 0, tallest = 1, widest = 1
        cdef int s
        for s in range(self.count):
            rows += self.panels[s].height
            entries += <Py_ssize_t>self.panels[s].height * self.panels[s].width
            tallest, widest = max(tallest, self.panels[s].height), max(widest, self.panels[s].width)
        self.values = np.empty(entries + 1)
        self.scaled, self.product = np.empty(widest * widest), np.empty(tallest * widest)
        cdef int* row = <int*>self.allocate(rows * sizeof(int))
        cdef double* value = &self.values[0]
        for s in range(self.count):
            self.panels[s].rows, self.panels[s].values = row, value
            row += self.panels[s].height
            value += <Py_ssize_t>self.panels[s].height * self.panels[s].width
        return 0

    cdef int find_rows(
        self, const int[::1] start, const int[::1] column, const int[::1] source,
        const int[::1] parent,
    ) except -1:
        """Walk each row's subtree, and note where each entry of the matrix lands."""
        cdef int[::1] length = np.zeros(self.count, np.int32)
        cdef int i, k, s
        cdef Panel* panel
        self.destination = np.empty(column.shape[0], np.intp)
        for i in range(parent.shape[0]):
            s = self.owner[i]
            self.panels[s].rows[length[s]] = i
            length[s] += 1
            for k in range(start[i], start[i + 1]):
                s = self.owner[column[k]]
                while self.panels[s].rows[length[s] - 1] != i:
                    panel = &self.panels[s]
                    panel.rows[length[s]] = i
                    length[s] += 1
                    s = self.owner[parent[panel.first + panel.width - 1]]
                s = self.owner[column[k]]
                panel = &self.panels[s]
                self.destination[source[k]] = (
                    panel.values - &self.values[0]
                    + <Py_ssize_t>(column[k] - panel.first) * panel.height + length[s] - 1
                )
        return 0

    cdef int list_updates(self) except -1:
        """For each supernode, the earlier ones that change it: counted first, then listed."""
        cdef int[::1] place = np.zeros(self.count + 2, np.int32)
        cdef int s, top, bottom, target, listing
        cdef Panel* panel
        for listing in range(2):
            for s in range(self.count):
                panel = &self.panels[s]
                bottom = panel.width
                while bottom < panel.height:
                    top, target = bottom, self.owner[panel.rows[bottom]]
                    while bottom < panel.height and self.owner[panel.rows[bottom]] == target:
                        bottom += 1
                    if listing:
                        self.updates[place[target + 1]] = Update(s, top, bottom)
                    place[target + 2 - listing] += 1
            if not listing:
                for s in range(self.count):
                    place[s + 2] += place[s + 1]
                self.updates = <Update*>self.allocate(place[self.count + 1] * sizeof(Update))
        self.update_start = place
        return 0

    def factor(self, const double[::1] entries):
        """Factor the triangle with these values. Returns how many pivots had to be replaced.

        ``deficit`` is then the worst pivot of the wrong sign, over the size of its terms.
        """
        cdef int s, k
        cdef Panel* panel
        with nogil:
            self.repairs, self.deficit = 0, 0
            memset(&self.values[0], 0, self.values.shape[0] * sizeof(double))
            for k in range(entries.shape[0]):
                self.values[self.destination[k]] = entries[k]
            for s in range(self.count):
                panel = &self.panels[s]
                for k in range(panel.width):
                    self.magnitude[panel.first + k] = fabs(panel.values[k * (panel.height + 1)])
            for s in range(self.count):
                panel = &self.panels[s]
                if self.update_start[s] < self.update_start[s + 1]:
                    for k in range(panel.height):
                        self.local_row[panel.rows[k]] = k
                for k in range(self.update_start[s], self.update_start[s + 1]):
                    self.apply_update(panel, self.updates[k])
                self.factor_columns(panel, 0, panel.width)
        return self.repairs

    cdef inline void apply_update(self, Panel* target, Update update) noexcept nogil:
        cdef Panel* source = &self.panels[update.supernode]
        cdef int i, j, k, height = source.height - update.top, width = update.bottom - update.top
        cdef int* rows = source.rows + update.top
        cdef int* local_row = &self.local_row[0]
        cdef double* into
        cdef double* column
        cdef double weight
        if source.width <= NARROW or height * width <= 4:
            for k in range(source.width):
                column = source.values + k * source.height + update.top
                for j in range(width):
                    weight = column[j] * source.values[k * (source.height + 1)]
                    into = target.values + (rows[j] - target.first) * target.height
                    for i in range(j, height):
                        into[local_row[rows[i]]] -= weight * column[i]
            return
        self.multiply(source, 0, source.width, update.top, width, &self.product[0], height, &ZERO)
        for j in range(width):
            into = target.values + (rows[j] - target.first) * target.height
            column = &self.product[j * height]
            for i in range(j, height):
                into[local_row[rows[i]]] += column[i]

    cdef void multiply(
        self, Panel* panel, int left, int right, int top, int width,
        double* into, int stride, double* keep,
    ) noexcept nogil:
        """into = keep * into - L[top:, J] D[J] L[top:top + width, J]', for J = [left, right)."""
        cdef int j, k, depth = right - left, height = panel.height - top
        cdef double* block = panel.values + left * panel.height + top
        cdef double* scaled = &self.scaled[0]
        cdef double pivot
        for k in range(depth):
            pivot = panel.values[(left + k) * (panel.height + 1)]
            for j in range(width):
                scaled[k * width + j] = pivot * block[k * panel.height + j]
        dgemm("N", "T", &height, &width, &depth, &MINUS_ONE, block, &panel.height,
              scaled, &width, keep, into, &stride)

    cdef void factor_columns(self, Panel* panel, int left, int right) noexcept nogil:
        cdef int i, j, k, middle = (left + right) // 2, height = panel.height
        cdef double* column
        cdef double* later
        cdef double* magnitude = &self.magnitude[0]
        cdef double reciprocal, entry
        if right - left > NARROW + 1:
            self.factor_columns(panel, left, middle)
            self.multiply(panel, left, middle, middle, right - middle,
                          panel.values + middle * (height + 1), height, &ONE)
            self.factor_columns(panel, middle, right)
            return
        for j in range(left, right):
            column = panel.values + j * height
            column[j] = self.safe_pivot(panel.first + j, column[j])
            reciprocal = self.reciprocal[panel.first + j] = 1 / column[j]
            for k in range(j + 1, right):
                later, entry = panel.values + k * height, column[k] * reciprocal
                for i in range(k, height):
                    later[i] -= entry * column[i]
            for i in range(j + 1, height):
                entry = column[i]
                column[i] = entry * reciprocal
                magnitude[panel.rows[i]] += fabs(entry * column[i])

    cdef inline double safe_pivot(self, int j, double pivot) noexcept nogil:
        """A pivot lost in the rounding of its terms is replaced by one just above that noise."""
        cdef double size = self.magnitude[j], signed_pivot = self.sign[j] * pivot
        if signed_pivot > self.noise * size:
            return pivot
        self.repairs += 1
        if not -signed_pivot <= self.deficit * size:
            self.deficit = -signed_pivot / size
        return self.sign[j] * max(self.boost * size, -2 * signed_pivot, 1e-100)

    def solve(self, const double[::1] rhs):
        result = np.empty(rhs.shape[0])
        cdef double[::1] solution = result
        cdef int j
        with nogil:
            for j in range(rhs.shape[0]):
                self.work[j] = rhs[self.order[j]]
            self.forward(&self.work[0])
            self.backward(&self.work[0])
            for j in range(rhs.shape[0]):
                solution[self.order[j]] = self.work[j]
        return result

    cdef void forward(self, double* x) noexcept nogil:
        """x = inverse(L) x."""
        cdef int s, i, j, below
        cdef Panel panel
        cdef double* column
        cdef double* dense = &self.product[0]
        cdef double known
        for s in range(self.count):
            panel = self.panels[s]
            if panel.width == 1:
                known = x[panel.first]
                for i in range(1, panel.height):
                    x[panel.rows[i]] -= known * panel.values[i]
            elif panel.width * panel.height <= SMALL_PANEL:
                for j in range(panel.width):
                    column, known = panel.values + j * panel.height, x[panel.first + j]
                    for i in range(j + 1, panel.height):
                        x[panel.rows[i]] -= known * column[i]
            else:
                below = panel.height - panel.width
                dtrsv("L", "N", "U", &panel.width, panel.values, &panel.height,
                      x + panel.first, &STRIDE)
                dgemv("N", &below, &panel.width, &ONE, panel.values + panel.width, &panel.height,
                      x + panel.first, &STRIDE, &ZERO, dense, &STRIDE)
                for i in range(below):
                    x[panel.rows[panel.width + i]] -= dense[i]

    cdef void backward(self, double* x) noexcept nogil:
        """x = inverse(D L') x."""
        cdef int s, i, j, below
        cdef Panel panel
        cdef double* column
        cdef double* dense = &self.product[0]
        cdef double* reciprocal = &self.reciprocal[0]
        cdef double total
        for s in range(self.count - 1, -1, -1):
            panel = self.panels[s]
            if panel.width == 1:
                total = x[panel.first] * reciprocal[panel.first]
                for i in range(panel.height - 1, 0, -1):
                    total -= panel.values[i] * x[panel.rows[i]]
                x[panel.first] = total
            elif panel.width * panel.height <= SMALL_PANEL:
                for j in range(panel.width - 1, -1, -1):
                    column = panel.values + j * panel.height
                    total = x[panel.first + j] * reciprocal[panel.first + j]
                    for i in range(panel.height - 1, j, -1):
                        total -= column[i] * x[panel.rows[i]]
                    x[panel.first + j] = total
            else:
                below = panel.height - panel.width
                for j in range(panel.first, panel.first + panel.width):
                    x[j] *= reciprocal[j]
                for i in range(below):
                    dense[i] = x[panel.rows[panel.width + i]]
                dgemv("T", &below, &panel.width, &MINUS_ONE, panel.values + panel.width,
                      &panel.height, dense, &STRIDE, &ONE, x + panel.first, &STRIDE)
                dtrsv("L", "T", "U", &panel.width, panel.values, &panel.height,
                      x + panel.first, &STRIDE)
