# Load a problem into the store, run the rules, and hand out what is left and the way back.

cimport cython
cimport numpy as cnp
from libc.string cimport memset

from sparseqp.model.compiled.buffers cimport (
    Columns, columns_of, copy_of, doubles, new_vector, new_zeros,
)
from sparseqp.model.compiled.gil cimport without_gil
from sparseqp.model.compiled.matrices cimport new_matrix

from .schedule cimport apply_rules
from .store cimport LOWER, NONE, UPPER, Entry, Line, Solution, Step, dot, is_open, link

cnp.import_array()

cdef int WORK_PER_ENTRY = 40  # twice what the Netlib problems need
cdef int SPARE_PER_ENTRY = 4  # room for lines that grow; most of it is never touched
cdef double ENTRY_COST = 15, LINE_COST = 50  # nanoseconds, at the least


cdef struct Job:
    Store* store
    Columns A


@cython.final
cdef class Reduction:
    """A problem after the rules have run, and the steps that led there."""

    def __cinit__(self, problem):
        cdef Store* s = &self.store
        cdef int index, n = len(problem.q), m = len(problem.l)
        cdef Columns P = columns_of(problem.P, n), A = columns_of(problem.A, n)
        self.original, self.n, self.m = problem, n, m
        s.n, s.count, s.offset = n, n + m, problem.offset
        self.storage = allocated(s, A.start[n])
        if not (
            load_limits(s.lines, n, doubles(problem.lb, n), doubles(problem.ub, n))
            and load_limits(s.lines + n, m, doubles(problem.l, m), doubles(problem.u, m))
        ):
            return
        s.p_start, s.p_row, s.p_value = P.start, P.row, P.value
        load_objective(s, doubles(problem.q, n))
        cdef Job job = Job(s, A)
        without_gil(load_and_reduce, &job, ENTRY_COST * A.start[n] + LINE_COST * s.count)
        for index in range(s.n):
            self.n -= s.lines[index].removed
            self.entries += 0 if s.lines[index].removed else s.lines[index].size
        for index in range(s.n, s.count):
            self.m -= s.lines[index].removed

    @property
    def is_smaller(self):
        return self.n + self.m < self.store.count

    def data(self):
        """The reduced problem's data, by their names in a Problem."""
        cdef Store* s = &self.store
        cdef (double*) q, l, u, lb, ub
        cdef int index, k = 0, n = self.n, m = self.m
        data = {
            "q": empty(n, cnp.NPY_DOUBLE, &q), "offset": s.offset,
            "l": empty(m, cnp.NPY_DOUBLE, &l), "u": empty(m, cnp.NPY_DOUBLE, &u),
            "lb": empty(n, cnp.NPY_DOUBLE, &lb), "ub": empty(n, cnp.NPY_DOUBLE, &ub),
        }
        cdef int* number = <int*>s.scratch  # of each line in the reduced problem
        cdef Line* line
        for index in range(s.count):
            line = &s.lines[index]
            number[index] = NONE if line.removed else k
            if not line.removed and k < n:
                q[k], lb[k], ub[k] = line.cost, line.lower, line.upper
            elif not line.removed:
                l[k - n], u[k - n] = line.lower, line.upper
            k += not line.removed
        data["P"], data["A"] = hessian(self, number), constraints(self, number)
        return data

    def undo(self, x, y, z, bint is_point):
        """The x, y and z of the original problem for those of the reduced one."""
        cdef int n = self.store.n, count = self.store.count
        storage = new_vector(2 * <Py_ssize_t>count)
        cdef double* values = doubles(storage, len(storage))
        cdef double* multipliers = values + count
        self.undo_into(
            doubles(x, self.n), doubles(y, self.m), doubles(z, self.n), is_point, values, multipliers
        )
        return copy_of(values, n), copy_of(multipliers + n, count - n), copy_of(multipliers, n)

    cdef void undo_into(
        self, const double* x, const double* y, const double* z, bint is_point, double* values,
        double* multipliers,
    ) noexcept nogil:
        """As `undo`. The values begin with the original's x, and the multipliers are its (z, y)."""
        cdef Store* s = &self.store
        cdef Solution p = Solution(s, s.lines, values, multipliers, is_point)
        cdef int index, k = 0
        cdef double given
        for index in range(s.count):
            values[index] = multipliers[index] = 0
            if not s.lines[index].removed:
                values[index] = x[k] if index < s.n else dot(&s.lines[index], values)
                given = z[k] if index < s.n else y[k - self.n]
                multipliers[index] = 0 if is_open(&s.lines[index], given) else given
                k += 1
        for k in reversed(range(s.step_count)):
            s.steps[k].undo(&s.steps[k], &p)

    def redo(self, x, y, z):
        """The x, y and z of the reduced problem for those of the original one."""
        cdef Store* s = &self.store
        values = new_zeros(s.count, cnp.NPY_DOUBLE)
        multipliers = new_zeros(s.count, cnp.NPY_DOUBLE)
        values[:s.n], multipliers[s.n:], multipliers[:s.n] = x, y, z
        cdef double[::1] value = values, multiplier = multipliers
        cdef Solution p = Solution(s, s.lines, &value[0], &multiplier[0], True)
        cdef int index, k
        cdef double given
        for k in range(s.step_count):
            if s.steps[k].redo != NULL:
                s.steps[k].redo(&s.steps[k], &p)
        k = 0
        for index in range(s.count):
            if not s.lines[index].removed:
                value[k], given = value[index], multiplier[index]
                multiplier[k] = 0 if is_open(&s.lines[index], given) else given
                k += 1
        return values[:self.n], multipliers[self.n:k], multipliers[:self.n]


cdef allocated(Store* s, Py_ssize_t entries):
    """Lay out all the memory that the rules may need, so that none of them can fail."""
    cdef Py_ssize_t count = <Py_ssize_t>s.count + 1, room = (2 + SPARE_PER_ENTRY) * entries
    cdef Py_ssize_t per_line = sizeof(Line) + sizeof(Step) + 16 + sizeof(int)
    cdef char* memory
    storage = empty(count * per_line + room * sizeof(Entry), cnp.NPY_UINT8, &memory)
    s.work = WORK_PER_ENTRY * (<long long>entries + s.count)
    s.lines = <Line*>memset(memory, 0, count * sizeof(Line))
    s.steps = <Step*>(s.lines + count)
    s.spare = <Entry*>(s.steps + count)
    s.scratch = s.spare_end = s.spare + room
    s.queue = <int*>(<char*>s.scratch + 16 * count)
    return storage


cdef int load_and_reduce(void* job) except -1 nogil:
    load_matrix((<Job*>job).store, (<Job*>job).A)
    return apply_rules((<Job*>job).store)


cdef constraints(Reduction reduction, const int* number):
    cdef Store* s = &reduction.store
    cdef double* value
    cdef (int*) row, start
    values = empty(reduction.entries, cnp.NPY_DOUBLE, &value)
    rows = empty(reduction.entries, cnp.NPY_INT32, &row)
    starts = empty(reduction.n + 1, cnp.NPY_INT32, &start)
    cdef int index, place, size = 0
    cdef Entry entry
    start[0] = 0
    for index in range(s.n):  # each pointer runs from the start of its column to the end
        if number[index] != NONE:
            start[number[index] + 1], size = size, size + s.lines[index].size
    for index in range(s.n, s.count):  # row by row, which sorts each column
        if number[index] != NONE:
            for entry in s.lines[index].entries[:s.lines[index].size]:
                place = start[number[entry.index] + 1]
                value[place], row[place] = entry.value, number[index] - reduction.n
                start[number[entry.index] + 1] += 1
    return new_matrix(values, rows, starts, reduction.m, reduction.n)


cdef hessian(Reduction reduction, const int* number):
    cdef Store* s = &reduction.store
    cdef double* value
    cdef (int*) row, start
    cdef int j, k, size = 0, n = reduction.n
    cdef Py_ssize_t most = <Py_ssize_t>s.p_start[s.n] + n
    values, rows = empty(most, cnp.NPY_DOUBLE, &value), empty(most, cnp.NPY_INT32, &row)
    starts = empty(n + 1, cnp.NPY_INT32, &start)
    start[0] = 0
    for j in range(s.n):
        if number[j] == NONE:
            continue
        for k in range(s.p_start[j], s.p_start[j + 1]):
            if NONE < number[s.p_row[k]] < number[j]:
                value[size], row[size], size = s.p_value[k], number[s.p_row[k]], size + 1
        if s.lines[j].curvature != 0:
            value[size], row[size], size = s.lines[j].curvature, number[j], size + 1
        for k in range(s.p_start[j], s.p_start[j + 1]):
            if number[s.p_row[k]] > number[j]:
                value[size], row[size], size = s.p_value[k], number[s.p_row[k]], size + 1
        start[number[j] + 1] = size
    return new_matrix(values[:size], rows[:size], starts, n, n)


cdef empty(cnp.npy_intp size, int kind, void* pointer):
    """A new array. The address of its data is stored at ``pointer``."""
    array = cnp.PyArray_EMPTY(1, &size, kind, 0)
    (<void**>pointer)[0] = cnp.PyArray_DATA(array)
    return array


cdef bint load_limits(Line* lines, int count, const double* lower, const double* upper) noexcept nogil:
    """False if a pair is crossed: the rules rely on there being none."""
    cdef int k
    for k in range(count):
        if lower[k] > upper[k]:
            return False
        lines[k].lower, lines[k].upper = lower[k], upper[k]
        lines[k].witness[LOWER] = lines[k].witness[UPPER] = NONE
    return True


cdef void load_objective(Store* s, const double* q) noexcept nogil:
    cdef int j, k
    for j in range(s.n):
        s.lines[j].cost, s.lines[j].growth = q[j], 1
        for k in range(s.p_start[j], s.p_start[j + 1]):
            if s.p_row[k] == j:
                s.lines[j].curvature = s.p_value[k]
            else:
                s.lines[j].couplings += 1


cdef void load_matrix(Store* s, Columns A) noexcept nogil:
    cdef int index, j, k
    for j in range(s.n):
        s.lines[j].capacity = A.start[j + 1] - A.start[j]
    for k in range(A.start[s.n]):
        s.lines[s.n + A.row[k]].capacity += 1
    for index in range(s.count):
        s.lines[index].entries = s.spare
        s.spare += s.lines[index].capacity
    for j in range(s.n):
        for k in range(A.start[j], A.start[j + 1]):
            link(s, j, s.n + A.row[k], A.value[k])
