from sparseqp.linalg.backends.embedded._substitution cimport Substitution

cdef extern from *:
    # A pivot is lost in rounding unless it exceeds this share of the sizes of its terms.
    const double PIVOT_NOISE "1e-15"


cdef struct Scratch:  # one for each worker
    int* local_row  # the place of each row in the panel at hand
    double* scaled
    double* product
    double* column  # zero between uses
    int repairs
    double deficit


cdef class SupernodalLDL(Substitution):
    cdef int positive
    cdef readonly int repairs
    cdef readonly double deficit
    cdef const double* given
    cdef double* magnitude  # the sum of the sizes of each pivot's terms
    cdef int* next_update  # of each panel in a chain
    cdef Scratch* scratch

    cdef void clear(self, int task, int worker) noexcept nogil
    cdef void factor_forest(self, int task, int worker) noexcept nogil
