from sparseqp.model.compiled.buffers cimport Columns


cdef struct Lines:
    double* z
    double* anchor
    double* new  # T(z) of the last step
    double* length  # of a step
    double* lower
    double* upper
    double* pull  # q for a variable; for a row, room for its activity


cdef struct Screened:  # the whole LP
    Lines at
    Columns A
    int n, m
    double* resting  # each row's activity from the variables that rest
    char* row_moves


cdef struct Share:
    # These are given: some moving variables of the whole, and room for all the rest.
    const int* variables
    int n
    char* kind  # of each of them: its entries in moving rows, up to LONG
    char* meets  # each row of the whole
    int* place  # of each row of the whole among the packed lines
    # The packed lines are the short variables, the long ones, its own rows, and the common rows.
    int short_n, first_common, size
    int reported  # lines: only the first share answers for the common rows
    Lines at
    int* line  # of each packed line in the whole
    int* start
    int* row
    double* value
    double* outflow  # its part in the common rows' activity, for an even step and an odd one
    double* move
    double first_square, last_square  # its parts in the squares of the residuals


cdef inline Lines lines_in(double[:, ::1] table, Py_ssize_t first):
    return Lines(
        &table[0, first], &table[1, first], &table[2, first], &table[3, first], &table[4, first],
        &table[5, first], &table[6, first],
    )


cdef void survey(Share* share, const Screened* whole) noexcept nogil
cdef void pack(Share* shares, int count, int own, const Screened* whole) noexcept nogil
cdef void unpack(const Share* share, const Screened* whole) noexcept nogil
cdef void step_variables(Share* share, int step) noexcept nogil
cdef void step_rows(Share* shares, int count, int own, int step) noexcept nogil
cdef double squared_residual(Share* share) noexcept nogil
