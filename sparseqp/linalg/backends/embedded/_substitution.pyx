"""Solves with a supernodal LDL', whoever has computed it."""

cimport numpy as cnp

from sparseqp.linalg.backends.embedded._layout cimport Panel
from sparseqp.linalg.backends.embedded._schedule cimport Task, end_of
from sparseqp.linalg.backends._trapezoid cimport solve_down, solve_up
from sparseqp.linalg.kernel cimport Allowed
from sparseqp.model.compiled.buffers cimport copy
from sparseqp.model.compiled.simd cimport wide

cnp.import_array()

cdef enum:
    SHARED_FROM = 200_000  # entries of the forests, from which a solve repays waking threads twice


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
        cdef Py_ssize_t j
        for j in range(self.size):
            self.work[j] = rhs[self.order[j]]
        forward_head(self)
        if self.outflow == NULL:
            forward(self.panels, self.head, self.count, self.work, self.below)
            backward(self, self.head, self.count, self.below)
        else:
            substitute_by_forests(self)
        backward_head(self)
        for j in range(self.size):
            solution[self.order[j]] = self.work[j]
        return 0


cdef int substitute_by_forests(Substitution factor) except -1 nogil:
    cdef const int* top = factor.schedule.top
    cdef Panel* above
    cdef int task, i, place
    with gil:
        factor.muster()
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


cdef void forward_head(Substitution factor) noexcept nogil:
    """work = inverse(L) work, for the columns of the head.

    Along a chain each unknown waits for the last, so it is handed on without a trip to memory.
    """
    cdef const int* start = factor.head_start
    cdef const int* row = factor.rows
    cdef const double* value = factor.values
    cdef double* x = factor.work
    cdef Py_ssize_t j, k, first, end
    cdef double known = 0
    cdef bint handed_on = False
    for j in range(factor.head):
        first, end = start[j] + 1, start[j + 1]
        if not handed_on:
            known = x[j]
        handed_on = first < end and row[first] == j + 1
        for k in range(first + handed_on, end):
            x[row[k]] -= known * value[k]
        if handed_on:
            known = x[j + 1] = x[j + 1] - known * value[first]


cdef void backward_head(Substitution factor) noexcept nogil:
    """work = inverse(D L') work, for the columns of the head."""
    cdef const int* start = factor.head_start
    cdef const int* row = factor.rows
    cdef const double* value = factor.values
    cdef double* x = factor.work
    cdef Py_ssize_t j, k, first, end
    cdef double total, last = x[factor.head] if factor.head < factor.size else 0
    for j in range(factor.head - 1, -1, -1):
        first, end = start[j] + 1, start[j + 1]
        total = x[j] * factor.reciprocal[j]
        for k in range(end - 1, first, -1):
            total -= value[k] * x[row[k]]
        if first < end:
            total -= value[first] * (last if row[first] == j + 1 else x[row[first]])
        last = x[j] = total


cdef wide forward(Panel* panels, int first, int end, double* x, double* dense) noexcept nogil:
    """x = inverse(L) x, for the columns of these panels."""
    cdef Py_ssize_t i
    cdef Panel panel
    cdef double known
    for panel in panels[first:end]:
        if panel.width == 1:
            known = x[panel.first]
            for i in range(1, panel.height):
                x[panel.rows[i]] -= known * panel.values[i]
        else:
            for i in range(panel.height):
                dense[i] = x[panel.rows[i]]
            solve_down(panel.values, panel.width, panel.height, NULL, dense)
            for i in range(panel.height):
                x[panel.rows[i]] = dense[i]


cdef wide backward(Substitution factor, int first, int end, double* dense) noexcept nogil:
    """work = inverse(D L') work, for the columns of these panels."""
    cdef Py_ssize_t s, i
    cdef Panel panel
    cdef double* x = factor.work
    for s in range(end - 1, first - 1, -1):
        panel = factor.panels[s]
        for i in range(panel.width):
            dense[i] = x[panel.first + i] * factor.reciprocal[panel.first + i]
        for i in range(panel.width, panel.height):
            dense[i] = x[panel.rows[i]]
        solve_up(panel.values, panel.width, panel.height, NULL, dense)
        for i in range(panel.width):
            x[panel.first + i] = dense[i]
