"""Split text into words, and look them up or convert them without making Python objects.

A word is a row (start, end) of byte offsets into the text.
"""

from cpython.conversion cimport PyOS_string_to_double
from libc.math cimport NAN
from libc.stdint cimport int64_t

import numpy as np

cdef enum:
    LAST_COLUMN = 72  # of a punched card; sequence numbers follow
    LONGEST_NUMBER = 400


cdef inline bint inside_name(Py_ssize_t column) noexcept nogil:
    """Whether a column of the fixed format, counted from 1, goes on with a name field."""
    return 5 < column <= 12 or 15 < column <= 22 or 40 < column <= 47


def split(bytes text, bint fixed):
    """The words, and for each line that has any the index of its first, then the word count.

    Lines that start with * are comments. If ``fixed``, blanks inside a name field join words.
    """
    cdef const unsigned char[::1] data = text
    cdef int64_t[:, ::1] words = None
    cdef int64_t[::1] first = None
    cdef Py_ssize_t i, column, count = 0, lines = 0
    cdef bint store, joined, started, skipping
    cdef unsigned char letter
    for store in range(2):  # count, then fill
        if store:
            words, first = np.empty((count, 2), np.int64), np.empty(lines + 1, np.int64)
        count = lines = column = 0
        joined = started = skipping = False
        for i in range(data.shape[0]):
            letter = data[i]
            column += letter & 0xC0 != 0x80  # a character of UTF-8 may take several bytes
            if letter == c"\n":
                column = 0
                joined = started = skipping = False
            elif letter <= c" ":
                joined = joined and fixed and inside_name(column)
            elif skipping or (column == 1 and letter == c"*") or (fixed and column > LAST_COLUMN):
                skipping = True
            else:
                if not started and store:
                    first[lines] = count
                if not joined and store:
                    words[count, 0] = i
                lines += not started
                count += not joined
                joined = started = True
                if store:
                    words[count - 1, 1] = i + 1
    first[lines] = count
    return np.asarray(words), np.asarray(first)


cdef int64_t[::1] hash_table(const char* data, const int64_t* keys, int64_t count, int64_t room):
    """A table for `slot` with more than ``room`` places, and the first key of each spelling."""
    cdef int64_t k, size = 1 << (<object> room).bit_length()
    cdef int64_t[::1] table = np.empty(size, np.int64)
    table[:] = -1
    for k in range(count - 1, -1, -1):
        slot(data, keys, &table[0], size - 1, keys + 2 * k)[0] = k
    return table


def find(bytes text, const int64_t[:, ::1] keys, const int64_t[:, ::1] words):
    """For each word the index of the first key with the same spelling, or -1."""
    cdef int64_t[::1] table = hash_table(text, &keys[0, 0], len(keys), 2 * len(keys))
    cdef int64_t[::1] found = np.empty(words.shape[0], np.int64)
    cdef Py_ssize_t k
    for k in range(words.shape[0]):
        found[k] = slot(text, &keys[0, 0], &table[0], len(table) - 1, &words[k, 0])[0]
    return np.asarray(found)


def numbers(bytes text, const int64_t[:, ::1] words):
    """The value of each word, or NaN if it is no number. Fortran's 1D3 is one."""
    cdef const char* data = text
    cdef double[::1] values = np.full(words.shape[0], NAN)
    cdef char[LONGEST_NUMBER + 1] digits
    cdef Py_ssize_t i, k, size
    for k in range(words.shape[0]):
        size = words[k, 1] - words[k, 0]
        if size > LONGEST_NUMBER:
            continue
        for i in range(size):
            digits[i] = data[words[k, 0] + i]
            if digits[i] == c"d" or digits[i] == c"D":
                digits[i] = c"e"
        digits[size] = 0
        try:
            values[k] = PyOS_string_to_double(digits, NULL, NULL)
        except ValueError:
            pass
    return np.asarray(values)


def strings(bytes text, const int64_t[:, ::1] words):
    """The words as a list of str."""
    cdef const char* data = text
    cdef Py_ssize_t k
    return [data[words[k, 0] : words[k, 1]].decode("utf-8", "replace") for k in range(len(words))]
