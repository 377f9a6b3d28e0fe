"""Sparsity patterns: transposes, symmetric permutations and elimination trees.

A pattern is a pair ``(start, index)`` in compressed form. Where entries move, ``source`` gives the
old place of each, so that new values follow with one gather.
"""

import numpy as np


cdef inline object integers(Py_ssize_t size):
    return np.empty(size, np.int32)


cdef object filled(Py_ssize_t size, int value):
    array = integers(size)
    array.fill(value)
    return array


def transpose(const int[::1] start, const int[::1] index, int size):
    """``(start, index, source)`` of the transpose, sorted; indices run up to ``size``."""
    result = filled(size + 2, 0), integers(index.shape[0]), integers(index.shape[0])
    cdef int[::1] place = result[0], new_index = result[1], source = result[2]
    cdef int i, j, k
    for k in range(index.shape[0]):
        place[index[k] + 2] += 1
    for i in range(size):
        place[i + 2] += place[i + 1]
    for j in range(start.shape[0] - 1):
        for k in range(start[j], start[j + 1]):
            i = index[k] + 1
            new_index[place[i]], source[place[i]] = j, k
            place[i] += 1
    return result[0][:size + 1], result[1], result[2]


def permuted_rows(const int[::1] start, const int[::1] index, const int[::1] order):
    """``(start, index, source)`` by rows, unsorted, of a lower triangle taken in a new order."""
    cdef int i, j, k, row, size = order.shape[0]
    result = filled(size + 2, 0), integers(index.shape[0]), integers(index.shape[0])
    cdef int[::1] place = result[0], column = result[1], source = result[2]
    cdef int[::1] rank = integers(size)
    for j in range(size):
        rank[order[j]] = j
    for j in range(size):
        for k in range(start[j], start[j + 1]):
            place[max(rank[index[k]], rank[j]) + 2] += 1
    for i in range(size):
        place[i + 2] += place[i + 1]
    for j in range(size):
        for k in range(start[j], start[j + 1]):
            row = max(rank[index[k]], rank[j]) + 1
            column[place[row]], source[place[row]] = min(rank[index[k]], rank[j]), k
            place[row] += 1
    return result[0][:size + 1], result[1], result[2]


def eliminate(start, index, order):
    """Symbolic factorization of a lower triangle in a given order.

    Returns an order with the same fill in which every subtree is contiguous, and in that order
    each column's parent in the elimination tree (-1 at a root) and its count of nonzeros.
    """
    cdef int size = len(order)
    row_start, column, _ = permuted_rows(start, index, order)
    cdef int[::1] parent = elimination_tree(row_start, column)
    cdef int[::1] rank = postorder_ranks(parent)
    cdef const int[::1] old_order = order
    result = integers(size), integers(size)
    cdef int[::1] new_order = result[0], new_parent = result[1], renamed = column
    cdef int j, k
    for j in range(size):
        new_order[rank[j]] = old_order[j]
        new_parent[rank[j]] = rank[parent[j]] if parent[j] >= 0 else -1
    for k in range(renamed.shape[0]):
        renamed[k] = rank[renamed[k]]
    column_start, row, _ = transpose(row_start, column, size)
    return *result, column_counts(column_start, row, rank, new_parent)


cdef object elimination_tree(const int[::1] start, const int[::1] column):
    """Liu's algorithm, with path compression."""
    cdef int i, j, k, above, size = start.shape[0] - 1
    result = filled(size, -1)
    cdef int[::1] parent = result, ancestor = filled(size, -1)
    for i in range(size):
        for k in range(start[i], start[i + 1]):
            j = column[k]
            while 0 <= j < i:
                above, ancestor[j] = ancestor[j], i
                if above < 0:
                    parent[j] = i
                j = above
    return result


cdef object postorder_ranks(const int[::1] parent):
    """Each node's place in a postorder that keeps siblings as they stand."""
    cdef int j, above, size = parent.shape[0]
    result = integers(size)
    cdef int[::1] rank = result, weight = filled(size, 1), last_free = integers(size + 1)
    for j in range(size):
        if parent[j] >= 0:
            weight[parent[j]] += weight[j]
    last_free[size] = size - 1
    for j in range(size - 1, -1, -1):
        above = parent[j] if parent[j] >= 0 else size
        rank[j] = last_free[above]
        last_free[above] -= weight[j]
        last_free[j] = rank[j] - 1
    return result


cdef object column_counts(
    const int[::1] start, const int[::1] old_row, const int[::1] rank, const int[::1] parent
):
    """The method of Gilbert, Ng and Peyton (1994), in time nearly linear in the matrix.

    A column's count is the number of row subtrees that hold it. Each subtree adds 1 at its leaves
    and takes 1 off where two successive leaves meet and above its root; sums up the tree count.
    """
    cdef int i, j, k, meeting, size = parent.shape[0]
    result = filled(size, 0)
    cdef int[::1] count = result, last_entry = filled(size, -1)
    cdef int[::1] merged = np.arange(size, dtype=np.int32)
    for j in range(size):
        for k in range(start[j], start[j + 1]):
            i = rank[old_row[k]]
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
    return result
