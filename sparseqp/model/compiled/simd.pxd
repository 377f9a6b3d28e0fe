"""Loops that use the processor's vector instructions, and round alike whichever it has."""

from libc.math cimport INFINITY, fabs
from libc.stdint cimport int64_t
from libc.string cimport memcpy

cdef extern from *:
    """
    #if defined(__GNUC__) && !defined(__clang__) && defined(__x86_64__) && defined(__GLIBC__)
    #pragma GCC diagnostic ignored "-Wattributes"  /* pointers to the function repeat its type */
    #define SPARSEQP_WIDE __attribute__((flatten, target_clones("avx2", "default"))) void
    typedef double sparseqp_quad __attribute__((vector_size(32)));
    #define SPARSEQP_QUAD(at) ((sparseqp_quad){(at)[0], (at)[1], (at)[2], (at)[3]})
    #define sparseqp_accumulate(sums, a, b) (sums += SPARSEQP_QUAD(a) * SPARSEQP_QUAD(b))
    typedef long long sparseqp_bits __attribute__((vector_size(32)));
    #define sparseqp_accumulate_sizes(sums, a, b) (sums += \
        (sparseqp_quad)((sparseqp_bits)(SPARSEQP_QUAD(a) * SPARSEQP_QUAD(b)) & 0x7fffffffffffffffLL))
    #else
    #define SPARSEQP_WIDE void
    typedef double sparseqp_quad[4];
    #define sparseqp_accumulate(sums, a, b) \
        for (int lane = 0; lane < 4; lane++) sums[lane] += (a)[lane] * (b)[lane]
    #define sparseqp_accumulate_sizes(sums, a, b) \
        for (int lane = 0; lane < 4; lane++) sums[lane] += fabs((a)[lane] * (b)[lane])
    #endif
    #define sparseqp_clear(sums) memset(&sums, 0, sizeof(sparseqp_quad))
    #define sparseqp_total(sums) ((sums[0] + sums[2]) + (sums[1] + sums[3]))
    """
    # Stands for `void`. Where the loader can choose, the function is compiled for AVX2 as well.
    ctypedef void wide "SPARSEQP_WIDE"

    ctypedef struct Quad "sparseqp_quad":  # a sum in four parts, for a local variable
        pass

    void clear "sparseqp_clear"(Quad sums) noexcept nogil
    # Add the products of the four floats or doubles at a with the four doubles at b.
    void accumulate "sparseqp_accumulate"(Quad sums, const void* a, const double* b) noexcept nogil
    void accumulate_sizes "sparseqp_accumulate_sizes"(
        Quad sums, const void* a, const double* b
    ) noexcept nogil
    double total_of "sparseqp_total"(Quad sums) noexcept nogil

# The bits of a double. Those of positive ones are in the same order, with NaN above infinity.
# Compilers make vector code of a running maximum of integers, but not of one of doubles.
ctypedef int64_t Peak


cdef inline Peak higher(Peak peak, double value) noexcept nogil:
    """Raise a peak, which starts from 0, to a value."""
    cdef Peak bits
    memcpy(&bits, &value, sizeof(double))
    return max(peak, bits)


cdef inline double height_of(Peak peak) noexcept nogil:
    """Infinite if the size of a NaN was among the values."""
    cdef double value
    memcpy(&value, &peak, sizeof(double))
    return value if value == value else INFINITY


cdef inline double norm_of(const double* values, Py_ssize_t size) noexcept nogil:
    """The infinity norm, inside a `wide` function."""
    cdef Peak peak = 0
    cdef Py_ssize_t i
    for i in range(size):
        peak = higher(peak, fabs(values[i]))
    return height_of(peak)
