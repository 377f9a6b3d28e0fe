cimport cython

from sparseqp.linalg.backends.embedded._layout cimport Layout, Panel


cdef struct Task:
    int first, end  # a forest's panels, or a chain's places in `top`
    Panel* parent  # of all a forest's roots, or NULL. Only its rows are changed from the forest


@cython.final
cdef class Schedule:
    cdef readonly int count, forests  # tasks; the forests come first
    cdef readonly int top_count  # panels
    cdef double forest_entries
    cdef Task* tasks
    cdef int* top  # the panels above the forests, in order
    cdef int* task_of  # each panel


cdef inline int panel_at(Schedule schedule, int task, int place) noexcept nogil:
    return place if task < schedule.forests else schedule.top[place]


cdef inline int end_of(Panel* panel) noexcept nogil:
    return panel.first + panel.width
