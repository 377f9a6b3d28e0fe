"""Left-looking supernodal LDL' of a quasi-definite matrix, without pivoting."""

cimport cython
cimport numpy as cnp
from libc.math cimport fabs
from libc.string cimport memset
from scipy.linalg.cython_blas cimport dgemm, dgemv, dtrsv

from sparseqp.linalg.backends._layout cimport NARROW, Layout, Panel, Update, column_of, locate_rows
from sparseqp.linalg.kernel cimport Allowed

from sparseqp.model.clock import check_clock

cnp.import_array()

cdef enum:
    SMALL_PANEL = 300  # entries up to which plain loops solve with a panel faster than BLAS

cdef double NOISE = 1e-15, BOOST = 1e-13  # both beside the terms that make up a pivot
cdef double REPAIRABLE = 1e-6  # a pivot of the wrong sign is repaired while it is this small
cdef double BETWEEN_CHECKS = 2e8  # multiplications between looks at the clock and at Ctrl-C
cdef double ONE = 1, ZERO = 0, MINUS_ONE = -1
cdef int STRIDE = 1


@cython.final
cdef class SupernodalLDL(Layout):
    cdef int positive
    cdef readonly int repairs
    cdef public object before_factor
    cdef double* magnitude  # the sum of the sizes of each pivot's terms
    cdef double* work
    cdef double* scaled
    cdef double* product
    cdef double unchecked  # multiplications since the last look at the clock
    cdef readonly double deficit

    def __init__(self, start, index, order, parent, counts, int positive):
        """Lay out the factor of a lower triangle whose first ``positive`` pivots are positive."""
        super().__init__(start, index, order, parent, counts)
        self.positive, self.inputs = positive, len(index)
        self.reciprocal = <double*>self.allocate(self.size * sizeof(double))
        self.magnitude = <double*>self.allocate(self.size * sizeof(double))
        self.work = <double*>self.allocate(self.size * sizeof(double))
        self.scaled = <double*>self.allocate(sizeof(double) * self.widest * self.widest)
        self.product = <double*>self.allocate(sizeof(double) * self.tallest * self.widest)

    cdef int decompose(self, const double* entries) except -1 nogil:
        """Count the pivots replaced, and the worst of the wrong sign over the size of its terms."""
        cdef int s, k
        cdef Py_ssize_t cleared, stretch
        cdef Panel* panel
        if self.before_factor is not None:
            with gil:
                self.before_factor()
        self.repairs, self.deficit = 0, 0
        for cleared in range(0, self.entries, 1 << 24):  # fresh pages are slow to touch
            stretch = min(self.entries - cleared, 1 << 24)
            memset(self.values + cleared, 0, stretch * sizeof(double))
            self.unchecked += 20.0 * stretch
            self.check_if_due()
        for k in range(self.inputs):
            self.values[self.destination[k]] = entries[k]
        for k in range(self.size):
            panel = &self.panels[self.owner[k]]
            self.magnitude[k] = fabs(column_of(panel, k)[k - panel.first])
        self.factor_head()
        for s in range(self.head, self.count):
            panel = &self.panels[s]
            if self.update_start[s] < self.update_end[s]:
                locate_rows(panel, self.local_row)
            for k in range(self.update_start[s], self.update_end[s]):
                self.apply_update(panel, self.updates[k])
                self.check_if_due()
            self.factor_columns(panel, 0, panel.width)
        return self.deficit <= REPAIRABLE

    cdef inline int check_if_due(self) except -1 nogil:
        if self.unchecked > BETWEEN_CHECKS:
            self.unchecked = 0
            with gil:
                check_clock()  # Python also runs its signal handlers on the way in
        return 0

    cdef void factor_head(self) noexcept nogil:
        cdef const int* target = self.head_targets
        cdef double* values = self.values
        cdef double reciprocal, entry
        cdef Panel panel
        cdef int s, i, j
        for s in range(self.head):
            panel = self.panels[s]
            reciprocal = self.reciprocal[s] = 1 / self.safe_pivot(s, panel.values[0])
            for j in range(1, panel.height):
                entry = panel.values[j] * reciprocal
                self.magnitude[panel.rows[j]] += fabs(entry * panel.values[j])
                for i in range(j, panel.height):
                    values[target[0]] -= entry * panel.values[i]
                    target += 1
                panel.values[j] = entry

    cdef inline void apply_update(self, Panel* target, Update update) noexcept nogil:
        cdef Panel* source = &self.panels[update.supernode]
        cdef int i, j, k, height = source.height - update.top, width = update.bottom - update.top
        cdef int* rows = source.rows + update.top
        cdef int* local_row = self.local_row
        cdef double* into
        cdef double* column
        cdef double weight
        self.unchecked += <double>height * width * (source.width + 20)  # scattering costs about 20
        if source.width <= NARROW or height * width <= 4:
            for k in range(source.width):
                column = source.values + k * source.height + update.top
                for j in range(width):
                    weight = column[j] * source.values[k * (source.height + 1)]
                    into = column_of(target, rows[j])
                    for i in range(j, height):
                        into[local_row[rows[i]]] -= weight * column[i]
            return
        self.multiply(source, 0, source.width, update.top, width, self.product, height, &ZERO)
        for j in range(width):
            into = column_of(target, rows[j])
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
        cdef double* scaled = self.scaled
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
        cdef double* magnitude = self.magnitude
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
        cdef double sign = 2 * (self.order[j] < self.positive) - 1
        cdef double size = self.magnitude[j], signed_pivot = sign * pivot
        if signed_pivot > NOISE * size:
            return pivot
        self.repairs += 1
        if not -signed_pivot <= self.deficit * size:
            self.deficit = -signed_pivot / size
        return sign * max(BOOST * size, -2 * signed_pivot, 1e-100)

    cdef int substitute(self, const double* rhs, double* solution, Allowed allowed) except -1 nogil:
        cdef int j
        for j in range(self.size):
            self.work[j] = rhs[self.order[j]]
        self.forward(self.work)
        self.backward(self.work)
        for j in range(self.size):
            solution[self.order[j]] = self.work[j]
        return 0

    cdef void forward(self, double* x) noexcept nogil:
        """x = inverse(L) x."""
        cdef int s, i, j, below
        cdef Panel panel
        cdef double* column
        cdef double* dense = self.product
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
        cdef double* dense = self.product
        cdef double* reciprocal = self.reciprocal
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
