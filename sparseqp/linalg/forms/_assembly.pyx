"""The augmented system: its assembly, and its arithmetic.

A triangle is ``(start, index, values)`` by columns, and holds its diagonal first in each column.
"""

cimport cython
cimport numpy as cnp

from sparseqp.linalg.kernel cimport Allowed, Kernel, kernel_of
from sparseqp.model.compiled.buffers cimport (
    Columns, columns_of, doubles, integers, new_indices, new_vector,
)
from sparseqp.model.compiled.products cimport column_product, is_run

cnp.import_array()


def augmented_triangle(P, A):
    """The lower triangle of [P, A'; A, 0]."""
    cdef int j, k, place = 0, n = len(A.indptr) - 1, size = n + A.shape[0]
    cdef Columns hessian = columns_of(P, n), constraints = columns_of(A, n)
    cdef Py_ssize_t most = <Py_ssize_t>size + hessian.start[n] // 2 + constraints.start[n]
    result = new_indices(size + 1), new_indices(most), new_vector(most)
    cdef int* start = integers(result[0], size + 1)
    cdef int* row = integers(result[1], most)
    cdef double* value = doubles(result[2], most)
    for j in range(size):
        start[j], row[place], value[place] = place, j, 0
        place += 1
        if j >= n:
            continue
        for k in range(hessian.start[j], hessian.start[j + 1]):
            if hessian.row[k] == j:
                value[start[j]] = hessian.value[k]
            elif hessian.row[k] > j:
                row[place], value[place] = hessian.row[k], hessian.value[k]
                place += 1
        for k in range(constraints.start[j], constraints.start[j + 1]):
            row[place], value[place] = n + constraints.row[k], constraints.value[k]
            place += 1
    start[size] = place
    return result[0], result[1][:place], result[2][:place]


def diagonal_and_sums(P, weights):
    """The diagonal of a symmetric P, and |P| @ |weights|."""
    cdef int j, k, n = len(weights)
    cdef Columns hessian = columns_of(P, n)
    cdef const double* weight = doubles(weights, n)
    result = new_vector(n), new_vector(n)
    cdef double* diagonal = doubles(result[0], n)
    cdef double* sums = doubles(result[1], n)
    for j in range(n):
        diagonal[j], sums[j] = 0, column_product(hessian, j, weight)[1]
        k = hessian.start[j]
        if is_run(hessian, j):
            k += max(j - hessian.row[k], 0)
        while k < hessian.start[j + 1] and hessian.row[k] < j:
            k += 1
        if k < hessian.start[j + 1] and hessian.row[k] == j:
            diagonal[j] = hessian.value[k]
    return result


@cython.final
cdef class AugmentedKernel(Kernel):
    """Sets the diagonal of an augmented triangle to its own plus (h, -w), and factors it."""

    cdef Kernel factor_kernel
    cdef object kept, start
    cdef const int* place
    cdef const double* own_diagonal
    cdef double* values
    cdef int n

    def __init__(self, start, int n, factor):
        self.n, self.start = n, start
        self.inputs = self.size = len(start) - 1
        self.place = integers(start, self.size + 1)
        self.factor_kernel = kernel_of(factor, self.place[self.size], self.size)

    def load(self, values):
        own_diagonal = new_vector(self.n)
        cdef double* own = doubles(own_diagonal, self.n)
        cdef int j
        self.kept, self.own_diagonal = (values, own_diagonal), own
        self.values = doubles(values, self.place[self.size])
        for j in range(self.n):
            own[j] = self.values[self.place[j]]

    cdef int decompose(self, const double* diagonal) except -1 nogil:
        cdef int j
        for j in range(self.n):
            self.values[self.place[j]] = self.own_diagonal[j] + diagonal[j]
        for j in range(self.n, self.size):
            self.values[self.place[j]] = -diagonal[j]
        return self.factor_kernel.decompose(self.values)

    cdef int substitute(self, const double* rhs, double* solution, Allowed allowed) except -1 nogil:
        return self.factor_kernel.substitute(rhs, solution, allowed)
