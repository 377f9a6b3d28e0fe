"""Move multipliers by their last bits, where huge coefficients turn those into a residual."""

cimport numpy as cnp
from libc.math cimport fabs

from sparseqp.model.compiled.buffers cimport Columns, columns_of, doubles
from sparseqp.model.compiled.products cimport column_product

cnp.import_array()

cdef double NOISE = 1e-14  # the share of its terms that rounding may leave in an equation

cdef enum:
    SWEEPS = 3  # one column's move may undo another's
    MOST_ROWS = 40  # that are tried for a column


def nudge(problem, variables, row_multipliers, bound_multipliers, double allowed):
    """Change y and z in place, until no dual residual that is mere rounding exceeds ``allowed``.

    No multiplier in y moves by more than 1e-12 of itself. It need not succeed.
    """
    cdef int j, k, n = problem.n
    cdef Columns P = columns_of(problem.P, n), A = columns_of(problem.A, n)
    cdef const double* q = doubles(problem.q, n)
    cdef const double* x = doubles(variables, n)
    cdef double* y = doubles(row_multipliers, problem.m)
    cdef double* z = doubles(bound_multipliers, n)
    cdef double gradient, product, terms, residual, move
    for _ in range(SWEEPS):
        for j in range(n):
            product, terms = column_product(A, j, y)
            if NOISE * terms <= allowed:
                continue
            if fabs(z[j]) <= NOISE * terms:
                z[j] = 0
            gradient = column_product(P, j, x)[0] + q[j]
            for k in range(A.start[j + 1] - 1, max(A.start[j], A.start[j + 1] - MOST_ROWS) - 1, -1):
                residual = gradient + product + z[j]
                if not allowed < fabs(residual) <= NOISE * terms:
                    break
                move = residual / A.value[k]
                if fabs(move) <= 1e-12 * fabs(y[A.row[k]]):
                    y[A.row[k]] -= move
                    product = column_product(A, j, y)[0]
