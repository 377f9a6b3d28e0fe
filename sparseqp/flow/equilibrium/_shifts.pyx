"""Compiled shifts of flow between the two sides of a fork.

A fork is where two paths differ: the arcs that only the one has, and those that only the other
has. Fork f has the sides 2f and 2f + 1, so ``side ^ 1`` is the opposite of a side.
"""

import numpy as np

from libc.math cimport INFINITY, fabs, pow

# A change of load below this share follows the tangent, which spares a call of pow.
cdef double TANGENT_WITHIN = 1e-3
cdef double ROUNDING = 4e-16
cdef int MAX_HALVINGS = 200


cdef struct Arc:
    double time, slope, load, cost, delay, capacity, power, on_tangent


cdef inline void evaluate(Arc* arc) noexcept nogil:
    """Set the time and its slope. An empty arc has a slope only if its curve is straight."""
    cdef double congestion = 0
    if arc.delay:
        congestion = arc.delay * pow(arc.load / arc.capacity, arc.power)
    arc.time, arc.on_tangent = arc.cost + congestion, 0
    if arc.load > 0:
        arc.slope = arc.power * congestion / arc.load
    else:
        arc.slope = arc.delay / arc.capacity if arc.power == 1 else 0


def signatures(const long long[::1] start, const int[::1] arcs, const long long[::1] tag):
    """The sum of the arcs' tags along each path, modulo 2**64."""
    cdef unsigned long long[::1] total = np.zeros(start.shape[0] - 1, np.ulonglong)
    cdef Py_ssize_t path, i
    with nogil:
        for path in range(total.shape[0]):
            for i in range(start[path], start[path + 1]):
                total[path] += <unsigned long long>tag[arcs[i]]
    return np.asarray(total).view(np.longlong)


def sides(
    const long long[::1] start, const int[::1] arcs, const Py_ssize_t[:, ::1] pairs, int n_arcs
):
    """The forks of pairs of paths: where each side starts, and the arcs of all sides."""
    cdef Py_ssize_t[::1] first = np.zeros(2 * pairs.shape[0] + 1, np.intp)
    cdef Py_ssize_t[::1] shared_by = np.full(n_arcs, -1, np.intp)
    cdef int[::1] found = np.empty(n_arcs, np.intc)
    cdef Py_ssize_t side, own, other, i, used = 0
    for side in range(2 * pairs.shape[0]):
        own, other = pairs[side >> 1, side & 1], pairs[side >> 1, ~side & 1]
        if used + n_arcs > found.shape[0]:
            found = np.concatenate([found, found])
        for i in range(start[other], start[other + 1]):
            shared_by[arcs[i]] = side
        for i in range(start[own], start[own + 1]):
            if shared_by[arcs[i]] != side:
                found[used] = arcs[i]
                used += 1
        first[side + 1] = used
    return np.asarray(first), np.asarray(found[:used])


cdef class Shifter:
    """Coordinate descent on Beckmann's objective, with a coordinate for each fork.

    The pairs of paths that differ by fork f are the rows of `pairs` from ``first_pair[f]`` up to
    ``first_pair[f + 1]``, with a column for each side. `flow` is changed in place.
    """

    cdef Arc[::1] arc
    cdef double[::1] flow
    cdef const int[::1] arcs
    cdef const Py_ssize_t[::1] first_arc, first_pair
    cdef const Py_ssize_t[:, ::1] pairs
    cdef Py_ssize_t[::1] last_used, moving

    def __init__(self, curves, load, flow, first_arc, arcs, first_pair, pairs):
        blank = np.zeros(len(load))
        table = np.column_stack([blank, blank, load, *curves, blank])
        self.arc = table.view(",".join(8 * ["f8"])).ravel()
        self.flow, self.first_arc, self.arcs = flow, first_arc, arcs
        self.first_pair, self.pairs = first_pair, pairs
        self.last_used, self.moving = first_pair[:-1].copy(), np.empty_like(first_pair)
        for i in range(self.arc.shape[0]):
            evaluate(&self.arc[i])

    def sweep(self, int repeats):
        """Shift at every fork, and then `repeats` times more at those where flow moved."""
        cdef Py_ssize_t fork, i, n_moving = 0
        with nogil:
            for fork in range(self.last_used.shape[0]):
                if self.shift(fork):
                    self.moving[n_moving] = fork
                    n_moving += 1
            for _ in range(repeats):
                for i in range(n_moving):
                    self.shift(self.moving[i])
            for i in range(self.arc.shape[0]):
                if self.arc[i].on_tangent:
                    evaluate(&self.arc[i])

    def load(self):
        cdef double[::1] load = np.empty(self.arc.shape[0])
        for i in range(self.arc.shape[0]):
            load[i] = self.arc[i].load
        return np.asarray(load)

    def excess(self):
        """The time that would be saved if each path's flow took the best path it is paired with."""
        cdef double[::1] saving = np.zeros(self.flow.shape[0])
        cdef double difference, slope = 0
        cdef Py_ssize_t fork, pair, path
        with nogil:
            for fork in range(self.last_used.shape[0]):
                difference = self.time(2 * fork, &slope) - self.time(2 * fork + 1, &slope)
                for pair in range(self.first_pair[fork], self.first_pair[fork + 1]):
                    path = self.pairs[pair, <int>(difference < 0)]
                    saving[path] = max(saving[path], fabs(difference))
        return float(np.dot(saving, self.flow))

    cdef bint shift(self, Py_ssize_t fork) noexcept nogil:
        """Move flow from the slower side to the quicker, by Newton's step for equal times."""
        cdef double slope = 0
        cdef double first = self.time(2 * fork, &slope), second = self.time(2 * fork + 1, &slope)
        cdef double difference = fabs(first - second), amount
        cdef Py_ssize_t slower = 2 * fork + (first < second)
        if not difference > ROUNDING * min(first, second):
            return False
        amount = self.available(slower, difference / slope if 0 < slope < INFINITY else INFINITY)
        if amount == 0:
            return False
        # A curve may be far steeper ahead than here. Halve a step that ends up much too long.
        if self.add(slower ^ 1, amount) - self.add(slower, -amount) > 0.9 * difference:
            for _ in range(MAX_HALVINGS):
                amount /= 2
                if self.add(slower ^ 1, -amount) - self.add(slower, amount) <= 0.9 * difference:
                    break
        self.reroute(slower, amount)
        return True

    cdef inline double time(self, Py_ssize_t side, double* slope) noexcept nogil:
        """The time along a side, whose slope is added to `slope`."""
        cdef double total = 0, rise = 0
        cdef Py_ssize_t i
        for i in range(self.first_arc[side], self.first_arc[side + 1]):
            total += self.arc[self.arcs[i]].time
            rise += self.arc[self.arcs[i]].slope
        slope[0] += rise
        return total

    cdef inline double add(self, Py_ssize_t side, double amount) noexcept nogil:
        """Add to the loads along a side, and return its new time."""
        cdef double total = 0
        cdef Arc* arc
        cdef Py_ssize_t i
        for i in range(self.first_arc[side], self.first_arc[side + 1]):
            arc = &self.arc[self.arcs[i]]
            arc.load = max(arc.load + amount, 0)
            arc.on_tangent += fabs(amount)
            if arc.on_tangent < TANGENT_WITHIN * arc.load:
                arc.time += arc.slope * amount
            else:
                evaluate(arc)
            total += arc.time
        return total

    cdef inline double available(self, Py_ssize_t side, double wanted) noexcept nogil:
        """The flow on the paths that take this side, up to `wanted`."""
        cdef Py_ssize_t fork = side >> 1, pair = self.last_used[fork]
        cdef double total = 0
        while True:
            total += self.flow[self.pairs[pair, side & 1]]
            if total >= wanted:
                return wanted
            pair = self.following(fork, pair)
            if pair == self.last_used[fork]:
                return total

    cdef inline void reroute(self, Py_ssize_t side, double amount) noexcept nogil:
        """Empty one path after another into its partner, which leaves few paths in use."""
        cdef Py_ssize_t fork = side >> 1, pair = self.last_used[fork]
        cdef double moved
        while True:
            moved = min(amount, self.flow[self.pairs[pair, side & 1]])
            self.flow[self.pairs[pair, side & 1]] -= moved
            self.flow[self.pairs[pair, ~side & 1]] += moved
            amount -= moved
            if amount <= 0 or self.following(fork, pair) == self.last_used[fork]:
                break
            pair = self.following(fork, pair)
        self.last_used[fork] = pair

    cdef inline Py_ssize_t following(self, Py_ssize_t fork, Py_ssize_t pair) noexcept nogil:
        return pair + 1 if pair + 1 < self.first_pair[fork + 1] else self.first_pair[fork]
