"""Solves with a supernodal LDL', whoever has computed it."""

cimport numpy as cnp
from scipy.linalg.cython_blas cimport dgemv, dtrsv

from sparseqp.linalg.backends._layout cimport Panel
from sparseqp.linalg.backends._schedule cimport Task, end_of
from sparseqp.linalg.kernel cimport Allowed
from sparseqp.model._buffers cimport copy

cnp.import_array()

cdef enum:
    SMALL_PANEL = 300  # entries up to which plain loops solve with a panel faster than BLAS
    SHARED_FROM = 200_000  # entries of the forests, from which a solve repays waking threads twice

cdef double ONE = 1, ZERO = 0, MINUS_ONE = -1
cdef int STRIDE = 1


cdef class Substitution(Layout):
    """The forests of a `Schedule` are shared among threads; the head and the top are not."""

    def __init__(self, start, index, order, parent, counts, int threads, supernodes):
        super().__init__(start, index, order, parent, counts, supernodes)
        self.schedule = Schedule(self, threads)
        self.team = Team(threads, max(self.schedule.count, threads))
        cdef bint shared = self.schedule.forest_entries > SHARED_FROM
        cdef Panel* above
        cdef int task
        self.work = <double*>self.allocate(sizeof(double) * self.size * (1 + shared * threads))
        self.below = <double*>self.allocate(sizeof(double) * self.tallest * threads)
        if shared:
            self.outflow = <double**>self.allocate(self.schedule.forests * sizeof(double*))
            for task in range(self.schedule.forests):
                if above := self.schedule.tasks[task].parent:
                    self.outflow[task] = <double*>self.allocate(above.height * sizeof(double))

    cdef int muster(self) except -1:
        if self.before_blas is not None:
            self.before_blas()
        return self.team.muster()

    cdef int substitute(self, const double* rhs, double* solution, Allowed allowed) except -1 nogil:
        cdef int j
        for j in range(self.size):
            self.work[j] = rhs[self.order[j]]
        if self.outflow == NULL:
            forward(self.panels, 0, self.count, self.work, self.below)
            backward(self, 0, self.count, self.below)
        else:
            substitute_by_forests(self)
        for j in range(self.size):
            solution[self.order[j]] = self.work[j]
        return 0


cdef int substitute_by_forests(Substitution factor) except -1 nogil:
    cdef const int* top = factor.schedule.top
    cdef Panel* above
    cdef int task, i, place
    with gil:
        factor.muster()
    forward(factor.panels, 0, factor.head, factor.work, factor.below)
    factor.team.run(forward_forest, <void*>factor, factor.schedule.forests)
    for task in range(factor.schedule.forests):
        above = factor.schedule.tasks[task].parent
        for i in range(above.height if above else 0):
            factor.work[above.rows[i]] += factor.outflow[task][i]
    for place in range(factor.schedule.top_count):
        forward(factor.panels, top[place], top[place] + 1, factor.work, factor.below)
    for place in range(factor.schedule.top_count - 1, -1, -1):
        backward(factor, top[place], top[place] + 1, factor.below)
    factor.team.run(backward_forest, <void*>factor, factor.schedule.forests)
    backward(factor, 0, factor.head, factor.below)
    return 0


cdef void forward_forest(void* factor, int task, int worker) noexcept nogil:
    forward_apart(<Substitution>factor, task, worker)


cdef void forward_apart(Substitution factor, int task, int worker) noexcept nogil:
    """Forests change the same rows of the top, so each works on a copy."""
    cdef Task forest = factor.schedule.tasks[task]
    cdef double* x = factor.work + <Py_ssize_t>factor.size * (1 + worker)
    cdef int i, outside = forest.parent.height if forest.parent else 0
    cdef int first = factor.panels[forest.first].first, end = end_of(&factor.panels[forest.end - 1])
    copy(x + first, factor.work + first, end - first)
    for i in range(outside):
        x[forest.parent.rows[i]] = 0
    forward(factor.panels, forest.first, forest.end, x, factor.below + worker * factor.tallest)
    copy(factor.work + first, x + first, end - first)
    for i in range(outside):
        factor.outflow[task][i] = x[forest.parent.rows[i]]


cdef void backward_forest(void* factor, int task, int worker) noexcept nogil:
    cdef Task forest = (<Substitution>factor).schedule.tasks[task]
    cdef double* below = (<Substitution>factor).below + worker * (<Substitution>factor).tallest
    backward(<Substitution>factor, forest.first, forest.end, below)


cdef void forward(Panel* panels, int first, int end, double* x, double* dense) noexcept nogil:
    """x = inverse(L) x, for the columns of these panels."""
    cdef int s, i, j, below
    cdef Panel panel
    cdef double* column
    cdef double known
    for s in range(first, end):
        panel = panels[s]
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


cdef void backward(Substitution factor, int first, int end, double* dense) noexcept nogil:
    """work = inverse(D L') work, for the columns of these panels."""
    cdef int s, i, j, below
    cdef Panel panel
    cdef double* column
    cdef double* x = factor.work
    cdef double* reciprocal = factor.reciprocal
    cdef double total
    for s in range(end - 1, first - 1, -1):
        panel = factor.panels[s]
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
