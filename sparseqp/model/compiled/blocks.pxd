"""Products with four dense columns at a time, which share each pass over the long vector.

They are for `wide` functions. On short columns they take less time than BLAS needs to begin.
"""

from sparseqp.model.compiled.simd cimport Quad, accumulate, clear, total_of

ctypedef fused real:
    float
    double


cdef inline double dot(const real* left, const double* right, Py_ssize_t size) noexcept nogil:
    cdef Quad even, odd
    cdef Py_ssize_t i, end = size - size % 8
    cdef double total = 0
    clear(even)
    clear(odd)
    for i in range(0, end, 8):
        accumulate(even, left + i, right + i)
        accumulate(odd, left + i + 4, right + i + 4)
    for i in range(end, size):
        total += left[i] * right[i]
    return total + (total_of(even) + total_of(odd))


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


cdef inline void add_columns(
    const real* block, Py_ssize_t stride, Py_ssize_t height, Py_ssize_t width, const double* x,
    double* image,
) noexcept nogil:
    """``image += block @ x``."""
    cdef Py_ssize_t i, j, blocked = width - width % 4
    cdef double s, t
    for j in range(0, blocked, 4):
        add_four_columns(block + j * stride, stride, height, x[j], x[j + 1], x[j + 2], x[j + 3], image)
    block += blocked * stride
    if width & 2:
        s, t = x[blocked], x[blocked + 1]
        for i in range(height):
            image[i] += block[i] * s + block[stride + i] * t
        block += 2 * stride
    if width & 1:
        s = x[width - 1]
        for i in range(height):
            image[i] += block[i] * s


cdef inline void add_dots(
    const real* block, Py_ssize_t stride, Py_ssize_t height, Py_ssize_t width, const double* y,
    double* image,
) noexcept nogil:
    """``image += block.T @ y``."""
    cdef Py_ssize_t j, blocked = width - width % 4
    cdef double s, t, u, v
    for j in range(0, blocked, 4):
        s, t, u, v = four_dots(block + j * stride, stride, height, y)
        image[j], image[j + 1] = image[j] + s, image[j + 1] + t
        image[j + 2], image[j + 3] = image[j + 2] + u, image[j + 3] + v
    for j in range(blocked, width):
        image[j] += dot(block + j * stride, y, height)
