"""Substitution with the first ``width`` columns of a dense lower triangle of order ``height``.

``scale`` holds the reciprocals of its diagonal, or is NULL for a diagonal of ones.
"""

from sparseqp.model.compiled.blocks cimport add_four_columns, dot, four_dots, real


cdef inline double scaled(double value, const double* scale, Py_ssize_t j) noexcept nogil:
    return value * scale[j] if scale else value


cdef inline void solve_down(
    const real* matrix, Py_ssize_t width, Py_ssize_t height, const double* scale, double* x
) noexcept nogil:
    """x = inverse(L) x."""
    cdef Py_ssize_t i, j, blocked = width - width % 4
    cdef const real* a
    cdef double s, t, u, v
    for j in range(0, blocked, 4):
        a = matrix + j * (height + 1)
        s = scaled(x[j], scale, j)
        t = scaled(x[j + 1] - a[1] * s, scale, j + 1)
        u = scaled(x[j + 2] - a[2] * s - a[height + 2] * t, scale, j + 2)
        v = scaled(x[j + 3] - a[3] * s - a[height + 3] * t - a[2 * height + 3] * u, scale, j + 3)
        x[j], x[j + 1], x[j + 2], x[j + 3] = s, t, u, v
        add_four_columns(a + 4, height, height - j - 4, -s, -t, -u, -v, x + j + 4)
    for j in range(blocked, width):
        a = matrix + j * height
        s = x[j] = scaled(x[j], scale, j)
        for i in range(j + 1, height):
            x[i] -= a[i] * s


cdef inline void solve_up(
    const real* matrix, Py_ssize_t width, Py_ssize_t height, const double* scale, double* x
) noexcept nogil:
    """x = inverse(L') x."""
    cdef Py_ssize_t j, blocked = width - width % 4
    cdef const real* a
    cdef double s, t, u, v
    for j in range(width - 1, blocked - 1, -1):
        x[j] = scaled(x[j] - dot(matrix + j * (height + 1) + 1, x + j + 1, height - j - 1), scale, j)
    for j in range(blocked - 4, -1, -4):
        a = matrix + j * (height + 1)
        s, t, u, v = four_dots(a + 4, height, height - j - 4, x + j + 4)
        v = scaled(x[j + 3] - v, scale, j + 3)
        u = scaled(x[j + 2] - u - a[2 * height + 3] * v, scale, j + 2)
        t = scaled(x[j + 1] - t - a[height + 3] * v - a[height + 2] * u, scale, j + 1)
        s = scaled(x[j] - s - a[3] * v - a[2] * u - a[1] * t, scale, j)
        x[j], x[j + 1], x[j + 2], x[j + 3] = s, t, u, v
