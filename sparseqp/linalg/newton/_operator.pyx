"""Products with K = [P + diag(h), A'; A, -diag(w)], and the vector work of refinement.

Vectors stack n entries for the variables on m for the rows; ``diagonal`` stacks h on w.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs, sqrt

from sparseqp.model._buffers cimport Columns, columns_of, doubles, new_vector

cnp.import_array()

cdef double SUM_ERROR = 2e-15  # ten machine epsilons of its right side: a smaller residual is noise


cdef class Operator:
    cdef object matrices
    cdef Columns P, A
    cdef int n, size

    def __init__(self, P, A):
        self.matrices, self.n, self.size = (P, A), A.shape[1], sum(A.shape)
        self.P, self.A = columns_of(P, self.n), columns_of(A, self.n)

    cpdef times(self, diagonal, vector):
        result = new_vector(self.size)
        cdef double* image = doubles(result, self.size)
        cdef const double* d = doubles(diagonal, self.size)
        cdef const double* x = doubles(vector, self.size)
        cdef Columns P = self.P, A = self.A
        cdef int i, j, k, n = self.n
        cdef double total, value
        with nogil:
            for i in range(n, self.size):
                image[i] = -d[i] * x[i]
            for j in range(n):
                value = x[j]
                total = d[j] * value
                for k in range(P.start[j], P.start[j + 1]):
                    total += P.value[k] * x[P.row[k]]
                for k in range(A.start[j], A.start[j + 1]):
                    i = n + A.row[k]
                    total += A.value[k] * x[i]
                    image[i] += A.value[k] * value
                image[j] = total
        return result

    def residual(self, diagonal, rhs, vector):
        """rhs - K vector, with zero where that is only the rounding of one large term."""
        result = self.times(diagonal, vector)
        cdef double* residual = doubles(result, self.size)
        cdef const double* wanted = doubles(rhs, self.size)
        cdef int i
        cdef double miss
        for i in range(self.size):
            miss = wanted[i] - residual[i]
            residual[i] = miss * (fabs(miss) >= SUM_ERROR * fabs(wanted[i]))
        return result

    def block_norms(self, vector):
        """The infinity norms of the two blocks; infinite where an entry is NaN."""
        cdef const double* values = doubles(vector, self.size)
        return largest(values, self.n), largest(values + self.n, self.size - self.n)

    def shifted(self, vector, double top, double bottom):
        """The vector with a constant added to each block."""
        result = new_vector(self.size)
        cdef double* moved = doubles(result, self.size)
        cdef const double* values = doubles(vector, self.size)
        cdef int i
        for i in range(self.n):
            moved[i] = values[i] + top
        for i in range(self.n, self.size):
            moved[i] = values[i] + bottom
        return result


def take_step(list basis, correction, image, solution, residual):
    """One step of the generalised conjugate residual method, with every vector changed in place.

    The pair (correction, image) is made orthonormal in its image to the pairs of the basis, joins
    them, and takes its share of the residual. Returns the infinity norm of what is left of that,
    or infinity, with solution and residual untouched, if the pair is of no use.
    """
    cdef int i, size = len(solution)
    cdef double* d = doubles(correction, size)
    cdef double* v = doubles(image, size)
    cdef double* r = doubles(residual, size)
    cdef double overlap, norm
    for earlier_correction, earlier_image in basis:
        overlap = dot(v, doubles(earlier_image, size), size)
        add(d, -overlap, doubles(earlier_correction, size), size)
        add(v, -overlap, doubles(earlier_image, size), size)
    norm = sqrt(dot(v, v, size))
    if not 0 < norm < INFINITY:
        return INFINITY
    norm = 1 / norm
    for i in range(size):
        d[i] *= norm
        v[i] *= norm
    basis.append((correction, image))
    overlap = dot(r, v, size)
    add(doubles(solution, size), overlap, d, size)
    add(r, -overlap, v, size)
    return largest(r, size)


cdef inline double dot(const double* left, const double* right, int size) noexcept nogil:
    cdef double total = 0
    cdef int i
    for i in range(size):
        total += left[i] * right[i]
    return total


cdef inline void add(double* into, double factor, const double* values, int size) noexcept nogil:
    cdef int i
    for i in range(size):
        into[i] += factor * values[i]


cdef double largest(const double* values, int size) noexcept nogil:
    cdef double most = 0, total = 0
    cdef int i
    for i in range(size):
        most = max(most, fabs(values[i]))
        total += values[i]
    return most if total == total else INFINITY
