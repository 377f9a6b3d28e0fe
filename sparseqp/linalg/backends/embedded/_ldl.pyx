"""Left-looking supernodal LDL' of a quasi-definite matrix, without pivoting.

Each panel takes its updates in one fixed order, so the factor is the same on any number of threads.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs
from libc.string cimport memset
from scipy.linalg.cython_blas cimport dgemm

from sparseqp.linalg.backends.embedded._layout cimport Panel, Update, column_of, locate_rows
from sparseqp.linalg.backends.embedded._schedule cimport Task, panel_at
from sparseqp.model.compiled.blocks cimport add_columns
from sparseqp.model.compiled.simd cimport wide

from sparseqp.linalg.backends.analysis import Supernodes

cnp.import_array()

cdef enum:
    ROWS_AT_ONCE = 512  # of an update, whose product is then scattered from the cache
    WIDE = 64  # columns of an update, from which its unused triangle is worth another call of BLAS
    TINY = 24  # entries of its source, up to which an update is made entry by entry
    FEW = 4  # columns of an update, or
    SMALL = 8000  # multiplications, up to which BLAS takes longer than going column by column
    STRIP = 32  # columns of a panel that are factored without BLAS

cdef double BOOST = 1e-13  # of a repaired pivot, beside the terms that make it up
cdef double REPAIRABLE = 1e-6  # a pivot of the wrong sign is repaired while it is this small
cdef double ONE = 1, MINUS_ONE = -1


cdef class SupernodalLDL(Substitution):
    def __init__(
        self, start, index, order, parent, counts, int positive, int threads=1,
        supernodes=Supernodes(),
    ):
        """Lay out the factor of a lower triangle whose first ``positive`` pivots are positive."""
        super().__init__(start, index, order, parent, counts, threads, supernodes)
        self.positive, self.inputs = positive, len(index)
        self.reciprocal = <double*>self.allocate(2 * sizeof(double) * self.size)
        self.magnitude = self.reciprocal + self.size
        self.scratch = <Scratch*>self.allocate(threads * sizeof(Scratch))
        cdef int worker, rows = self.widest + min(self.tallest, ROWS_AT_ONCE)
        cdef Scratch* own
        for worker in range(threads):
            own = &self.scratch[worker]
            own.local_row = self.local_row
            if worker:
                own.local_row = <int*>self.allocate(self.size * sizeof(int))
            own.scaled = <double*>self.allocate(sizeof(double) * rows * self.widest)
            own.product = own.scaled + self.widest * self.widest
            own.column = <double*>self.allocate(sizeof(double) * self.tallest)
            memset(own.column, 0, sizeof(double) * self.tallest)
        if threads > 1:
            self.next_update = <int*>self.allocate(self.count * sizeof(int))

    cdef int decompose(self, const double* entries) except -1 nogil:
        """Count the pivots replaced, and the worst of the wrong sign over the size of its terms."""
        cdef int worker
        if self.before_blas is not None or self.team.threads > 1:
            with gil:
                self.muster()
        for worker in range(self.team.threads):
            self.scratch[worker].repairs, self.scratch[worker].deficit = 0, 0
        assemble(self, entries)
        factor_head(self)
        self.team.run(factor_task, <void*>self, self.schedule.count)
        self.repairs, self.deficit = 0, 0
        for worker in range(self.team.threads):
            self.repairs += self.scratch[worker].repairs
            self.deficit = max(self.deficit, self.scratch[worker].deficit)
        return self.deficit <= REPAIRABLE

    cdef void clear(self, int task, int worker) noexcept nogil:
        cdef Panel* panel
        cdef Py_ssize_t entries
        cdef int place
        for place in range(self.schedule.tasks[task].first, self.schedule.tasks[task].end):
            panel = &self.panels[panel_at(self.schedule, task, place)]
            entries = <Py_ssize_t>panel.height * panel.width
            memset(panel.values, 0, entries * sizeof(double))
            if not self.team.goes_on(worker, 20.0 * entries):  # fresh pages are slow to touch
                return

    cdef void factor_forest(self, int task, int worker) noexcept nogil:
        cdef Scratch* own = &self.scratch[worker]
        cdef Panel* panel
        cdef int s, k
        for s in range(self.schedule.tasks[task].first, self.schedule.tasks[task].end):
            panel = &self.panels[s]
            if self.update_start[s] < self.update_end[s]:
                locate_rows(panel, own.local_row)
            for k in range(self.update_start[s], self.update_end[s]):
                if not self.team.goes_on(worker, apply_update(self, panel, self.updates[k], own)):
                    return
            factor_columns(self, panel, 0, panel.width, own)


cdef int assemble(SupernodalLDL ldl, const double* entries) except -1 nogil:
    cdef Py_ssize_t head = ldl.entries
    cdef Panel* panel
    cdef int j
    if ldl.head < ldl.count:
        head = ldl.panels[ldl.head].values - ldl.values
    memset(ldl.values, 0, head * sizeof(double))
    ldl.team.run(clear_task, <void*>ldl, ldl.schedule.count)
    ldl.given = entries
    ldl.team.run(scatter_share, <void*>ldl, ldl.team.threads)
    for j in range(ldl.head):
        ldl.magnitude[j] = fabs(ldl.values[ldl.head_start[j]])
    for j in range(ldl.head, ldl.size):
        panel = &ldl.panels[ldl.owner[j]]
        ldl.magnitude[j] = fabs(column_of(panel, j)[j - panel.first])
    return 0


cdef void clear_task(void* ldl, int task, int worker) noexcept nogil:
    (<SupernodalLDL>ldl).clear(task, worker)


cdef void scatter_share(void* ldl, int share, int worker) noexcept nogil:
    cdef Py_ssize_t k, inputs = (<SupernodalLDL>ldl).inputs
    cdef int shares = (<SupernodalLDL>ldl).team.threads
    cdef const Py_ssize_t* destination = (<SupernodalLDL>ldl).destination
    cdef const double* given = (<SupernodalLDL>ldl).given
    cdef double* values = (<SupernodalLDL>ldl).values
    for k in range(inputs * share // shares, inputs * (share + 1) // shares):
        values[destination[k]] = given[k]


cdef void factor_head(SupernodalLDL ldl) noexcept nogil:
    cdef const int* target = ldl.head_targets
    cdef double* values = ldl.values
    cdef double* magnitude = ldl.magnitude
    cdef const int* row = ldl.rows
    cdef double pivot, reciprocal, entry
    cdef Py_ssize_t s, i, j, first, end
    for s in range(ldl.head):
        first, end = ldl.head_start[s], ldl.head_start[s + 1]
        pivot = values[first] = safe_pivot(ldl, s, values[first], ldl.scratch)
        reciprocal = ldl.reciprocal[s] = 1 / pivot
        for j in range(first + 1, end):
            entry = values[j] * reciprocal
            magnitude[row[j]] += fabs(entry * values[j])
            for i in range(j, end):
                values[target[0]] -= entry * values[i]
                target += 1
            values[j] = entry


cdef void factor_task(void* ldl, int task, int worker) noexcept nogil:
    if task < (<SupernodalLDL>ldl).schedule.forests:
        (<SupernodalLDL>ldl).factor_forest(task, worker)
    else:
        factor_chain(<SupernodalLDL>ldl, task, worker)


cdef void factor_chain(SupernodalLDL ldl, int task, int worker) noexcept nogil:
    """Do all that needs no waiting first."""
    cdef Task chain = ldl.schedule.tasks[task]
    cdef int s
    for s in ldl.schedule.top[chain.first:chain.end]:
        ldl.next_update[s] = ldl.update_start[s]
        take_updates(ldl, s, task, worker, False)
    for s in ldl.schedule.top[chain.first:chain.end]:
        if not take_updates(ldl, s, task, worker, True):
            return
        factor_columns(ldl, &ldl.panels[s], 0, ldl.panels[s].width, &ldl.scratch[worker])


cdef bint take_updates(SupernodalLDL ldl, int s, int task, int worker, bint waits) noexcept nogil:
    """Go on with a panel's updates, as far as their sources are done. Whether it took them all."""
    cdef Scratch* own = &ldl.scratch[worker]
    cdef int source, done = task if waits else -1
    cdef Update update
    if ldl.next_update[s] < ldl.update_end[s]:
        locate_rows(&ldl.panels[s], own.local_row)
    for update in ldl.updates[ldl.next_update[s]:ldl.update_end[s]]:
        source = ldl.schedule.task_of[update.supernode]
        if source == task and not waits:
            return False
        if source != done and source != task:
            if not (ldl.team.wait_for(source, worker) if waits else ldl.team.is_done(source)):
                return False
            done = source
        ldl.next_update[s] += 1
        if not ldl.team.goes_on(worker, apply_update(ldl, &ldl.panels[s], update, own)):
            return False
    return True


cdef double apply_update(
    SupernodalLDL ldl, Panel* target, Update update, Scratch* own
) noexcept nogil:
    """Returns its cost in multiplications."""
    cdef Panel* source = &ldl.panels[update.supernode]
    cdef int i, j, k, height = source.height - update.top, width = update.bottom - update.top
    cdef int* rows = source.rows + update.top
    cdef int* local_row = own.local_row
    cdef double* into
    cdef double* column
    cdef double weight
    if source.width == 1 or height * source.width <= TINY:
        for k in range(source.width):
            column = source.values + k * source.height + update.top
            for j in range(width):
                weight = column[j] * source.values[k * (source.height + 1)]
                ldl.magnitude[rows[j]] += fabs(weight * column[j])
                into = column_of(target, rows[j])
                for i in range(j, height):
                    into[local_row[rows[i]]] -= weight * column[i]
    elif width <= FEW or <double>height * width * source.width <= SMALL:
        subtract_columns(target, source, update.top, width, own, ldl.magnitude)
    else:
        scale_rows(source, 0, source.width, update.top, width, own, ldl.magnitude)
        subtract_product(target, source, update.top, width, own)
    return <double>height * width * (source.width + 20)  # scattering costs about 20


cdef inline double weigh_row(
    Panel* panel, Py_ssize_t left, Py_ssize_t right, Py_ssize_t row, double* weights
) noexcept nogil:
    """``weights = -L[row, J] D[J]``, for J = [left, right). Returns the size of its pivot's terms."""
    cdef Py_ssize_t k, height = panel.height
    cdef double entry, size = 0
    for k in range(left, right):
        entry = panel.values[k * height + row]
        weights[k - left] = -entry * panel.values[k * (height + 1)]
        size += fabs(weights[k - left] * entry)
    return size


cdef wide subtract_columns(
    Panel* target, Panel* source, int top, int width, Scratch* own, double* magnitude
) noexcept nogil:
    """Make an update one column of the target at a time."""
    cdef const int* rows = source.rows + top
    cdef const int* local_row = own.local_row
    cdef Py_ssize_t i, j, height = source.height - top, corner = local_row[rows[0]]
    cdef bint in_place = local_row[rows[height - 1]] - corner == height - 1
    cdef double* into
    cdef double* sums = own.column
    for j in range(width):
        magnitude[rows[j]] += weigh_row(source, 0, source.width, top + j, own.scaled)
        into = column_of(target, rows[j])
        add_columns(
            source.values + top + j, source.height, height - j, source.width, own.scaled,
            into + corner + j if in_place else sums + j,
        )
        for i in range(height if in_place else j, height):
            into[local_row[rows[i]]] += sums[i]
            sums[i] = 0


cdef wide scale_rows(
    Panel* panel, int left, int right, int top, int count, Scratch* own, double* magnitude
) noexcept nogil:
    """``scaled = L[top:top + count, J] D[J]``, for J = [left, right); note its terms of pivots."""
    cdef int j, k
    cdef const double* column
    cdef double* scaled = own.scaled
    cdef double* sizes = own.product
    cdef double pivot
    memset(sizes, 0, count * sizeof(double))
    for k in range(left, right):
        column, pivot = panel.values + k * panel.height + top, panel.values[k * (panel.height + 1)]
        for j in range(count):
            scaled[j] = pivot * column[j]
            sizes[j] += fabs(scaled[j] * column[j])
        scaled += count
    for j in range(count):
        magnitude[panel.rows[top + j]] += sizes[j]


cdef void subtract_product(
    Panel* target, Panel* source, int top, int width, Scratch* own
) noexcept nogil:
    """Take ``L[top:] scaled'`` off the target: in place, if its rows follow each other there.

    Only the lower triangle counts, so the first rows of a wide update go apart, with fewer columns.
    """
    cdef const int* rows = source.rows + top
    cdef int[ROWS_AT_ONCE] places
    cdef int i, j, count, columns, first = 0, height = source.height - top
    cdef int corner = own.local_row[rows[0]]
    cdef bint in_place = own.local_row[rows[height - 1]] - corner == height - 1
    cdef double* into
    cdef double* column
    cdef double zero = 0
    while first < height:
        count = width // 2 if first == 0 and width >= WIDE else height - first
        count = count if in_place else min(count, <int>ROWS_AT_ONCE)
        columns = min(width, first + count)
        if in_place:
            dgemm("N", "T", &count, &columns, &source.width, &MINUS_ONE,
                  source.values + top + first, &source.height, own.scaled, &width, &ONE,
                  column_of(target, rows[0]) + corner + first, &target.height)
        else:
            dgemm("N", "T", &count, &columns, &source.width, &MINUS_ONE,
                  source.values + top + first, &source.height, own.scaled, &width, &zero,
                  own.product, &count)
            for i in range(count):
                places[i] = own.local_row[rows[first + i]]
            for j in range(columns):
                into, column = column_of(target, rows[j]), own.product + j * count
                for i in range(max(j - first, 0), count):
                    into[places[i]] += column[i]
        first += count


cdef wide factor_columns(
    SupernodalLDL ldl, Panel* panel, int left, int right, Scratch* own
) noexcept nogil:
    cdef int i, j, middle = (left + right) // 2, height = panel.height
    cdef int below = height - middle, width = right - middle, depth = middle - left
    cdef double* column
    cdef double reciprocal
    if right - left > STRIP:
        factor_columns(ldl, panel, left, middle, own)
        scale_rows(panel, left, middle, middle, width, own, ldl.magnitude)
        dgemm("N", "T", &below, &width, &depth, &MINUS_ONE, panel.values + left * height + middle,
              &height, own.scaled, &width, &ONE, panel.values + middle * (height + 1), &height)
        factor_columns(ldl, panel, middle, right, own)
        return
    for j in range(left, right):
        column = panel.values + j * height
        ldl.magnitude[panel.first + j] += weigh_row(panel, left, j, j, own.scaled)
        add_columns(
            panel.values + left * height + j, height, height - j, j - left, own.scaled, column + j
        )
        column[j] = safe_pivot(ldl, panel.first + j, column[j], own)
        reciprocal = ldl.reciprocal[panel.first + j] = 1 / column[j]
        for i in range(j + 1, height):
            column[i] *= reciprocal


cdef inline double safe_pivot(SupernodalLDL ldl, int j, double pivot, Scratch* own) noexcept nogil:
    """A pivot lost in the rounding of its terms is replaced by one just above that noise."""
    cdef double sign = 2 * (ldl.order[j] < ldl.positive) - 1
    cdef double size = ldl.magnitude[j], signed_pivot = sign * pivot
    if signed_pivot > PIVOT_NOISE * size:
        return pivot
    own.repairs += 1
    if not size < INFINITY or pivot != pivot:
        own.deficit = INFINITY
    elif signed_pivot < 0:
        own.deficit = max(own.deficit, -signed_pivot / size)
    return sign * max(BOOST * size, -2 * signed_pivot, 1e-100)
