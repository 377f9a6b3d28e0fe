"""The arithmetic of the dense form. Vectors are in its order: periphery, core, lines.

Where a rough factor is allowed, a large one takes two shortcuts, each until refinement cannot make
up for it. Single precision halves the work while the pivots keep some digits. Pruning leaves out
what barely counts near the optimum: the variables that a bound holds nearly still, which
Gauss-Seidel steps then solve for, and the lines of slight weight.
"""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, fabs
from scipy.linalg.cython_blas cimport dgemv

from sparseqp.linalg.backends._lapack cimport DenseFactor, rounded
from sparseqp.linalg.forms.dense._lines cimport DenseLines
from sparseqp.linalg.forms.dense._periphery cimport Periphery
from sparseqp.linalg.kernel cimport PINNED, Allowed, Kernel
from sparseqp.model.compiled.blocks cimport add_columns, dot, real
from sparseqp.model.compiled.buffers cimport (
    Columns, carve, columns_of, doubles, integers, new_indices,
)
from sparseqp.model.compiled.simd cimport wide

import numpy as np

from sparseqp.linalg.threads import THREADED_FLOPS, THREADED_ORDER, one_blas_thread

cnp.import_array()

cdef enum Shortcut:  # the first is given up first
    SINGLE = 1
    PRUNING = 2

cdef double WORTH_SHORTCUTS = 3e5  # flops; below, the refinement costs more than they save
cdef double FEW_DIGITS = 1e-4  # a pivot this far below its diagonal entry ends single precision
cdef double DOMINANT = 100  # times P's diagonal: the h of a variable that is pruned
cdef double SLIGHT = 0.05  # times the least diagonal entry: the norm of a pruned line's term
# The diagonal is raised by these fractions of itself, in turn, until a factor exists.
cdef double[5] BOOSTS = [0, 1e-14, 1e-12, 1e-10, 1e-8]
cdef double ONE = 1, MINUS_ONE = -1
cdef int STRIDE = 1
cdef bytearray ENGAGEMENT = one_blas_thread.once_engaged().is_engaged
cdef const char* IS_ENGAGED = ENGAGEMENT


@cython.final
cdef class DenseKernel(Kernel):
    cdef Periphery periphery
    cdef DenseLines line_terms
    cdef DenseFactor dense
    cdef object storage, hessian_owner
    cdef bint strict, threaded, large, lines_are_rows
    cdef int n, boost
    cdef int outer, core, variables, rows, lines  # sizes: the periphery's, then as in `Partition`
    cdef int side, height  # the part of the core that the lines meet
    cdef const int* order
    cdef int* place  # the inverse of the order
    cdef int* kept  # the places in the core that the factor has
    cdef int* slot  # of each place of the core in the factor, or -1
    cdef double* hessian  # the core's part of P; not copied if it is full
    cdef double* row_entries  # a column for each row of the core
    cdef double* own  # P's diagonal
    cdef double* pivots  # K's diagonal; in the core, with the periphery eliminated
    cdef double* x
    cdef double* guess
    cdef double* remainder
    cdef double* compact

    def __init__(self, order, int n, sizes, Periphery periphery, bint strict):
        self.outer, self.variables, self.rows, self.lines = sizes
        self.n, self.core = n, self.variables + self.rows
        self.periphery, self.strict = periphery, strict
        self.inputs = self.size = len(order)
        self.order = integers(order, self.size)
        self.lines_are_rows = self.order[self.size - 1] >= n
        self.side = 0 if self.lines_are_rows else self.variables
        self.height = self.variables if self.lines_are_rows else self.rows
        cdef Py_ssize_t k, size = self.size, core = self.core, lines = self.lines
        cdef Py_ssize_t height = self.height
        flops = <double>core * core * core / 3 + <double>height * height * lines
        self.dense = DenseFactor(self.core, flops)
        self.threaded = flops > THREADED_FLOPS or core >= THREADED_ORDER
        self.large = flops > WORTH_SHORTCUTS
        self.line_terms = DenseLines(lines, height, self.lines_are_rows, self.large)
        cdef Py_ssize_t edge = <Py_ssize_t>self.variables * self.rows
        numbers = np.zeros(edge + 3 * core + 3 * size)
        places = new_indices(size + 2 * core)
        self.storage = order, numbers, places
        cdef double* free = doubles(numbers, len(numbers))
        self.row_entries = carve(&free, edge)
        self.own, self.pivots, self.x = carve(&free, size), carve(&free, size), carve(&free, size)
        self.guess, self.remainder = carve(&free, core), carve(&free, core)
        self.compact = carve(&free, core)
        self.place = integers(places, size + 2 * core)
        self.kept, self.slot = self.place + size, self.place + size + core
        for k in range(size):
            self.place[self.order[k]] = k

    def load(self, P, A):
        cdef Columns hessian = columns_of(P, self.n), constraints = columns_of(A, self.n)
        cdef Py_ssize_t j, size = self.variables, count = <Py_ssize_t>self.height * self.lines
        cdef bint is_block = self.is_block_of(hessian)
        cdef bint all_lines = count == len(A.data) == <Py_ssize_t>self.n * (self.size - self.n)
        self.hessian_owner = P.data if is_block else np.zeros(size * size)
        self.hessian = doubles(self.hessian_owner, len(self.hessian_owner))
        if is_block:
            self.hessian += hessian.start[self.order[self.outer]]
        self.line_terms.hold(A.data if all_lines else np.zeros(count))
        for j in range(self.outer, self.size):
            if self.order[j] < self.n and not all_lines:
                self.load_column(constraints, self.order[j], self.n)
            if self.order[j] < self.n and not (is_block and j < self.outer + size):
                self.load_column(hessian, self.order[j], 0)
        for j in range(size):
            self.own[self.outer + j] = self.hessian[j * (size + 1)]
        if self.large:
            self.line_terms.prepare_shortcuts()

    cdef bint is_block_of(self, Columns P) noexcept:
        """Whether the core's variables are neighbours, and their columns of P a full square."""
        cdef const int* variable = self.order + self.outer
        cdef int j, size = self.variables
        if not size or variable[size - 1] - variable[0] != size - 1:
            return False
        for j in range(variable[0], variable[0] + size):
            if not (
                P.start[j + 1] - P.start[j] == size and P.row[P.start[j]] == variable[0]
                and P.row[P.start[j + 1] - 1] == variable[size - 1]
            ):
                return False
        return True

    cdef void load_column(self, Columns matrix, int variable, int first_row) noexcept:
        """What a column of P or A has in the core and the lines."""
        cdef Py_ssize_t i, k, core = self.core, size = self.variables, height = self.height
        cdef Py_ssize_t j = self.place[variable] - self.outer
        for k in range(matrix.start[variable], matrix.start[variable + 1]):
            i = self.place[first_row + matrix.row[k]] - self.outer
            if i == j >= core:
                self.own[self.outer + j] = matrix.value[k]
            elif j >= core:
                self.line_terms.entries[(j - core) * height + i - size] = matrix.value[k]
            elif i >= core:
                self.line_terms.entries[j * self.lines + i - core] = matrix.value[k]
            elif i >= size:
                self.row_entries[(i - size) * size + j] = matrix.value[k]
            elif i >= 0:
                self.hessian[j * size + i] = matrix.value[k]

    cdef int decompose(self, const double* diagonal) except -1 nogil:
        cdef int k, e
        if self.threaded and (self.dense.team.threads > 1 or not IS_ENGAGED[0]):
            with gil:
                one_blas_thread.engage()
                self.dense.team.muster()
        for k in range(self.size):
            e = self.order[k]
            self.pivots[k] = self.own[k] + diagonal[e] if e < self.n else -diagonal[e]
            if k >= self.outer + self.core and e < self.n and not self.pivots[k] > 0:
                return False
        if self.outer:
            if not self.periphery.eliminate(self.pivots):
                return False
            for k in range(self.outer, self.outer + self.core):
                self.pivots[k] += self.periphery.factor.value[self.periphery.factor.start[k]]
        cdef int allowed = self.shortcuts if self.rough and self.large else 0
        if allowed & SINGLE:
            if not self.factor_core(allowed, 0):
                self.dense.least_pivot = 0
            if self.dense.least_pivot < FEW_DIGITS:
                self.shortcuts &= ~SINGLE
            if self.dense.least_pivot > FEW_DIGITS / 10:
                return True
        while self.boost < (1 if self.strict else 5):
            if self.factor_core(allowed & ~SINGLE, BOOSTS[self.boost]):
                return True
            self.boost += 1
        self.boost = 0
        return False

    cdef int factor_core(self, int allowed, double boost) except -1 nogil:
        self.taken = allowed & SINGLE
        self.choose_kept(allowed)
        if allowed & SINGLE:
            assemble(self, <float*>self.dense.matrix, allowed, boost)
        else:
            assemble(self, <double*>self.dense.matrix, allowed, boost)
        return self.dense.factor()

    cdef void choose_kept(self, int allowed) noexcept nogil:
        """Leave out the places that are pinned or pruned, unless lines join them to the rest."""
        cdef const double* pivots = self.pivots + self.outer
        cdef const double* own = self.own + self.outer
        cdef int j, count = 0, positive = 0
        cdef bint pinned, pruned, may_leave = not (self.lines or self.strict)
        for j in range(self.core):
            pinned = may_leave and fabs(pivots[j]) >= PINNED / 2
            pruned = may_leave and allowed & PRUNING and 0 < DOMINANT * own[j] < pivots[j]
            if pruned and not pinned:
                self.taken |= PRUNING
            self.slot[j] = -1 if pinned or pruned else count
            if self.slot[j] >= 0:
                self.kept[count] = j
                count, positive = count + 1, positive + (j < self.variables)
        self.dense.begin(count, positive, allowed & SINGLE)

    cdef int eliminate_lines(self, int allowed) except -1 nogil:
        cdef const double* pivots = self.pivots + self.outer
        cdef double pivot, slight = INFINITY if allowed & PRUNING else 0
        for pivot in pivots[self.side:self.side + self.height]:
            slight = min(slight, SLIGHT * fabs(pivot))
        if self.line_terms.eliminate(self.dense, self.side, pivots + self.core, slight):
            self.taken |= PRUNING
        return 0

    cdef int substitute(self, const double* rhs, double* solution, Allowed allowed) except -1 nogil:
        cdef int k
        cdef double* core = self.x + self.outer
        cdef double* side = core + self.side
        cdef double* lines = core + self.core
        cdef const double* line_pivots = self.pivots + self.outer + self.core
        for k in range(self.size):
            self.x[k] = rhs[self.order[k]]
        if self.outer:
            self.periphery.forward(self.x)
        for k in range(self.lines):  # the solution is free until the end
            lines[k] = -lines[k]
            solution[k] = lines[k] / line_pivots[k]
        self.line_terms.add_product(solution, side, True, self.dense.single)
        if self.dense.size == self.core:
            self.dense.solve(core)
        else:
            self.solve_in_parts(core)
        self.line_terms.add_product(side, lines, False, self.dense.single)
        for k in range(self.lines):
            lines[k] /= -line_pivots[k]
        if self.outer:
            self.periphery.backward(self.x)
        for k in range(self.size):
            solution[self.order[k]] = self.x[k]
        return 0

    cdef void solve_in_parts(self, double* x) noexcept nogil:
        """Symmetric Gauss-Seidel: the places left out, then those kept, then the former again."""
        cdef const double* pivots = self.pivots + self.outer
        cdef int j
        for j in range(self.core):
            self.guess[j] = x[j] / pivots[j] if self.slot[j] < 0 else 0
        self.find_remainder(x, True)
        for j in range(self.dense.size):
            self.compact[j] = self.remainder[self.kept[j]]
        self.dense.solve(self.compact)
        for j in range(self.dense.size):
            self.guess[self.kept[j]] = self.compact[j]
        self.find_remainder(x, False)
        for j in range(self.core):
            x[j] = self.remainder[j] / pivots[j] if self.slot[j] < 0 else self.guess[j]

    cdef wide find_remainder(self, const double* rhs, bint of_kept) noexcept nogil:
        """The right-hand side less the product of the guess with all but the core's diagonal.

        It holds either at the places that are kept or at the others.
        """
        cdef Columns schur
        cdef Py_ssize_t i, j, k, size = self.variables
        cdef bint by_columns = of_kept and 2 * self.dense.size > size  # the guess is 0 where kept
        cdef double factor
        for j in range(self.core):
            self.remainder[j] = rhs[j] + self.own[self.outer + j] * self.guess[j]
        for j in range(size):
            if by_columns and self.slot[j] < 0:
                factor = -self.guess[j]
                add_columns(self.hessian + j * size, size, size, 1, &factor, self.remainder)
            elif not by_columns and (self.slot[j] >= 0) == of_kept:
                self.remainder[j] -= dot(self.hessian + j * size, self.guess, size)
        subtract_product("N", self.row_entries, size, self.rows, self.guess + size, self.remainder)
        subtract_product("T", self.row_entries, size, self.rows, self.guess, self.remainder + size)
        for j in range(self.core if self.outer else 0):
            schur = self.periphery.factor
            for k in range(schur.start[self.outer + j] + 1, schur.start[self.outer + j + 1]):
                i = schur.row[k] - self.outer
                self.remainder[i] -= schur.value[k] * self.guess[j]
                self.remainder[j] -= schur.value[k] * self.guess[i]


cdef inline void subtract_product(
    char* way, double* matrix, int height, int width, double* vector, double* image
) noexcept nogil:
    if height and width:
        dgemv(way, &height, &width, &MINUS_ONE, matrix, &height, vector, &STRIDE,
              &ONE, image, &STRIDE)


cdef int assemble(DenseKernel kernel, real* matrix, int allowed, double boost) except -1 nogil:
    """Write the kept part of the core, with the periphery and the lines eliminated."""
    cdef Py_ssize_t i, j, k, at, size = kernel.dense.size
    cdef Py_ssize_t variables = kernel.variables, positive = kernel.dense.positive
    cdef const int* kept = kernel.kept
    cdef const double* given
    cdef real* column
    cdef Columns schur
    for j in range(size):
        at, column = kernel.outer + kept[j], matrix + j * size
        column[j] = <real>kernel.pivots[at]
        if j < positive:
            given = kernel.hessian + kept[j] * variables
            if positive == variables:
                convert(given + j + 1, positive - j - 1, column + j + 1)
            else:
                for i in range(j + 1, positive):
                    column[i] = rounded(<real>given[kept[i]])
            for i in range(positive, size):
                column[i] = <real>kernel.row_entries[(kept[i] - variables) * variables + kept[j]]
        else:
            for i in range(j + 1, size):
                column[i] = 0
        if kernel.outer:
            schur = kernel.periphery.factor
            for k in range(schur.start[at] + 1, schur.start[at + 1]):
                i = kernel.slot[schur.row[k] - kernel.outer]
                if i >= 0:
                    column[i] += <real>schur.value[k]
    if kernel.lines and kernel.height:
        kernel.eliminate_lines(allowed)
    for j in range(size if boost else 0):
        matrix[j * (size + 1)] *= <real>(1 + boost)
    return 0


cdef wide convert(const double* values, Py_ssize_t count, real* into) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        into[i] = rounded(<real>values[i])
