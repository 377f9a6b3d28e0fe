from sparseqp.linalg.kernel cimport Kernel


cdef struct Panel:  # a supernode: columns that share a list of rows, their own first
    int first, width, height
    int* rows
    double* values  # dense, by columns: D on the diagonal and the unit triangular L below


cdef struct Update:  # rows [top, bottom) of an earlier supernode are columns of a later one
    int supernode, top, bottom


cdef class Layout(Kernel):
    cdef list storage
    cdef void** last_block
    cdef int head, count, tallest, widest
    cdef Py_ssize_t entries
    cdef Panel* panels
    cdef Update* updates
    cdef int* rows
    cdef double* values
    cdef double* reciprocal  # of each pivot
    cdef int* order
    cdef int* owner  # the panel of each column
    cdef int* local_row  # the place of each row in the panel at hand
    cdef int* update_start  # by panel; the updates from the head are left out
    cdef int* update_end
    cdef int* head_start  # of each column of the head, in both the rows and the values
    cdef int* head_targets
    cdef Py_ssize_t* destination  # of each entry of the matrix

    cdef void* allocate(self, Py_ssize_t size) except NULL nogil


cdef inline void locate_rows(Panel* panel, int* local_row) noexcept nogil:
    cdef int i
    for i in range(panel.height):
        local_row[panel.rows[i]] = i


cdef inline double* column_of(Panel* panel, int column) noexcept nogil:
    return panel.values + <Py_ssize_t>(column - panel.first) * panel.height
