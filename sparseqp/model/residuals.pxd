from sparseqp.model.compiled.gauge cimport Measures


cdef struct Parts:  # of a point, or all NULL for none
    double* x
    double* y
    double* z


cdef Parts parts_of(point, int n, int m) except *
cdef new_point(int n, int m)
cdef point_from(Parts parts, int n, int m)
cdef residuals_from(Measures found)
