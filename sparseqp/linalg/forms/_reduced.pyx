"""The arithmetic of the normal equations and the condensed system."""

cimport cython
cimport numpy as cnp

from sparseqp.linalg.kernel cimport Allowed, Kernel, kernel_of
from sparseqp.linalg.threads.team cimport Team
from sparseqp.model.compiled.buffers cimport copy, doubles, new_vector

import numpy as np

from sparseqp.linalg.backends._symbolic import transpose
from sparseqp.linalg.costs import COST
from sparseqp.linalg.errors import FactorizationError
from sparseqp.linalg.threads import threads_for

cnp.import_array()

# The diagonal is raised by these fractions of itself, in turn, until a factor exists.
BOOSTS = (0.0, 1e-15, 1e-14, 1e-13, 1e-12, 1e-10, 1e-8)
cdef double[7] boosts = BOOSTS
cdef int TASKS_EACH = 8  # for each thread, since stretches of columns differ in their work


@cython.final
cdef class Product:
    """The lower triangle of C + diag(d) + B diag(weights) B', for a symmetric C."""

    cdef const int[::1] b_start, b_row, c_start, c_row, row_start, row_column, row_source
    cdef const int[::1] own_start, own_row
    cdef const double[::1] b, c
    cdef double[:, ::1] work  # a column for each worker
    cdef int size, columns, tasks
    cdef double terms
    cdef Team team
    cdef const double* diagonal  # these three are those of the `fill` under way
    cdef const double* weights
    cdef double* filled
    cdef readonly object start, index

    def __init__(self, B, C):
        self.size, self.columns = B.shape
        self.b_start, self.b_row, self.c_start, self.c_row = B.indptr, B.indices, C.indptr, C.indices
        self.row_start, self.row_column, self.row_source = transpose(B.indptr, B.indices, self.size)
        self.find_pattern(self.size)
        self.own_start, self.own_row = self.start, self.index
        cdef int threads = threads_for(COST.product_term * (self.terms + len(self.index)))
        self.tasks = TASKS_EACH * threads if threads > 1 else 1
        self.team, self.work = Team(threads, self.tasks), np.zeros((threads, self.size))

    cdef int find_pattern(self, int size) except -1:
        """Rows within a column are left unsorted, the diagonal first."""
        self.start, self.index = np.zeros(size + 1, np.int32), np.empty(4 * size, np.int32)
        cdef int[::1] start = self.start, row = self.index, seen = np.full(size, -1, np.int32)
        cdef int i, j, k, entry
        cdef Py_ssize_t place = 0
        for j in range(size):
            if place + size > row.shape[0]:
                if place + size >= 2**31:
                    raise MemoryError
                row = self.index = np.concatenate([self.index, self.index])
            row[place], seen[j] = j, j
            place += 1
            for k in range(self.c_start[j], self.c_start[j + 1]):
                i = self.c_row[k]
                if i > j:
                    row[place], seen[i] = i, j
                    place += 1
            for entry in range(self.row_start[j], self.row_start[j + 1]):
                self.terms += self.b_start[self.row_column[entry] + 1] - self.row_source[entry]
                for k in range(self.row_source[entry], self.b_start[self.row_column[entry] + 1]):
                    i = self.b_row[k]
                    if seen[i] != j:
                        row[place], seen[i] = i, j
                        place += 1
            start[j + 1] = place
        self.index = self.index[:place].copy()
        return 0

    def load(self, b, c):
        """Take the stored values of B and C."""
        self.b, self.c = b, c

    def values(self, d, weights):
        result = new_vector(len(self.index))
        self.fill(doubles(d, self.size), doubles(weights, self.columns), doubles(result, len(result)))
        return result

    cdef int fill(self, const double* d, const double* weights, double* values) except -1 nogil:
        if self.team.threads > 1:
            with gil:
                self.team.muster()
        self.diagonal, self.weights, self.filled = d, weights, values
        return self.team.run(fill_stretch, <void*>self, self.tasks)

    cdef void fill_columns(self, Py_ssize_t task, int worker) noexcept nogil:
        cdef const double* weights = self.weights
        cdef double* values = self.filled
        cdef const double* b = &self.b[0]
        cdef const int* b_row = &self.b_row[0]
        cdef double* work = &self.work[worker, 0]
        cdef int j, k, entry, column, source
        cdef double weight, diagonal
        for j in range(self.size * task // self.tasks, self.size * (task + 1) // self.tasks):
            work[j] = self.diagonal[j]
            for k in range(self.c_start[j], self.c_start[j + 1]):
                if self.c_row[k] >= j:
                    work[self.c_row[k]] += self.c[k]
            diagonal = work[j]
            for entry in range(self.row_start[j], self.row_start[j + 1]):
                column, source = self.row_column[entry], self.row_source[entry]
                weight = weights[column] * b[source]
                diagonal += weight * b[source]
                for k in range(source + 1, self.b_start[column + 1]):
                    work[b_row[k]] += weight * b[k]
            work[j] = diagonal
            for k in range(self.own_start[j], self.own_start[j + 1]):
                values[k] = work[self.own_row[k]]
                work[self.own_row[k]] = 0

    cdef void push(self, const double* weights, const double* vector, double* image) noexcept nogil:
        """Add ``B (weights * vector)`` to the image."""
        cdef const double* b = &self.b[0]
        cdef const int* b_row = &self.b_row[0]
        cdef int j, k
        cdef double weighted
        for j in range(self.columns):
            weighted = weights[j] * vector[j]
            for k in range(self.b_start[j], self.b_start[j + 1]):
                image[b_row[k]] += b[k] * weighted

    cdef void pull(
        self, const double* weights, const double* vector, const double* solution, double sign,
        double* image,
    ) noexcept nogil:
        """``image = sign * weights * (vector - B' solution)``."""
        cdef const double* b = &self.b[0]
        cdef const int* b_row = &self.b_row[0]
        cdef int j, k
        cdef double total
        for j in range(self.columns):
            total = vector[j]
            for k in range(self.b_start[j], self.b_start[j + 1]):
                total -= b[k] * solution[b_row[k]]
            image[j] = sign * weights[j] * total


cdef void fill_stretch(void* product, int task, int worker) noexcept nogil:
    (<Product>product).fill_columns(task, worker)


cdef class ReducedKernel(Kernel):
    """Factors a `Product`. ``weights`` holds those of the last factor, for its solves."""

    cdef Product product
    cdef Kernel factor_kernel
    cdef readonly object weights, hessian
    cdef object storage
    cdef double* own_weights
    cdef double* own_hessian
    cdef double* values
    cdef double* reduced_rhs
    cdef int boost

    def __init__(self, Product product, factor):
        cdef Py_ssize_t entries = len(product.index)
        self.product, self.factor_kernel = product, kernel_of(factor, entries, product.size)
        self.inputs = self.size = product.size + product.columns
        self.weights, self.hessian = new_vector(product.columns), new_vector(product.columns)
        self.own_weights = doubles(self.weights, product.columns)
        self.own_hessian = doubles(self.hessian, product.columns)
        self.storage = new_vector(entries + product.size)
        self.values = doubles(self.storage, entries + product.size)
        self.reduced_rhs = self.values + entries

    def factor_product(self, d, weights):
        cdef const double* given = doubles(d, self.product.size)
        cdef bint factored
        copy(self.own_weights, doubles(weights, self.product.columns), self.product.columns)
        with nogil:
            factored = self.decompose_product(given)
        if not factored:
            raise FactorizationError("a pivot is not positive")

    cdef int decompose_product(self, const double* d) except -1 nogil:
        cdef int j
        self.product.fill(d, self.own_weights, self.values)
        while self.boost < 7:
            for j in range(self.product.size if self.boost else 0):
                self.values[self.product.own_start[j]] *= 1 + boosts[self.boost]
            if self.factor_kernel.decompose(self.values):
                return True
            self.boost += 1
        self.boost = 0
        return False


cdef class NormalKernel(ReducedKernel):
    """B is A, and the weights are the inverse of ``hessian + h``."""

    cdef int decompose(self, const double* diagonal) except -1 nogil:
        cdef int j, n = self.product.columns
        for j in range(n):
            self.own_weights[j] = 1 / (self.own_hessian[j] + diagonal[j])
        return self.decompose_product(diagonal + n)

    cdef int substitute(self, const double* rhs, double* solution, Allowed allowed) except -1 nogil:
        cdef int i, n = self.product.columns
        for i in range(self.product.size):
            self.reduced_rhs[i] = -rhs[n + i]
        self.product.push(self.own_weights, rhs, self.reduced_rhs)
        self.factor_kernel.substitute(self.reduced_rhs, solution + n, allowed)
        self.product.pull(self.own_weights, rhs, solution + n, 1, solution)
        return 0


cdef class CondensedKernel(ReducedKernel):
    """B is A', C is P, and the weights are the inverse of w."""

    cdef int decompose(self, const double* diagonal) except -1 nogil:
        cdef int i, n = self.product.size
        for i in range(self.product.columns):
            self.own_weights[i] = 1 / diagonal[n + i]
        return self.decompose_product(diagonal)

    cdef int substitute(self, const double* rhs, double* solution, Allowed allowed) except -1 nogil:
        cdef int n = self.product.size
        copy(self.reduced_rhs, rhs, n)
        self.product.push(self.own_weights, rhs + n, self.reduced_rhs)
        self.factor_kernel.substitute(self.reduced_rhs, solution, allowed)
        self.product.pull(self.own_weights, rhs + n, solution, -1, solution + n)
        return 0
