"""The lines of the dense form: rows or variables that meet ``height`` places of the core.

Passes over them are bound by memory, so a factor in single precision reads a copy in that too.
"""

cimport cython
cimport numpy as cnp
from libc.math cimport fabs, sqrt
from libc.string cimport memset

from sparseqp.linalg.backends._lapack cimport add_outer_products, rounded
from sparseqp.linalg.kernel cimport PINNED
from sparseqp.model.compiled.blocks cimport add_columns, add_dots, dot, real
from sparseqp.model.compiled.buffers cimport carve, doubles, new_zeros

cnp.import_array()

cdef enum:
    BATCH = 256  # lines in one call of BLAS


@cython.final
cdef class DenseLines:
    def __init__(self, Py_ssize_t count, Py_ssize_t height, bint are_rows, bint has_shortcuts):
        self.count, self.height, self.are_rows = count, height, are_rows
        cdef Py_ssize_t batch = height * min(count, <Py_ssize_t>BATCH)
        cdef Py_ssize_t size = count + batch + has_shortcuts * (count * height // 2 + 1)
        self.storage = new_zeros(size, cnp.NPY_FLOAT64)
        cdef double* free = doubles(self.storage, size)
        self.norms, self.batch = carve(&free, count), carve(&free, batch)
        self.rough_entries = <float*>free

    cdef int hold(self, entries) except -1:
        self.owner, self.entries = entries, doubles(entries, <Py_ssize_t>self.count * self.height)
        return 0

    cdef wide prepare_shortcuts(self) noexcept nogil:
        """Find the norms, and make the rough copy."""
        cdef Py_ssize_t i, j, rows = self.count if self.are_rows else self.height
        cdef const double* column
        memset(self.norms, 0, self.count * sizeof(double))
        for j in range(self.height if self.are_rows else self.count):
            column = self.entries + j * rows
            for i in range(rows):
                self.rough_entries[j * rows + i] = rounded(<float>column[i])
            if self.are_rows:
                for i in range(rows):
                    self.norms[i] += column[i] * column[i]
            else:
                self.norms[j] = dot(column, column, rows)

    cdef wide add_product(
        self, const double* vector, double* image, bint to_core, bint single
    ) noexcept nogil:
        """Add the product that leads from the lines to the core, or that which leads back."""
        cdef int rows = self.count if self.are_rows else self.height
        cdef int columns = self.height if self.are_rows else self.count
        if to_core == self.are_rows and single:
            add_dots(self.rough_entries, rows, rows, columns, vector, image)
        elif to_core == self.are_rows:
            add_dots(self.entries, rows, rows, columns, vector, image)
        elif single:
            add_columns(self.rough_entries, rows, rows, columns, vector, image)
        else:
            add_columns(self.entries, rows, rows, columns, vector, image)

    cdef int eliminate(
        self, DenseFactor factor, int first, const double* pivots, double slight
    ) except -1 nogil:
        """Add their terms to the matrix, from its place ``first`` on, unless they are ``slight``.

        The answer is whether any was.
        """
        cdef Py_ssize_t corner = first * (<Py_ssize_t>factor.size + 1)
        if factor.single:
            return add_terms(
                self, self.rough_entries, factor, <float*>factor.matrix + corner, pivots, slight
            )
        return add_terms(self, self.entries, factor, <double*>factor.matrix + corner, pivots, slight)


cdef int add_terms(
    DenseLines lines, real* entries, DenseFactor factor, real* corner, const double* pivots,
    double slight,
) except -1 nogil:
    cdef real sign = -1 if pivots[0] > 0 else 1
    cdef real* batch = <real*>lines.batch
    cdef int[BATCH] chosen
    cdef real[BATCH] roots
    cdef int line, count = 0
    cdef bint pruned = False
    for line in range(lines.count):
        if fabs(pivots[line]) >= PINNED / 2:
            pass
        elif lines.norms[line] < slight * fabs(pivots[line]):
            pruned = True
        else:
            chosen[count], roots[count], count = line, <real>(1 / sqrt(fabs(pivots[line]))), count + 1
        if count == BATCH or (count and line == lines.count - 1):
            gather(lines, entries, chosen, <real*>roots, count, batch)
            add_outer_products(
                factor, corner, lines.height, batch, count if lines.are_rows else lines.height,
                count, sign, lines.are_rows,
            )
            count = 0
    return pruned


cdef wide gather(
    DenseLines lines, real* entries, const int* chosen, real* roots, Py_ssize_t count, real* batch
) noexcept nogil:
    """Some lines, each times its root, laid out as they are in A."""
    cdef const real* given
    cdef real* into
    cdef Py_ssize_t i, k, height = lines.height
    cdef bint are_neighbours = chosen[count - 1] - chosen[0] == count - 1
    for k in range(0 if lines.are_rows else count):
        given, into = entries + chosen[k] * height, batch + k * height
        for i in range(height):
            into[i] = rounded(roots[k] * given[i])
    for i in range(height if lines.are_rows else 0):
        given, into = entries + i * lines.count + chosen[0], batch + i * count
        if not are_neighbours:
            for k in range(count):
                into[k] = given[chosen[k] - chosen[0]]
            given = into
        for k in range(count):
            into[k] = rounded(roots[k] * given[k])
