"""The supernodes of a factor, divided into tasks for threads.

The bottom of the elimination tree falls into *forests* of whole subtrees, which need nothing from
each other (Geist and Ng, 1989). Its top falls into short *chains*. A chain takes in the updates of
finished tasks while its children are still at work, so even a dense top keeps several threads busy.
"""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY

from sparseqp.linalg.backends.embedded._layout cimport Update

import numpy as np

cnp.import_array()

cdef double CHAIN_COST = 3e6  # multiplications, beside which waking a thread takes little time


@cython.final
cdef class Schedule:
    """Every task comes after those that it needs. For one thread, all is one forest."""

    def __init__(self, Layout layout, int threads):
        if threads > 1:
            divide(self, layout, threads)
        elif layout.head < layout.count:
            self.count = self.forests = 1
            self.tasks = <Task*>layout.allocate(sizeof(Task))
            self.tasks[0] = Task(layout.head, layout.count, NULL)


cdef int divide(Schedule schedule, Layout layout, int threads) except -1:
    cdef int s, count = layout.count
    schedule.tasks = <Task*>layout.allocate(count * sizeof(Task))
    schedule.top = <int*>layout.allocate(count * sizeof(int))
    schedule.task_of = <int*>layout.allocate(count * sizeof(int))
    # One more place stands for the parent of the roots.
    cdef int[::1] parent = np.full(count + 1, count, np.int32)
    cdef double[::1] own = np.zeros(count + 1), subtree = np.zeros(count + 1)
    cdef double[::1] urgency = np.zeros(count)
    for s in range(layout.head, count):
        if layout.panels[s].height > layout.panels[s].width:
            parent[s] = layout.owner[layout.panels[s].rows[layout.panels[s].width]]
        own[s] = cost_of(layout, s)
        subtree[s] += own[s]
        subtree[parent[s]] += subtree[s]
    cdef double limit = largest_forest(layout, own, subtree, threads)
    list_forests(schedule, layout, parent, own, subtree, limit, urgency)
    list_chains(schedule, layout, parent, own, urgency)
    sort_tasks(schedule, urgency)
    return 0


cdef double cost_of(Layout layout, int s) noexcept:
    """In multiplications. Scattering an entry costs about 20, and a call of BLAS 1,000."""
    cdef Panel* panel = &layout.panels[s]
    cdef Panel* source
    cdef Update update
    cdef double entries, cost = 1000 + <double>panel.height * panel.width * (panel.width + 20)
    for update in layout.updates[layout.update_start[s]:layout.update_end[s]]:
        source = &layout.panels[update.supernode]
        entries = <double>(source.height - update.top) * (update.bottom - update.top)
        cost += 1000 + (source.width + 20) * entries
    return cost


cdef double largest_forest(Layout layout, double[::1] own, double[::1] subtree, int threads):
    """A cost that leaves a few forests for each thread, unless they would be trifles."""
    cdef double below = 0, whole = subtree[layout.count], limit = whole / (2 * threads)
    cdef int s
    while below < 3 * threads * limit and 50 * threads * limit > whole:
        below, limit = 0, 0.7 * limit
        for s in range(layout.head, layout.count):
            below += own[s] * (subtree[s] <= limit)
    return limit


cdef void list_forests(
    Schedule schedule, Layout layout, int[::1] parent, double[::1] own, double[::1] subtree,
    double limit, double[::1] urgency,
) noexcept:
    """A forest is a run of siblings with their subtrees. The dearest is the most urgent."""
    cdef int s, first = layout.head
    cdef Panel* above
    cdef Task* last = NULL
    for s in range(layout.head, layout.count):
        if subtree[s] > limit:
            schedule.top[schedule.top_count], first = s, s + 1
            schedule.top_count += 1
            continue
        schedule.forest_entries += <double>layout.panels[s].height * layout.panels[s].width
        if parent[s] < layout.count and subtree[parent[s]] <= limit:
            continue
        above = &layout.panels[parent[s]] if parent[s] < layout.count else NULL
        if not (last and last.end == first and last.parent == above
                and urgency[schedule.count - 1] + subtree[s] <= limit):
            last = &schedule.tasks[schedule.count]
            last.first, last.parent = first, above
            schedule.count += 1
        last.end = first = s + 1
        urgency[schedule.count - 1] += subtree[s]
    schedule.forests = schedule.count


cdef int list_chains(
    Schedule schedule, Layout layout, int[::1] parent, double[::1] own, double[::1] urgency
) except -1:
    """A chain's urgency is the cost of the path from its end to the root."""
    cdef double[::1] path = np.zeros(layout.count + 1)
    cdef double cost = INFINITY
    cdef int place, s
    for place in reversed(range(schedule.top_count)):
        s = schedule.top[place]
        path[s] = own[s] + path[parent[s]]
        if cost > CHAIN_COST or parent[s] != schedule.top[place + 1]:
            schedule.tasks[schedule.count] = Task(place, place + 1, NULL)
            urgency[schedule.count], cost = path[s], 0
            schedule.count += 1
        schedule.tasks[schedule.count - 1].first = place
        cost += own[s]
    return 0


cdef int sort_tasks(Schedule schedule, double[::1] urgency) except -1:
    cdef int task, place
    ranks = [(task >= schedule.forests, -urgency[task], task) for task in range(schedule.count)]
    listed = np.empty(schedule.count * sizeof(Task), np.uint8)
    cdef Task* unsorted = <Task*>cnp.PyArray_DATA(listed)
    for task in range(schedule.count):
        unsorted[task] = schedule.tasks[task]
    for task, (_, _, place) in enumerate(sorted(ranks)):
        schedule.tasks[task] = unsorted[place]
        for place in range(schedule.tasks[task].first, schedule.tasks[task].end):
            schedule.task_of[panel_at(schedule, task, place)] = task
    return 0
