"""The approximate minimum degree ordering of Amestoy, Davis and Duff (1996).

Elimination is followed on the quotient graph. A pivot becomes an *element*, which stands for the
clique of its neighbours, and variables with the same neighbours merge into one of greater weight.
"""

cimport cython
cimport numpy as cnp
from libc.math cimport sqrt
from libc.stdint cimport int64_t
from libc.string cimport memset

from sparseqp.linalg.backends._symbolic cimport Pattern, pattern_of
from sparseqp.model.compiled.buffers cimport doubles, integers, new_indices, new_vector, new_zeros
from sparseqp.model.compiled.gil cimport without_gil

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


def neighbours(start, index):
    """``(start, index)`` of both triangles without the diagonal, given one triangle."""
    cdef Pattern given = pattern_of(start, index)
    cdef cnp.ndarray places = new_zeros(given.size + 2, cnp.NPY_INT64)
    adjacent = new_indices(2 * len(index))
    write_neighbours(given, <int64_t*>cnp.PyArray_DATA(places), integers(adjacent, len(adjacent)))
    return places[:given.size + 1], adjacent[:places[given.size]]


cdef void write_neighbours(Pattern given, int64_t* place, int* adjacent) noexcept nogil:
    """``place`` must hold two more zeros than there are columns."""
    cdef int i, j
    for j in range(given.size):
        for i in given.index[given.start[j]:given.start[j + 1]]:
            if i != j:
                place[i + 2] += 1
                place[j + 2] += 1
    for j in range(given.size):
        place[j + 2] += place[j + 1]
    for j in range(given.size):
        for i in given.index[given.start[j]:given.start[j + 1]]:
            if i != j:
                adjacent[place[i + 1]], adjacent[place[j + 1]] = j, i
                place[i + 1] += 1
                place[j + 1] += 1


def find_order(start, index):
    """An elimination order for the pattern with this triangle, found without the GIL."""
    order = new_indices(len(start) - 1)
    cdef QuotientGraph graph = QuotientGraph(start, index, order)
    without_gil(eliminate_all, <void*>graph, ENTRY_COST * len(index))
    return order


cdef int eliminate_all(void* graph) except -1 nogil:
    (<QuotientGraph>graph).load()
    while (<QuotientGraph>graph).remaining:
        (<QuotientGraph>graph).eliminate((<QuotientGraph>graph).lowest_degree())
    return 0


@cython.final
cdef class QuotientGraph:
    cdef object storage
    cdef Pattern given
    cdef Variable* variables
    cdef Element* elements
    cdef int64_t* starts  # of the lists, as they are loaded
    cdef (int*) lists, members, order, of_degree, buckets, compared_with
    cdef int64_t members_used, members_room
    cdef int size, ordered, remaining, least

    def __init__(self, start, index, order):
        self.given, self.size = pattern_of(start, index), len(start) - 1
        cdef int64_t size = self.size, adjacent = 2 * <int64_t>len(index)
        # The live elements never hold more than the graph did, so compacting always makes room.
        self.members_room = 3 * adjacent // 2 + 2 * size
        cdef int64_t records = (size + 2) * (sizeof(Variable) + sizeof(Element) + sizeof(int64_t))
        cdef int64_t numbers = 3 * size + adjacent + self.members_room
        cdef int64_t length = (records + numbers * sizeof(int)) // sizeof(double) + 1
        self.storage, self.order = new_vector(length), integers(order, size)
        self.variables = <Variable*>memset(doubles(self.storage, length), 0, records)
        self.elements = <Element*>(self.variables + size + 2)
        self.starts = <int64_t*>(self.elements + size + 2)
        self.of_degree = <int*>(self.starts + size + 2)
        self.buckets, self.compared_with = self.of_degree + size, self.of_degree + 2 * size
        self.lists = self.of_degree + 3 * size
        self.members = self.lists + adjacent

    cdef void load(self) noexcept nogil:
        cdef Variable* v
        cdef int i, size = self.size, dense_rows = 0
        cdef double dense = max(16, 10 * sqrt(size))
        write_neighbours(self.given, self.starts, self.lists)
        for i in range(size):
            self.of_degree[i] = self.buckets[i] = self.compared_with[i] = NONE
        for i in range(size):
            v = self.variables + i
            v.start, v.length = self.starts[i], self.starts[i + 1] - self.starts[i]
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
        if self.members_used + self.remaining > self.members_room:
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
