# Load a problem into the store, run the rules, and hand out what is left and the way back.

from libc.string cimport memset
from .schedule cimport apply_rules
from .store cimport LOWER, NONE, UPPER, Entry, Line, Solution, Step, Store, dot, is_open, link

from sparseqp.model._buffers cimport new_zeros

cimport numpy as cnp
import numpy as np

from sparseqp.model.arrays import csc

cnp.import_array()

cdef int WORK_PER_ENTRY = 40  # twice what the Netlib problems need
cdef int SPARE_PER_ENTRY = 4  # room for lines that grow; most of it is never touched


cdef class Reduction:
    """A problem after the rules have run, and the steps that led there."""

    cdef Store store
    cdef list kept  # the arrays that the store points into
    cdef readonly int n, m
    cdef Py_ssize_t entries

    def __cinit__(self, problem):
        cdef Store* s = &self.store
        cdef int index
        self.kept, P, A = [], problem.P, problem.A
        self.n = s.n = len(problem.q)
        self.m = len(problem.l)
        s.count, s.offset = s.n + self.m, problem.offset
        self.allocate(len(A.data))
        if not (
            load_limits(s.lines, s.n, self.doubles(problem.lb), self.doubles(problem.ub))
            and load_limits(s.lines + s.n, self.m, self.doubles(problem.l), self.doubles(problem.u))
        ):
            return
        s.p_start, s.p_row = self.integers(P.indptr), self.integers(P.indices)
        s.p_value = self.doubles(P.data)
        load_objective(s, self.doubles(problem.q))
        load_matrix(s, self.integers(A.indptr), self.integers(A.indices), self.doubles(A.data))
        apply_rules(s)
        for index in range(s.n):
            self.n -= s.lines[index].removed
            self.entries += 0 if s.lines[index].removed else s.lines[index].size
        for index in range(s.n, s.count):
            self.m -= s.lines[index].removed

    cdef const double* doubles(self, array) except NULL:
        self.kept.append(cnp.PyArray_FROM_OTF(array, cnp.NPY_DOUBLE, cnp.NPY_ARRAY_IN_ARRAY))
        return <double*>cnp.PyArray_DATA(self.kept[len(self.kept) - 1])

    cdef const int* integers(self, array) except NULL:
        self.kept.append(cnp.PyArray_FROM_OTF(array, cnp.NPY_INT32, cnp.NPY_ARRAY_IN_ARRAY))
        return <int*>cnp.PyArray_DATA(self.kept[len(self.kept) - 1])

    cdef allocate(self, Py_ssize_t entries):
        """Lay out all the memory that the rules may need, so that none of them can fail."""
        cdef Store* s = &self.store
        cdef Py_ssize_t count = <Py_ssize_t>s.count + 1, room = (2 + SPARE_PER_ENTRY) * entries
        cdef Py_ssize_t per_line = sizeof(Line) + sizeof(Step) + 16 + sizeof(int)
        cdef char* memory
        self.kept.append(empty(count * per_line + room * sizeof(Entry), cnp.NPY_UINT8, &memory))
        s.work = WORK_PER_ENTRY * (<long long>entries + s.count)
        s.lines = <Line*>memset(memory, 0, count * sizeof(Line))
        s.steps = <Step*>(s.lines + count)
        s.spare = <Entry*>(s.steps + count)
        s.scratch = s.spare_end = s.spare + room
        s.queue = <int*>(<char*>s.scratch + 16 * count)

    def data(self):
        """The reduced problem's data, by their names in a Problem."""
        cdef (double*) cost, lower, upper
        cdef int index, k = 0, n = self.n, count = self.n + self.m
        costs = empty(count, cnp.NPY_DOUBLE, &cost)
        l, u = empty(count, cnp.NPY_DOUBLE, &lower), empty(count, cnp.NPY_DOUBLE, &upper)
        cdef int* number = <int*>self.store.scratch  # of each line in the reduced problem
        cdef Line* line
        for index in range(self.store.count):
            line = &self.store.lines[index]
            number[index] = NONE if line.removed else k
            if not line.removed:
                cost[k], lower[k], upper[k], k = line.cost, line.lower, line.upper, k + 1
        P, A, offset = self.hessian(number), self.constraints(number), self.store.offset
        return dict(P=P, q=costs[:n], A=A, l=l[n:], u=u[n:], lb=l[:n], ub=u[:n], offset=offset)

    cdef constraints(self, const int* number):
        cdef Store* s = &self.store
        cdef Columns A
        arrays = empty_columns(self.entries, self.n, &A)
        cdef int index, place, size = 0
        cdef Entry entry
        for index in range(s.n):  # each pointer runs from the start of its column to the end
            if number[index] != NONE:
                A.start[number[index] + 1], size = size, size + s.lines[index].size
        for index in range(s.n, s.count):  # row by row, which sorts each column
            if number[index] != NONE:
                for entry in s.lines[index].entries[:s.lines[index].size]:
                    place = A.start[number[entry.index] + 1]
                    A.value[place], A.row[place] = entry.value, number[index] - self.n
                    A.start[number[entry.index] + 1] += 1
        return csc(*arrays, (self.m, self.n))

    cdef hessian(self, const int* number):
        cdef Store* s = &self.store
        cdef Columns P
        values, rows, starts = empty_columns(s.p_start[s.n] + self.n, self.n, &P)
        cdef int j, k, size = 0
        for j in range(s.n):
            if number[j] == NONE:
                continue
            for k in range(s.p_start[j], s.p_start[j + 1]):
                if NONE < number[s.p_row[k]] < number[j]:
                    P.value[size], P.row[size], size = s.p_value[k], number[s.p_row[k]], size + 1
            if s.lines[j].curvature != 0:
                P.value[size], P.row[size], size = s.lines[j].curvature, number[j], size + 1
            for k in range(s.p_start[j], s.p_start[j + 1]):
                if number[s.p_row[k]] > number[j]:
                    P.value[size], P.row[size], size = s.p_value[k], number[s.p_row[k]], size + 1
            P.start[number[j] + 1] = size
        return csc(values[:size], rows[:size], starts, (self.n, self.n))

    def undo(self, const double[:] x, const double[:] y, const double[:] z, bint is_point):
        """The x, y and z of the original problem for those of the reduced one."""
        if x.shape[0] != self.n or y.shape[0] != self.m or z.shape[0] != self.n:
            raise ValueError("the point does not have the reduced problem's sizes")
        cdef Store* s = &self.store
        values = new_zeros(s.count, cnp.NPY_DOUBLE)
        multipliers = new_zeros(s.count, cnp.NPY_DOUBLE)
        cdef double[::1] value = values, multiplier = multipliers
        cdef Solution p = Solution(s, s.lines, &value[0], &multiplier[0], is_point)
        cdef int index, k = 0
        cdef double given
        for index in range(s.count):
            if s.lines[index].removed:
                continue
            value[index] = x[k] if index < s.n else dot(&s.lines[index], p.value)
            given = z[k] if index < s.n else y[k - self.n]
            multiplier[index] = 0 if is_open(&s.lines[index], given) else given
            k += 1
        for k in reversed(range(s.step_count)):
            s.steps[k].undo(&s.steps[k], &p)
        return values[:s.n], multipliers[s.n:], multipliers[:s.n]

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


cdef struct Columns:
    double* value
    int* row
    int* start


cdef empty(cnp.npy_intp size, int kind, void* pointer):
    """A new array. The address of its data is stored at ``pointer``."""
    array = cnp.PyArray_EMPTY(1, &size, kind, 0)
    (<void**>pointer)[0] = cnp.PyArray_DATA(array)
    return array


cdef tuple empty_columns(Py_ssize_t entries, int columns, Columns* out):
    starts = empty(columns + 1, cnp.NPY_INT32, &out.start)
    out.start[0] = 0
    values = empty(entries, cnp.NPY_DOUBLE, &out.value)
    return values, empty(entries, cnp.NPY_INT32, &out.row), starts


cdef bint load_limits(Line* lines, int count, const double* lower, const double* upper) noexcept:
    """False if a pair is crossed: the rules rely on there being none."""
    cdef int k
    for k in range(count):
        if lower[k] > upper[k]:
            return False
        lines[k].lower, lines[k].upper = lower[k], upper[k]
        lines[k].witness[LOWER] = lines[k].witness[UPPER] = NONE
    return True


cdef void load_objective(Store* s, const double* q) noexcept:
    cdef int j, k
    for j in range(s.n):
        s.lines[j].cost, s.lines[j].growth = q[j], 1
        for k in range(s.p_start[j], s.p_start[j + 1]):
            if s.p_row[k] == j:
                s.lines[j].curvature = s.p_value[k]
            else:
                s.lines[j].couplings += 1


cdef void load_matrix(Store* s, const int* start, const int* row, const double* value) noexcept:
    cdef int index, j, k
    for j in range(s.n):
        s.lines[j].capacity = start[j + 1] - start[j]
    for k in range(start[s.n]):
        s.lines[s.n + row[k]].capacity += 1
    for index in range(s.count):
        s.lines[index].entries = s.spare
        s.spare += s.lines[index].capacity
    for j in range(s.n):
        for k in range(start[j], start[j + 1]):
            link(s, j, s.n + row[k], value[k])
