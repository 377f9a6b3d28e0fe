"""The steps of the reflected Halpern primal-dual hybrid gradient method, for an LP.

Variables and rows are both *lines*, stacked n on m, so a point is (x, y). Most lines rest: a variable
on a bound, a multiplier at 0. A line's *margin* is what holds it there, its reduced cost or its
row's slack. From time to time the lines are *screened*, and those that move or may soon do so are
packed into a small LP for each thread.
"""

cimport cython
cimport numpy as cnp
from libc.math cimport fabs, sqrt
from libc.string cimport memmove, memset

from sparseqp.linalg.threads.lockstep cimport Lockstep
from sparseqp.methods.starts._packed cimport (
    Lines, Screened, Share, lines_in, pack, squared_residual, step_rows, step_variables, survey,
    unpack,
)
from sparseqp.model.compiled.buffers cimport Columns, columns_of, copy

import numpy as np

from sparseqp.model.problem import stacked_limits

cnp.import_array()

# Work is counted in entries of A, each of which takes a step about a nanosecond.
cdef enum:
    VARIABLE_WORK = 3  # beside its entries
    LEAST_SHARE = 10_000  # that repays the exchange in each step


cdef int shares_for(double work, int rows, int threads) noexcept:
    """Each share may have to read every other's part in every row, at half an entry's work."""
    return <int>max(1, min(threads, work / LEAST_SHARE, sqrt(2 * work / (rows + 1))))


@cython.final
cdef class Halpern:
    """Iterates ``z = anchor / (k + 1) + (2 T(z) - z) k / (k + 1)``, for the PDHG step T.

    A line rests if its margin is over ``caution`` times its change since the last screening.
    """

    cdef readonly object projected  # T(z) of the last step, which obeys bounds and signs
    cdef readonly object lines, stretches  # a table of `Lines`; where each thread's variables begin
    cdef readonly Lockstep lockstep
    cdef public int steps  # since the last restart
    cdef readonly double products, visits  # entries of A, and lines, that have been worked on
    # The length of T(z) - z in the method's own norm: in the last step, and after the last restart.
    cdef readonly double residual, first_residual
    cdef readonly int share_count
    cdef object kept
    cdef double caution
    cdef int batch, moving_lines, moving_entries
    cdef Screened whole
    cdef double[::1] margin
    cdef int[::1] moving  # variables
    # For each stretch: where it begins and how many of it move; and, for each row, the activity of
    # those that move and of those that rest, and whether any that moves meets it.
    cdef int[::1] first, movers
    cdef double[:, ::1] active, resting
    cdef char[:, ::1] meets
    # The shares, and the room in which they lie one after another.
    cdef Share* shares
    cdef double[:, ::1] table, outflow
    cdef double[::1] value
    cdef int[:, ::1] place
    cdef int[::1] line, start, row
    cdef char[::1] kind, row_moves

    def __init__(self, problem, start, double caution, int batch, int threads):
        cdef int n = problem.n, m = problem.m
        A, whole = problem.A, np.zeros((7, n + m))
        whole[:3], whole[4:6], whole[6, :n] = start, stacked_limits(problem), problem.q
        work = A.indptr + VARIABLE_WORK * np.arange(n + 1)
        count = shares_for(work[n], m, threads)
        self.stretches = np.searchsorted(work, np.linspace(0, work[n], count + 1)).astype(np.int32)
        self.movers, self.moving = np.zeros(count, np.int32), np.zeros(n + 1, np.int32)
        self.active, self.resting = np.zeros((2, count, m + 1))
        self.meets, self.row_moves = np.zeros((count, m + 1), np.int8), np.zeros(m + 1, np.int8)
        self.whole = Screened(
            lines_in(whole, 0), columns_of(A, n), n, m, &self.resting[0, 0], &self.row_moves[0]
        )
        self.lines, self.projected = whole, whole[2]
        self.first, self.margin = self.stretches, np.zeros(n + m)
        self.caution, self.batch, self.lockstep = caution, batch, Lockstep(count, batch + 1)
        lines, entries = n + count * (m + 1), A.nnz + count
        self.table, self.outflow = np.zeros((8, lines)), np.zeros((count, 2 * m + 1))
        self.line, self.start = np.zeros((2, lines), np.int32)
        self.row, self.value = np.empty(entries, np.int32), np.empty(entries)
        self.place, self.kind = np.zeros((count, m + 1), np.int32), np.zeros(n + 1, np.int8)
        self.kept = A, (shares := np.zeros(count * sizeof(Share), np.uint8))
        self.shares = <Share*>cnp.PyArray_DATA(shares)

    def screen(self):
        """Choose the lines that the next steps work on. This must follow a restart."""
        cdef int n = self.whole.n, rows
        self.lockstep.run(screen_stretch, <void*>self, 1, self.lockstep.threads)
        with nogil:
            rows = self.screen_rows()
        self.moving_lines, self.moving_entries = self.divide(rows) + rows, 0
        self.lockstep.run(pack_share, <void*>self, 2, self.share_count)
        for share in self.shares[:self.share_count]:
            self.moving_entries += share.start[share.n]
        self.products += 2.0 * (self.whole.A.start[n] + 2.0 * self.moving_entries)
        self.visits += 2.0 * (n + self.whole.m + self.moving_lines)

    def advance(self):
        """Take a batch of steps."""
        cdef double first = 0, last = 0
        self.lockstep.run(step_share, <void*>self, self.batch + 1, self.share_count)
        for share in self.shares[:self.share_count]:
            first, last = first + share.first_square, last + share.last_square
        if not self.steps:
            self.first_residual = sqrt(max(first, 0.0))
        self.residual = sqrt(max(last, 0.0))
        self.steps += self.batch
        self.products += 2.0 * self.batch * self.moving_entries
        self.visits += <double>self.batch * self.moving_lines

    cdef void screen_variables(self, int stretch) noexcept nogil:
        cdef Lines at = self.whole.at
        cdef Columns A = self.whole.A
        cdef int j, k, m = self.whole.m, movers = 0
        cdef double* y = at.new + self.whole.n
        cdef double* active = <double*>memset(&self.active[stretch, 0], 0, m * sizeof(double))
        cdef double* resting = <double*>memset(&self.resting[stretch, 0], 0, m * sizeof(double))
        cdef char* meets = <char*>memset(&self.meets[stretch, 0], 0, m)
        cdef int* moving = &self.moving[self.first[stretch]]
        cdef double x, cost
        cdef bint is_held
        for j in range(self.first[stretch], self.first[stretch + 1]):
            x, cost = at.new[j], at.pull[j]
            for k in range(A.start[j], A.start[j + 1]):
                cost += A.value[k] * y[A.row[k]]
            is_held = x == (at.lower[j] if cost > 0 else at.upper[j])
            if self.moves(j, self.keeps_margin(j, fabs(cost) if is_held else 0)):
                moving[movers] = j
                movers += 1
                for k in range(A.start[j], A.start[j + 1]):
                    active[A.row[k]] += A.value[k] * x
                    meets[A.row[k]] = True
            elif x:
                for k in range(A.start[j], A.start[j + 1]):
                    resting[A.row[k]] += A.value[k] * x
        self.movers[stretch] = movers

    cdef int screen_rows(self) noexcept nogil:
        """Returns how many move. An equation rests too if it holds among resting variables."""
        cdef Lines at = self.whole.at
        cdef double activity, slack
        cdef bint is_settled
        cdef int i, e, stretch, count = 0
        for stretch in range(1, self.lockstep.threads):
            for i in range(self.whole.m):
                self.active[0, i] += self.active[stretch, i]
                self.resting[0, i] += self.resting[stretch, i]
                self.meets[0, i] |= self.meets[stretch, i]
        for i in range(self.whole.m):
            e, activity = self.whole.n + i, self.active[0, i] + self.resting[0, i]
            slack = min(activity - at.lower[e], at.upper[e] - activity)
            is_settled = not self.meets[0, i] and at.lower[e] == activity == at.upper[e]
            self.row_moves[i] = self.moves(
                e, self.keeps_margin(e, 0 if at.new[e] else slack) or is_settled
            )
            count += self.row_moves[i]
        return count

    cdef inline bint keeps_margin(self, int e, double margin) noexcept nogil:
        cdef double change = fabs(margin - self.margin[e])
        self.margin[e] = margin
        return margin > self.caution * change

    cdef inline bint moves(self, int e, bint may_rest) noexcept nogil:
        """A line that has left its anchor is still drawn towards it."""
        if may_rest and self.whole.at.anchor[e] == self.whole.at.new[e]:
            self.whole.at.z[e] = self.whole.at.new[e]
            return False
        return True

    cdef int divide(self, int rows) except -1:
        """Cut the moving variables into shares of equal work. Returns how many they are."""
        cdef const int* start = self.whole.A.start
        cdef int* moving = &self.moving[0]
        cdef int j, k, first, count = 0, end = 0, entries = 0
        cdef double work = 0, done = 0
        for k in range(self.lockstep.threads):
            memmove(moving + count, moving + self.first[k], self.movers[k] * sizeof(int))
            count += self.movers[k]
        for j in moving[:count]:
            work += start[j + 1] - start[j] + VARIABLE_WORK
        self.share_count = shares_for(work, rows, self.lockstep.threads)
        for k in range(self.share_count):
            first, entries = end, <int>(done - VARIABLE_WORK * <double>end)
            while end < count and done * self.share_count < work * (k + 1):
                done += start[moving[end] + 1] - start[moving[end]] + VARIABLE_WORK
                end += 1
            self.give_room(k, first, end, first + k * (rows + 1), entries + k)
        return count

    cdef int give_room(self, int k, int first, int end, int line, int entry) except -1:
        cdef Share* share = &self.shares[k]
        share.variables, share.n, share.kind = &self.moving[first], end - first, &self.kind[first]
        share.meets, share.place = &self.meets[k, 0], &self.place[k, 0]
        share.at, share.move = lines_in(self.table, line), &self.table[7, line]
        share.line, share.start = &self.line[line], &self.start[line]
        share.row, share.value = &self.row[entry], &self.value[entry]
        share.outflow = &self.outflow[k, 0]
        return 0

    cdef void step(self, int round, int own) noexcept nogil:
        """A round ends one step and begins the next. The first and last are measured."""
        cdef Share* share = &self.shares[own]
        cdef int step = self.steps + round
        if round:
            step_rows(self.shares, self.share_count, own, step)
        if step == 1:
            share.first_square = squared_residual(share)
        if round == self.batch:
            share.last_square = squared_residual(share)
            unpack(share, &self.whole)
            return
        if step == 0 or round == self.batch - 1:
            copy(share.move, share.at.z, share.size)
        step_variables(share, step + 1)


cdef void screen_stretch(void* halpern, int round, int stretch) noexcept nogil:
    (<Halpern>halpern).screen_variables(stretch)


cdef void pack_share(void* halpern, int round, int own) noexcept nogil:
    cdef Share* shares = (<Halpern>halpern).shares
    if round == 0:
        survey(&shares[own], &(<Halpern>halpern).whole)
    else:
        pack(shares, (<Halpern>halpern).share_count, own, &(<Halpern>halpern).whole)


cdef void step_share(void* halpern, int round, int own) noexcept nogil:
    (<Halpern>halpern).step(round, own)
