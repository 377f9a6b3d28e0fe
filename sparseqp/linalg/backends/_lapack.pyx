"""LAPACK's Cholesky factorization, of a dense quasi-definite matrix in either precision.

``[F, G'; G, -T] = L diag(I, -I) L'``, where L holds the Cholesky factors of F and of
``T + G inverse(F) G'``. A large matrix is taken panel by panel, with looks at the clock between.
Large products are cut into strips for threads, in a way that depends on their number alone.
"""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, sqrt
from scipy.linalg.cython_blas cimport dgemm, dsyrk, dtrsm, sgemm, ssyrk, strsm
from scipy.linalg.cython_lapack cimport dpotrf, spotrf

from sparseqp.linalg.backends._trapezoid cimport solve_down, solve_up
from sparseqp.linalg.threads.team cimport Work
from sparseqp.model.compiled.buffers cimport doubles, new_vector

from sparseqp.linalg.costs import COST
from sparseqp.linalg.threads import threads_for
from sparseqp.model.clock import check_clock

cnp.import_array()

cdef double BETWEEN_CHECKS = 4e8  # flops between looks at the clock and at Ctrl-C
cdef double STRIP_FLOPS = 6e6  # the least that repay a thread


cdef struct Operation:  # on ``size`` rows of ``count`` columns, and on a triangle of the matrix
    void* triangle
    void* columns
    int size, count, stride, strips
    int order  # of the whole matrix
    double sign
    bint single, transposed


@cython.final
cdef class DenseFactor:
    """Call `begin`, write the lower triangle to ``matrix``, and call `factor`."""

    def __init__(self, Py_ssize_t capacity, double flops):
        cdef int threads = threads_for(COST.flop * flops / 25)  # it waits for them at every panel
        self.team = Team(threads, 2 * threads)
        self.storage = new_vector(capacity * (capacity + 2))
        self.diagonal = doubles(self.storage, capacity * (capacity + 2))
        self.reciprocal, self.matrix = self.diagonal + capacity, self.diagonal + 2 * capacity

    cdef void begin(self, int size, int positive, bint single) noexcept nogil:
        self.size, self.positive, self.single, self.least_pivot = size, positive, single, 1

    cdef int factor(self) except -1 nogil:
        """Whether the first ``positive`` pivots are positive, and the others negative."""
        if self.single:
            return factor_both_blocks(self, <float*>self.matrix)
        return factor_both_blocks(self, <double*>self.matrix)

    cdef wide solve(self, double* vector) noexcept nogil:
        if self.single:
            substitute(self, <float*>self.matrix, vector)
        else:
            substitute(self, <double*>self.matrix, vector)


cdef int factor_both_blocks(DenseFactor factor, real* matrix) except -1 nogil:
    cdef Py_ssize_t i, j, size = factor.size
    if not factor_block(factor, matrix, 0, factor.positive):
        return False
    for j in range(factor.positive, size):
        for i in range(j, size):
            matrix[j * size + i] = -matrix[j * size + i]
    return factor_block(factor, matrix, factor.positive, size)


cdef int factor_block(DenseFactor factor, real* matrix, int first, int end) except -1 nogil:
    """Eliminate a positive definite block from all that follows it."""
    cdef Py_ssize_t j, left = first, step = factor.size + 1
    cdef int width, below, failed, size = factor.size
    cdef Py_ssize_t panel = min(max(size // 16, 32), 256)  # narrow, since trsm is the slow part
    cdef real minus_one = -1
    cdef Operation solve
    cdef real* corner
    cdef real* edge
    cdef double pivot
    for j in range(first, end):
        factor.diagonal[j] = matrix[j * step]
    while left < end:
        width = min(panel, end - left)
        corner, below = matrix + left * step, size - left - width
        if real is float:
            spotrf("L", &width, corner, &size, &failed)
        else:
            dpotrf("L", &width, corner, &size, &failed)
        if failed:
            return False
        if below:
            edge = corner + width
            solve = Operation(corner, edge, below, width, size, 1, size, 1, real is float, False)
            share_out(factor, solve_strip, &solve, <double>below * width * width)
            add_outer_products(
                factor, corner + width * step, below, edge, size, width, minus_one, False
            )
        left += width
    for j in range(first, end):
        pivot = matrix[j * step]
        if not 0 < pivot < INFINITY:  # LAPACK lets these and NaN through
            return False
        factor.least_pivot = min(factor.least_pivot, pivot * pivot / factor.diagonal[j])
        factor.reciprocal[j] = 1 / pivot
    return True


cdef int add_outer_products(
    DenseFactor factor, real* corner, int size, real* columns, int stride, int count, real sign,
    bint transposed,
) except -1 nogil:
    """Add ``sign * columns @ columns.T`` to a triangle on the matrix's diagonal.

    If ``transposed``, the ``count`` columns are stored as rows.
    """
    cdef Operation product = Operation(
        corner, columns, size, count, stride, 1, factor.size, sign, real is float, transposed
    )
    factor.unchecked += <double>size * size * count
    if factor.unchecked > BETWEEN_CHECKS:
        factor.unchecked = 0
        with gil:
            check_clock()  # Python also runs its signal handlers on the way in
    return share_out(factor, multiply_strip, &product, <double>size * size * count)


cdef int share_out(
    DenseFactor factor, Work work, Operation* operation, double flops
) except -1 nogil:
    if factor.team.threads > 1 and flops > 2 * STRIP_FLOPS:
        operation.strips = 2 * <int>min(factor.team.threads, max(flops / (2 * STRIP_FLOPS), 1))
    return factor.team.run(work, operation, operation.strips)


cdef void solve_strip(void* operation, int strip, int worker) noexcept nogil:
    """Divide some rows of the columns by the triangle's transpose."""
    cdef Operation* of = <Operation*>operation
    cdef int first = of.size * strip // of.strips, rows = of.size * (strip + 1) // of.strips - first
    cdef float single_one = 1
    cdef double one = 1
    if of.single:
        strsm("R", "L", "T", "N", &rows, &of.count, &single_one, <float*>of.triangle, &of.stride,
              <float*>of.columns + first, &of.stride)
    else:
        dtrsm("R", "L", "T", "N", &rows, &of.count, &one, <double*>of.triangle, &of.stride,
              <double*>of.columns + first, &of.stride)


cdef void multiply_strip(void* operation, int strip, int worker) noexcept nogil:
    """Add the product to some columns of the triangle. The strips have equal areas."""
    cdef Operation* of = <Operation*>operation
    cdef int first = of.size - <int>(of.size * sqrt(1 - <double>strip / of.strips))
    cdef int end = of.size - <int>(of.size * sqrt(1 - <double>(strip + 1) / of.strips))
    if of.single:
        multiply(of, <float*>of.triangle, <float*>of.columns, first, end)
    else:
        multiply(of, <double*>of.triangle, <double*>of.columns, first, end)


cdef void multiply(Operation* of, real* triangle, real* columns, int first, int end) noexcept nogil:
    cdef real one = 1, sign = <real>of.sign
    cdef char way = b"T" if of.transposed else b"N", other_way = b"N" if of.transposed else b"T"
    cdef int width = end - first, below = of.size - end
    cdef Py_ssize_t row_step = of.stride if of.transposed else 1
    cdef real* corner = triangle + first * (<Py_ssize_t>of.order + 1)
    cdef real* own = columns + first * row_step
    if real is float:
        ssyrk("L", &way, &width, &of.count, &sign, own, &of.stride, &one, corner, &of.order)
        if below:
            sgemm(&way, &other_way, &below, &width, &of.count, &sign, columns + end * row_step,
                  &of.stride, own, &of.stride, &one, corner + width, &of.order)
    else:
        dsyrk("L", &way, &width, &of.count, &sign, own, &of.stride, &one, corner, &of.order)
        if below:
            dgemm(&way, &other_way, &below, &width, &of.count, &sign, columns + end * row_step,
                  &of.stride, own, &of.stride, &one, corner + width, &of.order)


cdef inline void substitute(DenseFactor factor, real* matrix, double* vector) noexcept nogil:
    cdef int j
    solve_down(matrix, factor.size, factor.size, factor.reciprocal, vector)
    for j in range(factor.positive, factor.size):
        vector[j] = -vector[j]
    solve_up(matrix, factor.size, factor.size, factor.reciprocal, vector)
