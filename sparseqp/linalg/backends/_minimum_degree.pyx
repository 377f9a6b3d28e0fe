"""The approximate minimum degree ordering of Amestoy, Davis and Duff (1996).

Elimination is followed on the quotient graph. A pivot becomes an *element*, which stands for the
clique of its neighbours, and variables with the same neighbours merge into one of greater weight.
"""

cimport cython
cimport numpy as cnp
from libc.math cimport sqrt
from libc.stdint cimport int64_t

from sparseqp.model._buffers cimport new_zeros
from sparseqp.model._gil cimport is_brief

import numpy as np

cnp.import_array()

cdef double ENTRY_COST = 100  # nanoseconds, in a small graph

cdef enum:
    NONE = -1


cdef struct Variable:
    int64_t start  # of its list, which holds its elements and then the variables next to it
    int elements, length
    int weight  # how many variables it stands for; 0 once it is merged or eliminated
    int degree  # a bound on the weight of its neighbours
    int pivot  # the last one whose element it joined
    int before, after  # among the variables of its degree
    int follower, last  # the chain of the variables that it stands for
    int bucket, next_in_bucket


cdef struct Element:
    int64_t start  # of the list of its variables
    int length
    int weight  # of those variables; 0 once another element has absorbed it
    int outside  # the weight of those that are not in the element of `pivot`
    int pivot


def neighbours(const int[::1] start, const int[::1] index):
    """``(start, index)`` of both triangles without the diagonal, given one triangle."""
    cdef int i, j, k, size = start.shape[0] - 1
    places = new_zeros(size + 2, cnp.NPY_INT64)
    cdef int64_t[::1] place = places
    for j in range(size):
        for k in range(start[j], start[j + 1]):
            if index[k] != j:
                place[index[k] + 2] += 1
                place[j + 2] += 1
    places.cumsum(out=places)
    cdef int[::1] adjacent = np.empty(place[size + 1], np.int32)
    for j in range(size):
        for k in range(start[j], start[j + 1]):
            i = index[k]
            if i != j:
                adjacent[place[i + 1]], adjacent[place[j + 1]] = j, i
                place[i + 1] += 1
                place[j + 1] += 1
    return places[:size + 1], np.asarray(adjacent)


def find_order(start, index):
    """An elimination order for the pattern with this triangle, found without the GIL."""
    cdef QuotientGraph graph = QuotientGraph(*neighbours(start, index))
    if is_brief(ENTRY_COST * len(index)):
        eliminate_all(graph)
    else:
        with nogil:
            eliminate_all(graph)
    return np.asarray(graph.order)


cdef void eliminate_all(QuotientGraph graph) noexcept nogil:
    while graph.remaining:
        graph.eliminate(graph.lowest_degree())


@cython.final
cdef class QuotientGraph:
    cdef Variable* variables
    cdef Element* elements
    cdef unsigned char[::1] storage
    cdef int[::1] lists, members, order, of_degree, buckets, compared_with
    cdef int64_t members_used
    cdef int size, ordered, remaining, least

    def __init__(self, const int64_t[::1] start, int[::1] adjacent):
        cdef int i, size = start.shape[0] - 1
        self.size, self.lists = size, adjacent
        self.storage = new_zeros((size + 1) * (sizeof(Variable) + sizeof(Element)), cnp.NPY_UINT8)
        self.variables = <Variable*> &self.storage[0]
        self.elements = <Element*> (self.variables + size)
        # The live elements never hold more than the graph did, so compacting always makes room.
        self.members = np.empty(3 * len(adjacent) // 2 + 2 * <int64_t> size, np.int32)
        cdef int[:, ::1] table = np.empty((4, size), np.int32)
        table[:] = NONE
        self.order, self.of_degree, self.buckets = table[0], table[1], table[2]
        self.compared_with = table[3]
        cdef Variable* v
        cdef int dense_rows = 0
        cdef double dense = max(16, 10 * sqrt(size))
        for i in range(size):
            v = self.variables + i
            v.start, v.length = start[i], start[i + 1] - start[i]
            v.pivot, v.follower, v.last, self.elements[i].pivot = NONE, NONE, i, NONE
            if v.length > dense:  # it would be scanned at every pivot, and come last anyway
                dense_rows += 1
                self.order[size - dense_rows] = i
            else:
                v.weight = 1
                self.enlist(i, v.length)
        self.remaining = size - dense_rows

    cdef int lowest_degree(self) noexcept nogil:
        while self.of_degree[self.least] == NONE:
            self.least += 1
        return self.of_degree[self.least]

    cdef void eliminate(self, int pivot) noexcept nogil:
        cdef Element* new = self.elements + pivot
        cdef int i, k, kept = 0
        cdef Variable* v
        if self.members_used + self.remaining > self.members.shape[0]:
            self.compact()
        self.delist(pivot)
        self.put_in_order(pivot)
        self.form_element(pivot)
        cdef int* clique = &self.members[new.start]
        for k in range(new.length):
            self.count_outside(clique[k], pivot)
        for k in range(new.length):
            self.update_list(clique[k], pivot)
        for k in range(new.length):
            if self.variables[clique[k]].weight:
                self.merge_twins(self.variables[clique[k]].bucket)
        for k in range(new.length):
            i = clique[k]
            v = self.variables + i
            if v.weight:
                self.enlist(i, min(<int64_t> v.degree + new.weight, self.remaining) - v.weight)
                clique[kept] = i
                kept += 1
        new.length = kept
        self.members_used += kept

    cdef void form_element(self, int pivot) noexcept nogil:
        """Gather the pivot's neighbours, and absorb the elements that it was in."""
        cdef Variable* v = self.variables + pivot
        cdef Element* old
        cdef int64_t k, member
        self.elements[pivot].start = self.members_used
        for k in range(v.start, v.start + v.elements):
            old = self.elements + self.lists[k]
            if old.weight:
                old.weight = 0
                for member in range(old.start, old.start + old.length):
                    self.join(self.members[member], pivot)
        for k in range(v.start + v.elements, v.start + v.length):
            self.join(self.lists[k], pivot)

    cdef inline void join(self, int i, int pivot) noexcept nogil:
        cdef Variable* v = self.variables + i
        cdef Element* new = self.elements + pivot
        if v.weight and v.pivot != pivot:
            v.pivot = pivot
            self.members[new.start + new.length] = i
            new.length += 1
            new.weight += v.weight
            self.delist(i)

    cdef inline void count_outside(self, int i, int pivot) noexcept nogil:
        """Take a variable of the new element off the weight that older ones have outside it."""
        cdef Variable* v = self.variables + i
        cdef int* own = &self.lists[v.start]
        cdef Element* old
        cdef int k, weight = v.weight
        for k in range(v.elements):
            old = self.elements + own[k]
            old.outside = (old.outside if old.pivot == pivot else old.weight) - weight
            old.pivot = pivot

    cdef inline void update_list(self, int i, int pivot) noexcept nogil:
        """Put the new element in place of what it covers, and bound the degree outside it."""
        cdef Variable* v = self.variables + i
        cdef int* own = &self.lists[v.start]
        cdef Element* old
        cdef int64_t degree = 0
        cdef unsigned int checksum = 0
        cdef int k, j, elements, kept = 0
        for k in range(v.elements):
            j = own[k]
            old = self.elements + j
            if old.outside > 0:
                own[kept] = j
                kept, degree, checksum = kept + 1, degree + old.outside, checksum + j
            else:
                old.weight = 0
        elements = kept
        for k in range(v.elements, v.length):
            j = own[k]
            if self.variables[j].weight and self.variables[j].pivot != pivot:
                own[kept] = j
                kept, degree, checksum = kept + 1, degree + self.variables[j].weight, checksum + j
        if not kept:  # all its neighbours are the pivot's, so it can follow without any fill
            self.elements[pivot].weight -= v.weight
            self.put_in_order(i)
            return
        # There is room, because the pivot or one of its elements has left the list.
        own[kept] = own[elements]
        own[elements] = own[0]
        own[0] = pivot
        v.elements, v.length, v.degree = elements + 1, kept + 1, min(v.degree, degree)
        v.bucket = checksum % <unsigned int> self.size
        v.next_in_bucket, self.buckets[v.bucket] = self.buckets[v.bucket], i

    cdef inline void merge_twins(self, int bucket) noexcept nogil:
        """Merge the variables of a bucket that have the same list, and empty the bucket."""
        cdef int j, i = self.buckets[bucket]
        cdef Variable* v
        cdef Variable* other
        self.buckets[bucket] = NONE
        while i != NONE:
            v = self.variables + i
            j = v.next_in_bucket
            if v.weight and j != NONE:
                self.mark_list(v, i)
                while j != NONE:
                    other = self.variables + j
                    if other.weight and other.length == v.length and self.is_marked(other, i):
                        v.weight, other.weight = v.weight + other.weight, 0
                        self.variables[v.last].follower = j
                        v.last = other.last
                    j = other.next_in_bucket
                self.mark_list(v, NONE)
            i = v.next_in_bucket

    cdef inline void mark_list(self, Variable* v, int mark) noexcept nogil:
        cdef int64_t k
        for k in range(v.start, v.start + v.length):
            self.compared_with[self.lists[k]] = mark

    cdef inline bint is_marked(self, Variable* v, int mark) noexcept nogil:
        cdef int64_t k
        for k in range(v.start, v.start + v.length):
            if self.compared_with[self.lists[k]] != mark:
                return False
        return True

    cdef inline void put_in_order(self, int i) noexcept nogil:
        self.remaining -= self.variables[i].weight
        self.variables[i].weight = 0
        while i != NONE:
            self.order[self.ordered] = i
            self.ordered += 1
            i = self.variables[i].follower

    cdef inline void enlist(self, int i, int degree) noexcept nogil:
        cdef Variable* v = self.variables + i
        v.degree, v.before, v.after = degree, NONE, self.of_degree[degree]
        if v.after != NONE:
            self.variables[v.after].before = i
        self.of_degree[degree], self.least = i, min(self.least, degree)

    cdef inline void delist(self, int i) noexcept nogil:
        cdef Variable* v = self.variables + i
        if v.after != NONE:
            self.variables[v.after].before = v.before
        if v.before != NONE:
            self.variables[v.before].after = v.after
        else:
            self.of_degree[v.degree] = v.after

    cdef void compact(self) noexcept nogil:
        """Close the gaps that absorbed elements left. Elements lie in the order of their pivots."""
        cdef Element* element
        cdef int i, k
        self.members_used = 0
        for i in range(self.ordered):
            element = self.elements + self.order[i]
            if element.weight:
                for k in range(element.length):
                    self.members[self.members_used + k] = self.members[element.start + k]
                element.start = self.members_used
                self.members_used += element.length
