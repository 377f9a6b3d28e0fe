from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcmp


cdef inline int64_t* slot(
    const char* data, const int64_t* keys, int64_t* table, uint64_t mask, const int64_t* word
) noexcept nogil:
    """The place in an open-addressed table that holds a word's key, or -1 if it has none."""
    cdef uint64_t code = 14695981039346656037ULL  # the FNV-1a hash
    cdef int64_t i, size = word[1] - word[0]
    cdef const int64_t* key
    for i in range(word[0], word[1]):
        code = (code ^ <unsigned char> data[i]) * 1099511628211ULL
    code = (code ^ (code >> 32)) & mask
    while table[code] >= 0:
        key = keys + 2 * table[code]
        if key[1] - key[0] == size and memcmp(data + key[0], data + word[0], size) == 0:
            break
        code = (code + 1) & mask
    return table + code


cdef int64_t[::1] hash_table(const char* data, const int64_t* keys, int64_t count, int64_t room)
