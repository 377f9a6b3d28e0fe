"""Tell the lines of a stream that are new from those that came before, in constant memory."""

from libc.stdint cimport uint64_t

import numpy as np

cdef enum:
    HASH_BITS = 27  # few lines are taken for old ones even in the largest file that is read


cdef class Repeats:
    cdef unsigned char[::1] seen  # a bit for each hash
    cdef uint64_t code
    cdef public Py_ssize_t unfinished  # the bytes since the last line ended

    def __cinit__(self):
        self.seen = np.zeros(1 << HASH_BITS - 3, np.uint8)

    def count(self, bytes chunk):
        """The number of lines that end in the next chunk, of new ones among them, and of bytes."""
        cdef uint64_t code = self.code
        cdef Py_ssize_t lines = 0, new = 0, size = 0, length = self.unfinished
        cdef unsigned char letter
        for letter in chunk:
            code = (code + letter + 1) * 0x9E3779B97F4A7C15ULL
            length += 1
            if letter == c"\n" or letter == c"\r":
                code = (code ^ code >> 32) * 0x9E3779B97F4A7C15ULL >> 64 - HASH_BITS
                new += not self.seen[code >> 3] >> (code & 7) & 1
                self.seen[code >> 3] |= 1 << (code & 7)
                lines, size, code, length = lines + 1, size + length, 0, 0
        self.code, self.unfinished = code, length
        return lines, new, size
