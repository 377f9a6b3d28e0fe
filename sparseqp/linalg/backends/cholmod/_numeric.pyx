"""CHOLMOD's two numeric factorizations, written straight into the panels of a `Layout`.

So there is no second analysis, and solves and updates are those of the embedded factor. CHOLMOD
cannot repair a pivot that rounding has wiped out: where it meets one, the embedded loop takes over.
"""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY
from libc.string cimport memcpy, memset

from sparseqp.linalg.backends.embedded._layout cimport Panel, Update, locate_rows
from sparseqp.linalg.backends.embedded._ldl cimport PIVOT_NOISE, SupernodalLDL
from sparseqp.linalg.backends.embedded._schedule cimport Task, end_of
from sparseqp.linalg.backends.cholmod._binding cimport (
    LOWER, REAL, UPPER, Binding, CholmodL, CholmodSparse, Common, triangle, view_columns,
)
from sparseqp.model.compiled.buffers cimport integers, new_indices

import numpy as np

from sparseqp.linalg.backends._symbolic import permuted_rows
from sparseqp.linalg.backends.analysis import Supernodes

cnp.import_array()

cdef double[2] NO_SHIFT = [0, 0]
# CHOLMOD pays more for each supernode than the embedded loop, and scatters every update. Threads
# need the top of the tree in narrow panels, though.
cdef object WHOLE = Supernodes(widest=1536, narrow_fill=0.6, wide_fill=0.88)
cdef object SHARED = Supernodes(narrow_fill=0.6, wide_fill=0.88)
cdef object UNPADDED = Supernodes(narrow_fill=1, wide_fill=1)


cdef struct Forest:  # as a problem of its own, numbered from 0
    CholmodSparse matrix
    CholmodL factor
    int* place  # of each entry of the matrix, among the layout's values
    bint was_repaired  # last time, so CHOLMOD would most likely fail on it again
    int refusals


cdef class CholmodKernel(SupernodalLDL):
    """``timed`` is entered around each factorization, since CHOLMOD cannot be stopped."""

    cdef Binding binding
    cdef public object timed

    cdef int decompose(self, const double* entries) except -1 nogil:
        cdef bint factored = False
        if self.timed is None:
            return self.decompose_untimed(entries)
        with gil, self.timed, nogil:
            factored = self.decompose_untimed(entries)
        return factored

    cdef int decompose_untimed(self, const double* entries) except -1 nogil:
        return SupernodalLDL.decompose(self, entries)


@cython.final
cdef class ByForests(CholmodKernel):
    """Supernodal LL' of a positive definite matrix, in one call for each forest of the schedule.

    The head, for whose short columns a call of BLAS costs more than the arithmetic, goes before.
    """

    cdef Forest* forests
    cdef void** commons  # one for each worker

    def __init__(self, Binding binding, analysis, int threads):
        tree = analysis.order, analysis.parent, analysis.counts
        shape = SHARED if threads > 1 else WHOLE
        super().__init__(analysis.start, analysis.index, *tree, len(analysis.order), threads, shape)
        cdef Py_ssize_t k, bytes_needed = self.schedule.forests * sizeof(Forest)
        self.binding, self.commons = binding, <void**>self.allocate(threads * sizeof(void*))
        for k in range(threads):
            self.storage.append(Common(binding))
            self.commons[k] = (<Common>self.storage[len(self.storage) - 1]).address
        self.forests = <Forest*>memset(self.allocate(bytes_needed), 0, bytes_needed)
        filled = filled_places(self)
        for k in range(self.schedule.forests):
            describe_factor(self, self.schedule.tasks[k], &self.forests[k].factor)
            describe_matrix(self, &self.forests[k], filled)

    @property
    def refusals(self):
        """How often the embedded loop has had to factor a forest."""
        return sum([self.forests[task].refusals for task in range(self.schedule.forests)])

    cdef void clear(self, int task, int worker) noexcept nogil:
        """CHOLMOD clears its own panels, so only what is summed up beforehand must start at 0."""
        cdef int place
        if task >= self.schedule.forests:
            SupernodalLDL.clear(self, task, worker)
            return
        for place in self.forests[task].place[:self.forests[task].matrix.nzmax]:
            self.values[place] = 0

    cdef void factor_forest(self, int task, int worker) noexcept nogil:
        cdef Forest* forest = &self.forests[task]
        cdef int repairs = self.scratch[worker].repairs
        cdef size_t k
        for k in range(forest.matrix.nzmax):
            forest.matrix.x[k] = self.values[forest.place[k]]
        if not forest.was_repaired and self.call_cholmod(task, worker) and self.take_ldl(task):
            self.team.goes_on(worker, 100.0 * (forest.factor.xsize - forest.factor.px[0]))
            return
        SupernodalLDL.clear(self, task, worker)
        for k in range(forest.matrix.nzmax):
            self.values[forest.place[k]] = forest.matrix.x[k]
        SupernodalLDL.factor_forest(self, task, worker)
        forest.was_repaired = self.scratch[worker].repairs > repairs
        forest.refusals += 1

    cdef bint call_cholmod(self, int task, int worker) noexcept nogil:
        """It asks OpenMP for four threads by number, so only forbidding regions stops that."""
        cdef Forest* forest = &self.forests[task]
        cdef Task panels = self.schedule.tasks[task]
        cdef size_t columns = forest.factor.first_columns[panels.end - panels.first]
        cdef int levels = self.binding.openmp_levels() if self.binding.openmp_levels else 0
        if levels:
            self.binding.set_openmp_levels(0)
        forest.factor.minor = forest.factor.n
        cdef bint ran = self.binding.super_numeric(
            &forest.matrix, NULL, NO_SHIFT, &forest.factor, self.commons[worker]
        )
        if levels:
            self.binding.set_openmp_levels(levels)
        return ran and forest.factor.minor == columns

    cdef bint take_ldl(self, int task) noexcept nogil:
        """Turn a forest's LL' into LDL'. False if a pivot is lost in rounding."""
        cdef Task panels = self.schedule.tasks[task]
        cdef CholmodSparse* matrix = &self.forests[task].matrix
        cdef int i, j, first = self.panels[panels.first].first
        cdef Panel panel
        cdef double* column
        cdef double pivot, scale, taken_off
        for panel in self.panels[panels.first:panels.end]:
            for j in range(panel.width):
                column = panel.values + j * panel.height
                pivot, scale = column[j] * column[j], 1 / column[j]
                taken_off = matrix.x[matrix.p[panel.first + j - first]] - pivot
                if not pivot > PIVOT_NOISE * (self.magnitude[panel.first + j] + taken_off):
                    return False
                column[j], self.reciprocal[panel.first + j] = pivot, 1 / pivot
                for i in range(j + 1, panel.height):
                    column[i] *= scale
        return True


cdef object filled_places(SupernodalLDL ldl):
    """A mask of the values that the matrix or the head can make nonzero."""
    mask = np.zeros(ldl.entries + 1, bool)
    cdef char* filled = <char*>cnp.PyArray_DATA(mask)
    cdef Py_ssize_t k, targets = 0
    for k in range(ldl.inputs):
        filled[ldl.destination[k]] = True
    for k in range(ldl.head):
        targets += ldl.panels[k].height * (ldl.panels[k].height - 1) // 2
    for k in range(targets):
        filled[ldl.head_targets[k]] = True
    return mask


cdef int describe_factor(SupernodalLDL ldl, Task forest, CholmodL* factor) except -1:
    """A forest's panels, as CHOLMOD's supernodes.

    They have rows in the top of the tree, which is not CHOLMOD's to factor. So two supernodes
    follow them: a zero pivot, at which CHOLMOD stops and leaves the columns before it valid, and
    then those rows, which it never reaches.
    """
    cdef Panel* panels = ldl.panels + forest.first
    cdef int s, row, count = forest.end - forest.first, first = panels.first
    cdef int columns = end_of(&panels[count - 1]) - first
    cdef int outside = 1 + forest.parent.height if forest.parent else 0
    cdef Update update
    factor.n, factor.nsuper = columns + outside, count + 2 * (outside > 0)
    factor.ssize = panels[count - 1].rows + panels[count - 1].height - panels.rows + outside
    factor.first_columns = <int*>ldl.allocate((3 * (count + 3) + factor.ssize) * sizeof(int))
    factor.pi, factor.px = factor.first_columns + count + 3, factor.first_columns + 2 * (count + 3)
    factor.s, factor.x, factor.maxcsize = factor.px + count + 3, ldl.values, 1
    factor.is_ll, factor.is_super, factor.xtype = True, True, REAL
    if outside:
        locate_rows(forest.parent, ldl.local_row)
    cdef int* listed = factor.s
    for s in range(count):
        factor.first_columns[s] = panels[s].first - first
        factor.pi[s], factor.px[s] = listed - factor.s, panels[s].values - ldl.values
        for row in panels[s].rows[:panels[s].height]:
            listed[0] = row - first if row < first + columns else columns + 1 + ldl.local_row[row]
            listed += 1
    for s in range(forest.first, forest.end):
        for update in ldl.updates[ldl.update_start[s]:ldl.update_end[s]]:
            row = ldl.panels[update.supernode].height - update.top
            factor.maxcsize = max(factor.maxcsize, <size_t>row * (update.bottom - update.top))
    for row in range(outside):
        listed[row] = columns + row
    factor.xsize = factor.px[count - 1] + panels[count - 1].height * panels[count - 1].width + 1
    for s, row in enumerate([0, 1, outside]):  # the zero pivot takes the last panel's spare value
        factor.first_columns[count + s] = columns + row
        factor.pi[count + s] = listed - factor.s + row
        factor.px[count + s] = factor.xsize - (s == 0)
    return 0


cdef int describe_matrix(SupernodalLDL ldl, Forest* forest, mask) except -1:
    """The filled places of a forest's panels, as a sparse lower triangle."""
    cdef CholmodL* factor = &forest.factor
    cdef const char* filled = <char*>cnp.PyArray_DATA(mask)
    cdef Py_ssize_t entries = np.count_nonzero(mask[factor.px[0]:factor.xsize])
    cdef int* start = <int*>ldl.allocate((factor.n + 1 + 2 * entries + 2) * sizeof(int))
    cdef int* index = start + factor.n + 1
    cdef int* place = index + entries + 1
    cdef int s = 0, i, j, height, column, k = 0
    for j in range(<int>factor.n):
        start[j] = k
        s += j == factor.first_columns[s + 1]
        if <size_t>factor.px[s] + 1 >= factor.xsize:
            continue
        height = factor.pi[s + 1] - factor.pi[s]
        column = factor.px[s] + (j - factor.first_columns[s]) * height
        for i in range(j - factor.first_columns[s], height):
            index[k], place[k] = factor.s[factor.pi[s] + i], column + i
            k += filled[column + i]
    start[factor.n], forest.place = k, place
    cdef double* values = <double*>ldl.allocate(entries * sizeof(double))
    forest.matrix = triangle(factor.n, start, index, values, LOWER, True)
    return 0


@cython.final
cdef class ByRows(CholmodKernel):
    """Simplicial LDL' of a quasi-definite matrix. CHOLMOD would leave no room for padding."""

    cdef Common common
    cdef CholmodSparse matrix
    cdef CholmodL columns
    cdef const int* source  # of each entry of the matrix, among those given
    cdef readonly int refusals

    def __init__(self, Binding binding, analysis, int positive):
        tree = analysis.order, analysis.parent, analysis.counts
        super().__init__(analysis.start, analysis.index, *tree, positive, 1, UNPADDED)
        self.binding, self.common = binding, Common(binding)
        order = new_indices(self.size)
        memcpy(integers(order, self.size), self.order, self.size * sizeof(int))
        start, index, source = by_rows = permuted_rows(analysis.start, analysis.index, order)
        self.storage.append((by_rows, view_columns(self, &self.columns)))
        self.source = integers(source, self.inputs)
        self.matrix = triangle(
            self.size, integers(start, self.size + 1), integers(index, self.inputs),
            <double*>self.allocate(self.inputs * sizeof(double)), UPPER, False,
        )

    cdef int decompose_untimed(self, const double* entries) except -1 nogil:
        cdef Py_ssize_t k
        cdef double pivot
        if self.before_blas is not None:
            with gil:
                self.muster()
        for k in range(self.inputs):
            self.matrix.x[k] = entries[self.source[k]]
        cdef bint sound = self.binding.rowfac(
            &self.matrix, NULL, NO_SHIFT, 0, self.size, &self.columns, self.common.address
        )
        for k in range(self.size):
            pivot = self.values[self.columns.p[k]]
            self.reciprocal[k] = 1 / pivot
            sound &= 0 < (pivot if self.order[k] < self.positive else -pivot) < INFINITY
        if sound:
            self.repairs, self.deficit = 0, 0
            return True
        self.refusals += 1
        return SupernodalLDL.decompose(self, entries)
