"""The lines that move, packed into small LPs that stay in the cache, and the steps on those.

Each thread has a *share*: a stretch of the variables, and the rows that they meet. A row that two
shares meet is *common*. Every share steps all of those for itself, so that a step needs only one
exchange, of the shares' parts in their activity.
"""

from libc.string cimport memset

from sparseqp.model.compiled.buffers cimport copy

cdef enum:
    RESTS = -1
    COMMON = -2
    LONG = 6  # shorter columns are sorted by their length, which makes their loops predictable


cdef void survey(Share* share, const Screened* whole) noexcept nogil:
    """Find which rows a share meets. Every share must have done so before any is packed."""
    cdef Columns A = whole.A
    cdef const char* row_moves = whole.row_moves
    cdef char* meets = <char*>memset(share.meets, 0, whole.m)
    cdef int i, j, k, entries
    for i in range(share.n):
        j, entries = share.variables[i], 0
        for k in range(A.start[j], A.start[j + 1]):
            entries += row_moves[A.row[k]]
            meets[A.row[k]] = True
        share.kind[i] = min(entries, <int>LONG)


cdef void pack(Share* shares, int count, int own, const Screened* whole) noexcept nogil:
    cdef Share* share = &shares[own]
    pack_variables(share, whole)
    pack_rows(shares, count, own, whole)
    cdef Columns A = whole.A
    cdef const int* place = share.place
    cdef int j, k, entries = 0
    share.start[0] = 0
    for j in range(share.n):
        for k in range(A.start[share.line[j]], A.start[share.line[j] + 1]):
            share.row[entries], share.value[entries] = place[A.row[k]], A.value[k]
            entries += place[A.row[k]] != RESTS
        share.start[j + 1] = entries


cdef void pack_variables(Share* share, const Screened* whole) noexcept nogil:
    cdef int[LONG + 2] first = [0, 0, 0, 0, 0, 0, 0, 0]
    cdef int i, j
    for i in range(share.n):
        first[share.kind[i] + 1] += 1
    for i in range(LONG):
        first[i + 1] += first[i]
    share.short_n = first[LONG]
    for i in range(share.n):
        j = share.variables[i]
        pack_line(share, first[<int>share.kind[i]], &whole.at, j, 0, whole.at.pull[j])
        first[<int>share.kind[i]] += 1


cdef void pack_rows(Share* shares, int count, int own, const Screened* whole) noexcept nogil:
    """A row that no share meets goes to the first."""
    cdef Share* share = &shares[own]
    cdef int i, other, meetings, k = share.n
    for i in range(whole.m):
        share.place[i], meetings = RESTS, 0
        if not whole.row_moves[i]:
            continue
        for other in range(count):
            meetings += shares[other].meets[i]
        if meetings > 1:
            share.place[i] = COMMON
        elif share.meets[i] or meetings == own == 0:
            pack_row(share, k, whole, i)
            k += 1
    share.first_common = k
    for i in range(whole.m if count > 1 else 0):
        if share.place[i] == COMMON:
            pack_row(share, k, whole, i)
            k += 1
    share.size, share.reported = k, share.first_common if own else k


cdef inline void pack_row(Share* share, int k, const Screened* whole, int i) noexcept nogil:
    share.place[i] = k
    pack_line(share, k, &whole.at, whole.n + i, whole.resting[i], 0)


cdef inline void pack_line(
    Share* share, int k, const Lines* whole, int e, double resting, double pull
) noexcept nogil:
    cdef Lines* at = &share.at
    share.line[k], at.pull[k] = e, pull
    at.z[k], at.anchor[k], at.length[k] = whole.z[e], whole.anchor[e], whole.length[e]
    at.lower[k], at.upper[k] = whole.lower[e] - resting, whole.upper[e] - resting


cdef void unpack(const Share* share, const Screened* whole) noexcept nogil:
    cdef int k
    for k in range(share.reported):
        whole.at.z[share.line[k]], whole.at.new[share.line[k]] = share.at.z[k], share.at.new[k]


cdef void step_variables(Share* share, int step) noexcept nogil:
    """The first half of a step, which is numbered from 1 after a restart."""
    cdef Lines at = share.at
    cdef Columns A = Columns(share.start, share.row, share.value)
    cdef double value, reflected, weight = 1.0 / (step + 1)
    cdef int e, k, short_n = share.short_n, commons = share.size - share.first_common
    for e in range(share.n):
        value = at.pull[e]
        for k in range(A.start[e], A.start[e + 1]):
            value += A.value[k] * at.z[A.row[k]]
        value = min(max(at.z[e] - at.length[e] * value, at.lower[e]), at.upper[e])
        reflected = 2 * value - at.z[e]
        at.new[e], at.z[e] = value, weight * at.anchor[e] + (1 - weight) * reflected
        if e < short_n or reflected:
            for k in range(A.start[e], A.start[e + 1]):
                at.pull[A.row[k]] += A.value[k] * reflected
    copy(share.outflow + step % 2 * commons, at.pull + share.first_common, commons)


cdef void step_rows(Share* shares, int count, int own, int step) noexcept nogil:
    """The second half, once every share has taken the first."""
    cdef Share* share = &shares[own]
    cdef Lines at = share.at
    cdef double value, weight = 1.0 / (step + 1)
    cdef int e, other, commons = share.size - share.first_common
    cdef double* activity = at.pull + share.first_common
    cdef const double* part
    copy(activity, shares[0].outflow + step % 2 * commons, commons)
    for other in range(1, count):
        part = shares[other].outflow + step % 2 * commons
        for e in range(commons):
            activity[e] += part[e]
    for e in range(share.n, share.size):
        value = at.z[e] + at.length[e] * at.pull[e]
        value -= min(max(value, at.length[e] * at.lower[e]), at.length[e] * at.upper[e])
        at.z[e] = weight * at.anchor[e] + (1 - weight) * (2 * value - at.z[e])
        at.new[e], at.pull[e] = value, 0


cdef double squared_residual(Share* share) noexcept nogil:
    """A share's part in it, after a step before which z was copied to ``move``."""
    cdef double* move = share.move
    cdef double total = 0
    cdef int e, k
    for e in range(share.size):
        move[e] -= share.at.new[e]
    for e in range(share.reported):
        total += move[e] * move[e] / share.at.length[e]
    for e in range(share.n):
        for k in range(share.start[e], share.start[e + 1]):
            total -= 2 * move[e] * share.value[k] * move[share.row[k]]
    return total
