cdef enum:
    STRIP = 16  # columns that are read across together, so that each cache line is fetched once


cdef new_matrix(data, indices, indptr, Py_ssize_t rows, Py_ssize_t columns)
