from libc.stdint cimport int64_t


cdef enum Role:
    # Of a variable. A product is two factors, each with the coefficient.
    TERM, FACTOR, LOWER_BOUND, UPPER_BOUND, BINARY, GENERAL, SEMICONTINUOUS
    # Of other words. A heading is listed only where a variable could have stood.
    ROW_NAME, LOWER_LIMIT, UPPER_LIMIT, HEADING, CONSTANT


cdef struct Mention:
    int64_t start, end
    double value
    Role role
    int row  # -1 in the objective


# The mentions, as the bytes of an array of them; the number of rows; and the objective's sign.
cdef tuple parse(source)
