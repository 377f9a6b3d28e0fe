"""Products with four dense columns at a time, which share each pass over the long vector.

They are for `wide` functions. On short columns they take less time than BLAS needs to begin.
"""

from sparseqp.model._simd cimport Quad, accumulate, clear, total_of

ctypedef fused real:
    float
    double


cdef inline double dot(const real* left, const double* right, Py_ssize_t size) noexcept nogil:
    cdef Quad sums
    cdef Py_ssize_t i
    clear(sums)
    for i in range(size // 4):
        accumulate(sums, left + 4 * i, right + 4 * i)
    cdef double total = total_of(sums)
    for i in range(size - size % 4, size):
        total += left[i] * right[i]
    return total


cdef inline void add_four_columns(
    const real* a, Py_ssize_t stride, Py_ssize_t height, double w, double x, double y, double z,
    double* image,
) noexcept nogil:
    """Add these multiples of the columns to ``image``."""
    cdef const real* b = a + stride
    cdef const real* c = b + stride
    cdef const real* d = c + stride
    cdef Py_ssize_t i
    for i in range(height):
        image[i] += (a[i] * w + b[i] * x) + (c[i] * y + d[i] * z)


cdef inline (double, double, double, double) four_dots(
    const real* a, Py_ssize_t stride, Py_ssize_t height, const double* vector
) noexcept nogil:
    cdef const real* b = a + stride
    cdef const real* c = b + stride
    cdef const real* d = c + stride
    cdef Quad first, second, third, fourth
    cdef Py_ssize_t i, odd = height % 4
    cdef double w = 0, x = 0, y = 0, z = 0
    clear(first)
    clear(second)
    clear(third)
    clear(fourth)
    for i in range(odd, height, 4):
        accumulate(first, a + i, vector + i)
        accumulate(second, b + i, vector + i)
        accumulate(third, c + i, vector + i)
        accumulate(fourth, d + i, vector + i)
    for i in range(odd):
        w, x = w + a[i] * vector[i], x + b[i] * vector[i]
        y, z = y + c[i] * vector[i], z + d[i] * vector[i]
    return w + total_of(first), x + total_of(second), y + total_of(third), z + total_of(fourth)
