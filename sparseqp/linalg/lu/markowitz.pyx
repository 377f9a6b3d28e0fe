"""Gaussian elimination with Markowitz's pivots, after Suhl and Suhl (1990).

The matrix may have any number of columns and any rank. Columns that depend on those before them
are passed over, so one routine both chooses a basis and factors it.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memset

from sparseqp.linalg.lu.storage cimport Arena, LinePool, append, end, find, remove

cdef double THRESHOLD = 0.1  # a pivot's least share of the largest entry in its column
cdef double DENSE_SHARE = 0.2  # a best pivot that changes so much of the rest calls for an array
cdef double CANCELLED = 1e-15  # beside entries that were scaled to 1

cdef enum:
    SEARCHED = 4  # lines that are compared for each pivot (Zlatev, 1980)
    DENSE_FILL = 400  # a pivot with less is never worth the change to an array


@cython.final
cdef class Elimination:
    """The triangular factors of as many as possible of up to ``width`` columns of length m."""

    def __init__(self, Arena arena, int m, int width):
        self.arena, self.m = arena, m
        self.lower, self.upper = LinePool(arena, m), LinePool(arena, m)
        self.columns, self.rows = LinePool(arena, width), LinePool(arena, m)
        self.array = LinePool(arena, 0)
        self.diagonal, self.multiplier = arena.doubles(m), arena.doubles(m)
        self.order, self.column_at = arena.integers(m), arena.integers(m)
        self.row_count, self.seen = arena.integers(m), arena.integers(m)
        self.row_of, self.column_count = arena.integers(width), arena.integers(width)
        self.queue, self.largest = arena.integers(m + width), arena.doubles(width)
        cdef int links = m + width + 1
        self.by_column_count = Buckets(arena.integers(links), arena.integers(links), width)
        self.by_row_count = Buckets(arena.integers(links), arena.integers(links), m)

    cdef int run(
        self, LinePool matrix, const int* candidates, int count, double least
    ) except -1 nogil:
        """Eliminate with some columns of a matrix, and no pivot below ``least``.

        Of several columns that have their only entry in the same row, the first is taken.
        """
        cdef int i, j, left
        cdef Py_ssize_t k
        cdef Choice pivot
        self.width, self.least, self.rank = count, least, 0
        self.lower.clear()
        self.upper.clear()
        self.columns.clear()
        for j in range(count):
            self.columns.reserve(j, matrix.count[candidates[j]])
            for k in range(matrix.start[candidates[j]], end(matrix, candidates[j])):
                append(self.columns, j, matrix.index[k], matrix.value[k])
            self.row_of[j] = -1
        for i in range(self.m):
            self.column_at[i] = -1
        self.rows.transpose(self.columns)
        self.work = 30.0 * self.m + 10.0 * self.columns.used
        self.arena.spend(self.work)
        self.take_column_singletons()
        self.take_row_singletons()
        self.gather_nucleus()
        pivot = self.search()
        while pivot.row >= 0:
            left = self.m - self.rank
            if pivot.fill > DENSE_FILL and pivot.fill > DENSE_SHARE * left * left:
                self.finish_densely()
                break
            self.eliminate(pivot.row, pivot.column)
            pivot = self.search()
        self.renumber()
        return 0

    cdef int take_column_singletons(self) except -1 nogil:
        """Singletons change no other entry, so they are only counted out, and not removed."""
        cdef int i, j, other, taken = 0, queued = 0
        cdef Py_ssize_t k
        for j in range(self.width):
            self.column_count[j] = self.columns.count[j]
            if self.column_count[j] == 1:
                self.queue[queued] = j
                queued += 1
        while taken < queued:
            j, k = self.queue[taken], self.columns.start[self.queue[taken]]
            taken += 1
            if not self.column_count[j]:
                continue
            while self.column_at[self.columns.index[k]] >= 0:
                k += 1
            if fabs(self.columns.value[k]) < self.least:
                continue
            i = self.columns.index[k]
            self.record(i, j, self.columns.value[k])
            self.upper.reserve(i, self.rows.count[i] - 1)
            for k in range(self.rows.start[i], end(self.rows, i)):
                other = self.rows.index[k]
                if other != j:
                    append(self.upper, i, other, self.rows.value[k])
                    self.column_count[other] -= 1
                    if self.column_count[other] == 1:
                        self.queue[queued] = other
                        queued += 1
        return 0

    cdef int take_row_singletons(self) except -1 nogil:
        cdef int i, j, other, taken = 0, queued = 0
        cdef Py_ssize_t k
        cdef double pivot
        for i in range(self.m):
            self.row_count[i] = self.rows.count[i]
            if self.row_count[i] == 1 and self.column_at[i] < 0:
                self.queue[queued] = i
                queued += 1
        while taken < queued:
            i, k = self.queue[taken], self.rows.start[self.queue[taken]]
            taken += 1
            if not self.row_count[i]:
                continue
            while self.row_of[self.rows.index[k]] >= 0:
                k += 1
            j, pivot = self.rows.index[k], self.rows.value[k]
            if fabs(pivot) < self.least:
                continue
            self.record(i, j, pivot)
            self.lower.reserve(i, self.column_count[j] - 1)
            for k in range(self.columns.start[j], end(self.columns, j)):
                other = self.columns.index[k]
                if self.column_at[other] < 0:
                    append(self.lower, i, other, self.columns.value[k] / pivot)
                    self.row_count[other] -= 1
                    if self.row_count[other] == 1:
                        self.queue[queued] = other
                        queued += 1
        return 0

    cdef int gather_nucleus(self) except -1 nogil:
        """Keep only what the singletons have left, and file its lines by their counts."""
        cdef int i, j
        cdef Py_ssize_t k, last
        for j in range(self.width):
            last = end(self.columns, j) if self.row_of[j] < 0 else 0
            self.columns.count[j] = 0
            for k in range(self.columns.start[j], last):
                if self.column_at[self.columns.index[k]] < 0:
                    append(self.columns, j, self.columns.index[k], self.columns.value[k])
        self.rows.transpose(self.columns)
        reset(&self.by_column_count, self.m)
        reset(&self.by_row_count, self.columns.size)
        for i in range(self.m):
            refile(&self.by_row_count, i, self.rows.count[i])
        for j in range(self.width - 1, -1, -1):
            self.file_column(j)
        return 0

    cdef Choice search(self) noexcept nogil:
        """The pivot of least fill in a few of the shortest lines; if none, its row is -1."""
        cdef Choice best = Choice(-1, -1, INFINITY, 0)
        cdef int count, i, j, following, searched = 0
        cdef Py_ssize_t k
        cdef double entry
        for count in range(1, self.m - self.rank + 1):
            j = first(&self.by_column_count, count)
            while j < self.by_column_count.size:
                for k in range(self.columns.start[j], end(self.columns, j)):
                    self.consider(&best, self.columns.index[k], j, self.columns.value[k])
                searched += 1
                if searched >= SEARCHED or best.fill <= (count - 1.0) * (count - 1.0):
                    return best
                j = self.by_column_count.next[j]
            i = first(&self.by_row_count, count) if count <= self.width else self.m
            while i < self.m:
                following = self.by_row_count.next[i]
                for k in range(self.rows.start[i], end(self.rows, i)):
                    j = self.rows.index[k]
                    if (count - 1.0) * (self.columns.count[j] - 1.0) < best.fill:
                        entry = self.columns.value[find(self.columns, j, i)]
                        self.consider(&best, i, j, entry)
                if best.row < 0:
                    refile(&self.by_row_count, i, 0)  # it has no pivot to offer until it changes
                else:
                    searched += 1
                    if searched >= SEARCHED or best.fill <= count * (count - 1.0):
                        return best
                i = following
        return best

    cdef void consider(self, Choice* best, int row, int column, double entry) noexcept nogil:
        cdef double fill = (self.rows.count[row] - 1.0) * (self.columns.count[column] - 1.0)
        cdef double size = fabs(entry)
        if size >= max(THRESHOLD * self.largest[column], self.least):
            if fill < best.fill or (fill == best.fill and size > best.size):
                best[0] = Choice(row, column, fill, size)

    cdef int eliminate(self, int row, int column) except -1 nogil:
        cdef int i, j
        cdef Py_ssize_t k
        cdef double entry, work = 0, pivot = remove(self.columns, column, row)
        self.record(row, column, pivot)
        remove(self.rows, row, column)
        self.lower.reserve(row, self.columns.count[column])
        self.upper.reserve(row, self.rows.count[row])
        for k in range(self.columns.start[column], end(self.columns, column)):
            i, entry = self.columns.index[k], self.columns.value[k]
            remove(self.rows, i, column)
            if fabs(entry) > CANCELLED:
                append(self.lower, row, i, entry / pivot)
                self.multiplier[i], self.seen[i] = entry / pivot, -1
        for k in range(self.rows.start[row], end(self.rows, row)):
            j = self.rows.index[k]
            entry = remove(self.columns, j, row)
            if fabs(entry) > CANCELLED:
                append(self.upper, row, j, entry)
                self.subtract(row, j, entry)
            self.file_column(j)
            work += 20 + 3 * self.columns.count[j]
        for k in range(self.columns.start[column], end(self.columns, column)):
            i = self.columns.index[k]
            self.multiplier[i] = 0
            refile(&self.by_row_count, i, self.rows.count[i])
        refile(&self.by_row_count, row, 0)
        refile(&self.by_column_count, column, 0)
        self.work += work + 100
        return self.arena.spend(work + 100)

    cdef int subtract(self, int row, int column, double entry) except -1 nogil:
        """Take ``entry`` times the multipliers of a pivot's row from a column."""
        cdef int i
        cdef Py_ssize_t k
        cdef const int* index = self.columns.index
        cdef double* value = self.columns.value
        for k in range(self.columns.start[column], end(self.columns, column)):
            value[k] -= entry * self.multiplier[index[k]]
            self.seen[index[k]] = column
        for k in range(self.lower.start[row], end(self.lower, row)):
            i = self.lower.index[k]
            if self.seen[i] != column:
                append(self.columns, column, i, -entry * self.lower.value[k])
                append(self.rows, i, column, 0)
        return 0

    cdef int finish_densely(self) except -1 nogil:
        """Eliminate what is left a column at a time, in an array, with the largest pivots."""
        cdef Py_ssize_t i, k, size = 0, done = 0
        cdef int j
        cdef int* row = self.order + self.rank  # of each place in a column, the pivots first
        cdef int* place = self.seen
        cdef double* column
        for i in range(self.m):
            if self.column_at[i] < 0:
                row[size], place[i] = i, size
                size += 1
        self.array.make_room(size * size)
        cdef double* array = self.array.value
        for j in range(self.width):
            if self.row_of[j] >= 0 or not self.columns.count[j] or done == size:
                continue
            column = array + done * size
            memset(column, 0, size * sizeof(double))
            for k in range(self.columns.start[j], end(self.columns, j)):
                column[place[self.columns.index[k]]] = self.columns.value[k]
            i = eliminate_in_array(array, size, done)
            self.work += 0.3 * size * done
            self.arena.spend(size * done)
            if fabs(column[i]) >= self.least:
                for k in range(done + 1):
                    array[k * size + i], array[k * size + done] = (
                        array[k * size + done], array[k * size + i]
                    )
                row[i], row[done] = row[done], row[i]
                place[row[i]] = i
                place[row[done]] = done
                self.record(row[done], j, column[done])
                done += 1
        for k in range(done):
            self.upper.reserve(row[k], done - k - 1)
            self.lower.reserve(row[k], size - k - 1)
            column = array + k * size
            for i in range(size):
                if i < k and fabs(column[i]) > CANCELLED:
                    append(self.upper, row[i], self.column_at[row[k]], column[i])
                elif i > k and fabs(column[i]) > CANCELLED:
                    append(self.lower, row[k], row[i], column[i] / column[k])
        self.work += 10.0 * size * done
        return 0

    cdef void file_column(self, int column) noexcept nogil:
        """File a column that has changed by its count, or drop it if it has become dependent."""
        cdef int i
        cdef Py_ssize_t k
        cdef double largest = 0
        for k in range(self.columns.start[column], end(self.columns, column)):
            largest = max(largest, fabs(self.columns.value[k]))
        self.largest[column] = largest
        if not largest >= self.least:
            for k in range(self.columns.start[column], end(self.columns, column)):
                i = self.columns.index[k]
                remove(self.rows, i, column)
                refile(&self.by_row_count, i, self.rows.count[i])
            self.columns.count[column] = 0
        refile(&self.by_column_count, column, self.columns.count[column])

    cdef void record(self, int row, int column, double pivot) noexcept nogil:
        self.column_at[row], self.row_of[column], self.diagonal[row] = column, row, pivot
        self.order[self.rank] = row
        self.rank += 1

    cdef void renumber(self) noexcept nogil:
        """Name each column of U by the row of its pivot, and leave out those that have none."""
        cdef int i, position
        cdef Py_ssize_t k, kept
        for i in range(self.m):
            kept = self.upper.start[i]
            for k in range(self.upper.start[i], end(self.upper, i)):
                position = self.row_of[self.upper.index[k]]
                if position >= 0:
                    self.upper.index[kept], self.upper.value[kept] = position, self.upper.value[k]
                    kept += 1
            self.upper.count[i] = kept - self.upper.start[i]


cdef Py_ssize_t eliminate_in_array(double* array, Py_ssize_t size, Py_ssize_t done) noexcept nogil:
    """Subtract the columns that are done from the next. Returns where its largest remainder is."""
    cdef Py_ssize_t i, k, best = done
    cdef double* column = array + done * size
    cdef const double* earlier
    cdef double multiple
    for k in range(done):
        if column[k] != 0:
            earlier = array + k * size
            multiple = column[k] / earlier[k]
            for i in range(k + 1, size):
                column[i] -= multiple * earlier[i]
    for i in range(done, size):
        if fabs(column[i]) > fabs(column[best]):
            best = i
    return best


cdef void reset(Buckets* buckets, int longest) noexcept nogil:
    cdef int link
    for link in range(buckets.size + longest + 1):
        buckets.next[link] = buckets.previous[link] = link


cdef inline int first(Buckets* buckets, int count) noexcept nogil:
    return buckets.next[buckets.size + count]


cdef inline void refile(Buckets* buckets, int line, int count) noexcept nogil:
    """Move a line to the front of the ring for a count. That for 0 is never searched."""
    cdef int head = buckets.size + count
    buckets.next[buckets.previous[line]] = buckets.next[line]
    buckets.previous[buckets.next[line]] = buckets.previous[line]
    buckets.next[line], buckets.previous[line] = buckets.next[head], head
    buckets.previous[buckets.next[head]] = line
    buckets.next[head] = line
