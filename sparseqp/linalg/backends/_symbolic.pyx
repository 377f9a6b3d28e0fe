"""Sparsity patterns: transposes, symmetric permutations and elimination trees.

A pattern is a pair ``(start, index)`` in compressed form. Where entries move, ``source`` gives the
old place of each, so that new values follow with one gather.
"""

cimport numpy as cnp

from sparseqp.model.compiled.buffers cimport integers, new_indices
from sparseqp.model.compiled.gil cimport without_gil

cnp.import_array()

cdef double ENTRY_COST = 20  # nanoseconds of a symbolic factorization


cdef struct Tree:
    int* order
    int* parent
    int* counts


cdef struct Elimination:
    Pattern lower
    const int* old_order
    Tree tree
    int* free  # zeros to work in


cdef Pattern pattern_of(start, index) except *:
    cdef int size = len(start) - 1
    return Pattern(size, integers(start, size + 1), integers(index, len(index)))


def transpose(start, index, int size):
    """``(start, index, source)`` of the transpose, sorted; indices run up to ``size``."""
    cdef Py_ssize_t count = len(index)
    starts, indices, source = new_indices(size + 2), new_indices(count), new_indices(count)
    cdef Pattern new = Pattern(size, integers(starts, size + 2), integers(indices, count))
    write_transpose(pattern_of(start, index), new, integers(source, count))
    return starts[:size + 1], indices, source


def permuted_rows(start, index, order):
    """``(start, index, source)`` by rows, unsorted, of a lower triangle taken in a new order."""
    cdef Py_ssize_t size = len(order), count = len(index)
    starts, indices, source = new_indices(size + 2), new_indices(count), new_indices(count)
    cdef Pattern new = Pattern(size, integers(starts, size + 2), integers(indices, count))
    rank = new_indices(size)
    write_permuted(
        pattern_of(start, index), integers(order, size), integers(rank, size), new,
        integers(source, count),
    )
    return starts[:size + 1], indices, source


def eliminate(start, index, order):
    """Symbolic factorization of a lower triangle in a given order.

    Returns an order with the same fill in which every subtree is contiguous; in that order each
    column's parent in the elimination tree (-1 at a root) and its count of nonzeros; and the sums
    of the counts and of their squares.
    """
    cdef Pattern lower = pattern_of(start, index)
    cdef Py_ssize_t j, size = lower.size
    result = new_indices(size), new_indices(size), new_indices(size)
    cdef Tree tree = Tree(
        integers(result[0], size), integers(result[1], size), integers(result[2], size)
    )
    storage = new_indices(6 * (size + 2) + 2 * len(index))
    cdef Elimination job = Elimination(
        lower, integers(order, size), tree, integers(storage, len(storage))
    )
    cdef double nonzeros = 0, flops = 0
    without_gil(write_tree, &job, ENTRY_COST * len(index))
    for j in range(size):
        nonzeros += tree.counts[j]
        flops += <double>tree.counts[j] * tree.counts[j]
    return *result, nonzeros, flops


cdef int write_tree(void* job) except -1 nogil:
    cdef Pattern lower = (<Elimination*>job).lower
    cdef const int* old_order = (<Elimination*>job).old_order
    cdef Tree tree = (<Elimination*>job).tree
    cdef int* free = (<Elimination*>job).free
    cdef Py_ssize_t j, k, size = lower.size, count = lower.start[size], stride = size + 2
    cdef int* parent = free
    cdef int* rank = free + stride
    cdef int* work = free + 2 * stride  # two vectors long
    cdef Pattern rows = Pattern(size, free + 4 * stride, free + 6 * stride)
    cdef Pattern columns = Pattern(size, free + 5 * stride, rows.index + count)
    write_permuted(lower, old_order, rank, rows, NULL)
    find_tree(rows, parent, work)
    find_postorder(size, parent, rank, work, work + stride)
    for j in range(size):
        tree.order[rank[j]] = old_order[j]
        tree.parent[rank[j]] = rank[parent[j]] if parent[j] >= 0 else -1
    for k in range(count):
        rows.index[k] = rank[rows.index[k]]
    write_transpose(rows, columns, NULL)
    count_columns(columns, rank, tree.parent, tree.counts, work, work + stride)
    return 0


cdef void write_transpose(Pattern old, Pattern new, int* source) noexcept nogil:
    """``new.start`` must hold two more zeros than its size. ``source`` may be NULL."""
    cdef int* place = new.start
    cdef int i, j, k
    for k in range(old.start[old.size]):
        place[old.index[k] + 2] += 1
    for i in range(new.size):
        place[i + 2] += place[i + 1]
    for j in range(old.size):
        for k in range(old.start[j], old.start[j + 1]):
            i = old.index[k] + 1
            new.index[place[i]] = j
            if source:
                source[place[i]] = k
            place[i] += 1


cdef void write_permuted(
    Pattern old, const int* order, int* rank, Pattern new, int* source
) noexcept nogil:
    """As `write_transpose`, for the rows of a lower triangle in a new order."""
    cdef int* place = new.start
    cdef int i, j, k, row
    for j in range(old.size):
        rank[order[j]] = j
    for j in range(old.size):
        for k in range(old.start[j], old.start[j + 1]):
            place[max(rank[old.index[k]], rank[j]) + 2] += 1
    for i in range(old.size):
        place[i + 2] += place[i + 1]
    for j in range(old.size):
        for k in range(old.start[j], old.start[j + 1]):
            row = max(rank[old.index[k]], rank[j]) + 1
            new.index[place[row]] = min(rank[old.index[k]], rank[j])
            if source:
                source[place[row]] = k
            place[row] += 1


cdef void find_tree(Pattern rows, int* parent, int* ancestor) noexcept nogil:
    """Liu's algorithm, with path compression."""
    cdef int i, j, k, above
    for i in range(rows.size):
        parent[i] = ancestor[i] = -1
        for k in range(rows.start[i], rows.start[i + 1]):
            j = rows.index[k]
            while 0 <= j < i:
                above, ancestor[j] = ancestor[j], i
                if above < 0:
                    parent[j] = i
                j = above


cdef void find_postorder(
    int size, const int* parent, int* rank, int* weight, int* last_free
) noexcept nogil:
    """Each node's place in a postorder that keeps siblings as they stand."""
    cdef int j, above
    for j in range(size):
        weight[j] = 1
    for j in range(size):
        if parent[j] >= 0:
            weight[parent[j]] += weight[j]
    last_free[size] = size - 1
    for j in range(size - 1, -1, -1):
        above = parent[j] if parent[j] >= 0 else size
        rank[j] = last_free[above]
        last_free[above] -= weight[j]
        last_free[j] = rank[j] - 1


cdef void count_columns(
    Pattern columns, const int* rank, const int* parent, int* count, int* last_entry, int* merged
) noexcept nogil:
    """The method of Gilbert, Ng and Peyton (1994), in time nearly linear in the matrix.

    A column's count is the number of row subtrees that hold it. Each subtree adds 1 at its leaves
    and takes 1 off where two successive leaves meet and above its root; sums up the tree count.
    """
    cdef int i, j, k, meeting
    for j in range(columns.size):
        last_entry[j], merged[j] = -1, j
    for j in range(columns.size):
        for k in range(columns.start[j], columns.start[j + 1]):
            i = rank[columns.index[k]]
            count[j] += 1
            meeting, last_entry[i] = last_entry[i], j
            if meeting >= 0:
                while merged[meeting] != meeting:
                    merged[meeting] = merged[merged[meeting]]
                    meeting = merged[meeting]
                count[meeting] -= 1
        if parent[j] >= 0:
            merged[j] = parent[j]
            count[parent[j]] += count[j] - 1
