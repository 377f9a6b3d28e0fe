"""The compiled presolve: one extension, put together from a file for each rule."""

from cpython.exc cimport PyErr_CheckSignals
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs
from libc.stdint cimport uint32_t, uint64_t
from libc.string cimport memcpy, memset

import numpy as np

from sparseqp.model.clock import check_clock

include "numbers.pxi"
include "store.pxi"
include "steps.pxi"
include "activity.pxi"
include "rules/fixed_column.pxi"
include "rules/redundant_row.pxi"
include "rules/forcing_row.pxi"
include "rules/singleton_row.pxi"
include "rules/substitution.pxi"
include "rules/doubleton_equation.pxi"
include "rules/free_column.pxi"
include "rules/slack_column.pxi"
include "rules/dominated_column.pxi"
include "rules/parallel_lines.pxi"
include "schedule.pxi"

cdef int WORK_PER_ENTRY = 40  # twice what the Netlib problems need
cdef int SPARE_PER_ENTRY = 4  # room for lines that grow; most of it is never touched


cdef class Reduction:
    """A problem after the rules have run, and the steps that led there."""

    cdef Store store
    cdef unsigned char[::1] memory
    cdef const int[::1] p_start, p_row
    cdef const double[::1] p_value
    cdef readonly int n, m
    cdef readonly Py_ssize_t entries

    def __cinit__(self, problem):
        cdef Store* s = &self.store
        s.n, s.count, s.offset = problem.n, problem.n + problem.m, problem.offset
        cdef Py_ssize_t entries = len(problem.A.data)
        s.work = WORK_PER_ENTRY * (<long long>entries + s.count)
        cdef Slot* table = self.allocate((2 + SPARE_PER_ENTRY) * entries)
        if (
            self.load_limits(0, problem.lb, problem.ub)
            and self.load_limits(s.n, problem.l, problem.u)
        ):
            self.load_objective(problem.P, problem.q)
            self.load_matrix(problem.A)
            apply_rules(s, table)
            self.count_what_is_left()
        else:
            self.n, self.m, self.entries = s.n, s.count - s.n, entries

    cdef Slot* allocate(self, size_t entries) except NULL:
        """Lay out all the memory that the rules may need, so that none of them can fail."""
        cdef Store* s = &self.store
        cdef size_t count = <size_t>s.count + 1
        cdef size_t per_line = sizeof(Line) + sizeof(Step) + 2 * sizeof(Slot) + sizeof(int)
        self.memory = np.empty(count * per_line + entries * sizeof(Entry), np.uint8)
        s.lines = <Line*>memset(&self.memory[0], 0, count * sizeof(Line))
        s.steps = <Step*>(s.lines + count)
        s.spare = <Entry*>(s.steps + count)
        s.spare_end = s.spare + entries
        cdef Slot* table = <Slot*>s.spare_end
        s.queue = <int*>(table + 2 * count)
        return table

    cdef bint load_limits(self, int first, const double[::1] lower, const double[::1] upper):
        """False if a pair is crossed: the rules rely on there being none."""
        cdef Line* line
        cdef int k
        for k in range(lower.shape[0]):
            if lower[k] > upper[k]:
                return False
            line = &self.store.lines[first + k]
            line.lower, line.upper = lower[k], upper[k]
            line.witness[LOWER] = line.witness[UPPER] = NONE
        return True

    cdef load_objective(self, P, const double[::1] q):
        cdef Store* s = &self.store
        cdef int j, k
        self.p_start, self.p_row, self.p_value = P.indptr, P.indices, P.data
        s.p_start, s.p_row, s.p_value = &self.p_start[0], &self.p_row[0], &self.p_value[0]
        for j in range(s.n):
            s.lines[j].cost, s.lines[j].growth = q[j], 1
            for k in range(s.p_start[j], s.p_start[j + 1]):
                if s.p_row[k] == j:
                    s.lines[j].curvature = s.p_value[k]
                else:
                    s.lines[j].couplings += 1

    cdef load_matrix(self, A):
        cdef Store* s = &self.store
        cdef const int[::1] start = A.indptr, row = A.indices
        cdef const double[::1] value = A.data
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

    cdef void count_what_is_left(self) noexcept:
        cdef Store* s = &self.store
        cdef int index
        for index in range(s.n):
            if not s.lines[index].removed:
                self.n += 1
                self.entries += s.lines[index].size
        for index in range(s.n, s.count):
            self.m += not s.lines[index].removed

    @property
    def offset(self):
        return self.store.offset

    def vectors(self):
        """The costs, lower limits and upper limits of the lines that are left, columns first."""
        vectors = np.empty((3, self.n + self.m))
        cdef double[:, ::1] out = vectors
        cdef Line* line
        cdef int index, k = 0
        for index in range(self.store.count):
            line = &self.store.lines[index]
            if not line.removed:
                out[0, k], out[1, k], out[2, k] = line.cost, line.lower, line.upper
                k += 1
        return vectors

    cdef int[::1] new_columns(self):
        """The number of each column in the reduced problem, or NONE."""
        cdef int[::1] number = np.empty(self.store.n, np.int32)
        cdef int j, count = 0
        for j in range(self.store.n):
            number[j] = NONE if self.store.lines[j].removed else count
            count += number[j] != NONE
        return number

    def constraints(self):
        """The data, indices and pointers of the reduced A."""
        cdef Store* s = &self.store
        arrays = csc_arrays(self.entries, self.n)
        cdef double[::1] value = arrays[0]
        cdef int[::1] row = arrays[1], start = arrays[2], place = np.empty(s.n, np.int32)
        cdef int index, count = 0
        cdef Entry entry
        for index in range(s.n):
            if not s.lines[index].removed:
                place[index] = start[count]
                start[count + 1] = start[count] + s.lines[index].size
                count += 1
        count = 0
        for index in range(s.n, s.count):  # row by row, which sorts each column
            if not s.lines[index].removed:
                for entry in s.lines[index].entries[:s.lines[index].size]:
                    value[place[entry.index]], row[place[entry.index]] = entry.value, count
                    place[entry.index] += 1
                count += 1
        return arrays

    def hessian(self):
        """The data, indices and pointers of the reduced P."""
        cdef Store* s = &self.store
        arrays = csc_arrays(s.p_start[s.n] + self.n, self.n)
        cdef double[::1] value = arrays[0]
        cdef int[::1] row = arrays[1], start = arrays[2], number = self.new_columns()
        cdef int j, k, size = 0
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
        return arrays[0][:size], arrays[1][:size], arrays[2]

    def undo(
        self,
        const double[::1] x,
        const double[::1] y,
        const double[::1] z,
        bint has_costs,
        bint has_limits,
    ):
        """The x, y and z of the original problem for those of the reduced one."""
        if x.shape[0] != self.n or y.shape[0] != self.m or z.shape[0] != self.n:
            raise ValueError("the point does not have the reduced problem's sizes")
        cdef Store* s = &self.store
        values, multipliers = np.zeros(s.count), np.zeros(s.count)
        cdef double[::1] value = values, multiplier = multipliers
        cdef Solution p = Solution(s, s.lines, &value[0], &multiplier[0], has_costs, has_limits)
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
        values, multipliers = np.zeros(s.count), np.zeros(s.count)
        values[:s.n], multipliers[s.n:], multipliers[:s.n] = x, y, z
        cdef double[::1] value = values, multiplier = multipliers
        cdef Solution p = Solution(s, s.lines, &value[0], &multiplier[0], True, True)
        cdef int index, k
        for k in range(s.step_count):
            if s.steps[k].redo != NULL:
                s.steps[k].redo(&s.steps[k], &p)
        k = 0
        for index in range(s.count):
            if not s.lines[index].removed:
                value[k] = value[index]
                multiplier[k] = 0 if is_open(&s.lines[index], multiplier[index]) else multiplier[index]
                k += 1
        return values[:self.n], multipliers[self.n:k], multipliers[:self.n]


cdef tuple csc_arrays(Py_ssize_t entries, int columns):
    return np.empty(entries), np.empty(entries, np.int32), np.zeros(columns + 1, np.int32)
