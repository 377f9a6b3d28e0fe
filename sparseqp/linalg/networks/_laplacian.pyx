"""The arithmetic of each block on its own, without the GIL.

With N a block's node rows, C the side rows and theta the weights of its arcs, its Laplacian is
``L = N theta N' + W``, and ``E = C theta N'`` ties it to the side rows. A *link* is an entry of C.
An arc with a missing end has it at one more node, the ground, whose potential is 0.
"""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY
from libc.string cimport memset

from sparseqp.linalg.kernel cimport Allowed, Kernel, kernel_of
from sparseqp.model.compiled.buffers cimport copy, doubles, new_vector

import numpy as np

from sparseqp.linalg.forms._reduced import BOOSTS

cnp.import_array()

cdef const double[::1] boosts = np.array(BOOSTS)


cdef struct Arc:
    int column, tail, head
    int entry  # its place off the diagonal of L
    double at_tail, at_head, theta


cdef struct Link:
    int row, arc, tail, head
    double at_tail, at_head  # its entries of E


@cython.final
cdef class Laplacian:
    """One block. Its methods take vectors of the whole system, and touch only its own part."""

    cdef Kernel factor
    cdef list storage
    cdef const int[::1] place  # of each node in a vector of the whole system
    cdef const int[::1] diagonal_entry
    cdef const double[::1] coefficient  # of each link in C
    cdef Arc* arcs
    cdef Link* links
    cdef int n_nodes, n_arcs, n_links, n_entries, boost
    cdef double* values
    cdef double* supply  # what `reduce` leaves for `complete`
    cdef double* work
    cdef double* potential

    def __init__(self, factor, analysis, place, arcs, links):
        """``arcs`` holds the columns, tails, heads and entries; ``links`` the rows and arcs."""
        cdef const int[::1] column = arcs[0], tail = arcs[1], head = arcs[2], entry = arcs[3]
        cdef const int[::1] row = links[0], arc = links[1]
        self.n_nodes, self.n_arcs, self.n_links = len(place), len(column), len(row)
        self.n_entries, self.diagonal_entry = len(analysis.index), analysis.start
        self.place, self.storage = place, []
        self.factor = kernel_of(factor, self.n_entries, self.n_nodes)
        self.arcs = <Arc*>self.allocate(self.n_arcs, sizeof(Arc))
        self.links = <Link*>self.allocate(self.n_links, sizeof(Link))
        self.values = <double*>self.allocate(self.n_entries, sizeof(double))
        self.supply = <double*>self.allocate(self.n_nodes, sizeof(double))
        self.work = <double*>self.allocate(self.n_nodes, sizeof(double))
        self.potential = <double*>self.allocate(self.n_nodes, sizeof(double))
        self.potential[self.n_nodes] = 0
        cdef int k
        for k in range(self.n_arcs):
            self.arcs[k] = Arc(column[k], tail[k], head[k], entry[k], 0, 0, 0)
        for k in range(self.n_links):
            self.links[k] = Link(row[k], arc[k], tail[arc[k]], head[arc[k]], 0, 0)

    cdef void* allocate(self, Py_ssize_t count, Py_ssize_t size) except NULL:
        """Room for so many items, and one more for what belongs to the ground."""
        cdef Py_ssize_t length = (count + 1) * size // sizeof(double)
        self.storage.append(new_vector(length))
        return doubles(self.storage[len(self.storage) - 1], length)

    def load(self, const double[::1] at_tail, const double[::1] at_head, coefficient):
        cdef int k
        self.coefficient = coefficient
        for k in range(self.n_arcs):
            self.arcs[k].at_tail, self.arcs[k].at_head = at_tail[k], at_head[k]

    cdef int decompose(self, const double* weights) except -1 nogil:
        """``weights`` stacks theta on w."""
        cdef int k
        cdef Arc* arc
        cdef double scale
        cdef double* degree = self.cleared_work()
        memset(self.values, 0, (self.n_entries + 1) * sizeof(double))
        for k in range(self.n_arcs):
            arc = &self.arcs[k]
            arc.theta = weights[arc.column]
            degree[arc.tail] += arc.theta * arc.at_tail * arc.at_tail
            degree[arc.head] += arc.theta * arc.at_head * arc.at_head
            self.values[arc.entry] += arc.theta * arc.at_tail * arc.at_head
        for k in range(self.n_links):
            arc = &self.arcs[self.links[k].arc]
            scale = self.coefficient[k] * arc.theta
            self.links[k].at_tail, self.links[k].at_head = scale * arc.at_tail, scale * arc.at_head
        while self.boost < boosts.shape[0]:
            for k in range(self.n_nodes):
                scale = 1 + boosts[self.boost]
                self.values[self.diagonal_entry[k]] = scale * (degree[k] + weights[self.place[k]])
            if self.factor.decompose(self.values):
                return True
            self.boost += 1
        self.boost = 0
        return False

    cdef int reduce(self, const double* rhs, double* loads) except -1 nogil:
        """Add the loads on the side rows of the flows that would result without their multipliers."""
        cdef int k
        cdef Arc* arc
        cdef double flow
        for k in range(self.n_nodes):
            self.supply[k] = -rhs[self.place[k]]
        self.supply[self.n_nodes] = 0
        for k in range(self.n_arcs):
            arc = &self.arcs[k]
            flow = arc.theta * rhs[arc.column]
            self.supply[arc.tail] += arc.at_tail * flow
            self.supply[arc.head] += arc.at_head * flow
        self.find_potentials(self.supply)
        for k in range(self.n_links):
            arc = &self.arcs[self.links[k].arc]
            loads[self.links[k].row] += self.coefficient[k] * self.flow(arc, rhs[arc.column])
        return 0

    cdef int complete(self, const double* multiplier, double* solution) except -1 nogil:
        """Turn the right-hand side of the last `reduce` into flows and potentials."""
        cdef int k
        cdef Link* link
        cdef Arc* arc
        copy(self.work, self.supply, self.n_nodes + 1)
        self.take_off(multiplier)
        self.find_potentials(self.work)
        for k in range(self.n_links):
            link = &self.links[k]
            solution[self.arcs[link.arc].column] -= self.coefficient[k] * multiplier[link.row]
        for k in range(self.n_arcs):
            arc = &self.arcs[k]
            solution[arc.column] = self.flow(arc, solution[arc.column])
        for k in range(self.n_nodes):
            solution[self.place[k]] = self.potential[k]
        return 0

    cdef int relieve(self, const double* multiplier, double* loads) except -1 nogil:
        """Take ``E inverse(L) E'`` times the multipliers off the loads."""
        cdef int k
        cdef Link* link
        cdef const double* potential = self.potential
        self.cleared_work()
        self.take_off(multiplier)
        self.find_potentials(self.work)
        for k in range(self.n_links):
            link = &self.links[k]
            loads[link.row] += link.at_tail * potential[link.tail] + link.at_head * potential[link.head]
        return 0

    cdef inline double* cleared_work(self) noexcept nogil:
        return <double*>memset(self.work, 0, (self.n_nodes + 1) * sizeof(double))

    cdef inline void take_off(self, const double* multiplier) noexcept nogil:
        """``work -= E' multiplier``."""
        cdef int k
        cdef Link link
        cdef double value
        cdef double* work = self.work
        for k in range(self.n_links):
            link = self.links[k]
            value = multiplier[link.row]
            work[link.tail] -= link.at_tail * value
            work[link.head] -= link.at_head * value

    cdef inline int find_potentials(self, const double* supply) except -1 nogil:
        return self.factor.substitute(supply, self.potential, Allowed(INFINITY, INFINITY))

    cdef inline double flow(self, const Arc* arc, double force) noexcept nogil:
        return arc.theta * (
            force - arc.at_tail * self.potential[arc.tail] - arc.at_head * self.potential[arc.head]
        )


@cython.final
cdef class Batch:
    """The blocks that one thread works through. Each method calls theirs of the same name."""

    cdef list owned
    cdef void** blocks
    cdef int count
    cdef object storage

    def __init__(self, blocks):
        self.owned, self.count, self.storage = list(blocks), len(blocks), new_vector(len(blocks))
        self.blocks = <void**>doubles(self.storage, self.count)
        for k, block in enumerate(self.owned):
            self.blocks[k] = <void*><Laplacian?>block

    def decompose(self, const double[::1] weights):
        cdef int k, factored = 0
        with nogil:
            for k in range(self.count):
                factored += (<Laplacian>self.blocks[k]).decompose(&weights[0])
        return factored == self.count

    def reduce(self, const double[::1] rhs, double[::1] loads):
        cdef int k
        with nogil:
            for k in range(self.count):
                (<Laplacian>self.blocks[k]).reduce(&rhs[0], &loads[0])

    def complete(self, const double[::1] multiplier, double[::1] solution):
        cdef int k
        with nogil:
            for k in range(self.count):
                (<Laplacian>self.blocks[k]).complete(&multiplier[0], &solution[0])

    def relieve(self, const double[::1] multiplier, double[::1] loads):
        cdef int k
        with nogil:
            for k in range(self.count):
                (<Laplacian>self.blocks[k]).relieve(&multiplier[0], &loads[0])
