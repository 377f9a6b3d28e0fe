"""Decode the numeric, sparse and character arrays of a MATLAB file of version 5 to 7.

SciPy's loadmat trusts the type codes and sizes in a file, and a damaged one can crash the process.
"""

import struct
import zlib
from collections.abc import Iterator
from math import prod
from typing import Any

import numpy as np
import scipy.sparse as sp

from sparseqp.io.text import size_limit
from sparseqp.model.errors import InputError

HEADER_SIZE = 128
NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
NUMBER_TYPES |= {12: "i8", 13: "u8", 16: "u1", 17: "u2", 18: "u4"}
ARRAY, COMPRESSED, UTF8 = 14, 15, 16  # types of element
CHARACTERS, SPARSE, LAST_NUMERIC = 4, 5, 15  # classes of array
COMPLEX = 0x800


def variables(data: bytes) -> dict[str, Any]:
    """Each variable by name: an array, a sparse array, a list of lines, or None if it is other."""
    if data.startswith(b"MATLAB 7.3"):
        raise InputError("version 7.3 files are not read; save it with save(..., '-v7')")
    order = "<" if data[HEADER_SIZE - 2 : HEADER_SIZE] == b"IM" else ">"
    room, found = size_limit(len(data)), {}
    try:
        for kind, body in _elements(memoryview(data)[HEADER_SIZE:], order):
            if kind == COMPRESSED:
                inflated = _inflate(body, room)
                room -= len(inflated)
                ((kind, body),) = _elements(inflated, order)
            if kind != ARRAY:
                raise ValueError(f"it has an element of type {kind}")
            name, value = _array(list(_elements(body, order)), order)
            found[name] = value
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, OverflowError, struct.error, zlib.error) as error:
        raise InputError(f"it is cut off or damaged ({error}); copy or save it again") from None
    return found


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """The type and contents of each element in a run of them."""
    position = 0
    while position < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, position)
        start = position + 8
        if kind >> 16:  # up to four bytes share their tag's space
            kind, size, start = kind & 0xFFFF, kind >> 16, position + 4
        position = start + size
        if position > len(data):
            raise ValueError("an array runs past the end")
        yield kind, data[start:position]
        if kind != COMPRESSED:
            position += -position % 8


def _inflate(body: memoryview, room: int) -> memoryview:
    stream = zlib.decompressobj()
    data = stream.decompress(body, room + 1)
    if len(data) > room:
        raise InputError("it unpacks to more than the limit for its size; save it with '-v6'")
    if not stream.eof:
        raise ValueError("an array ends early")
    return memoryview(data)


def _array(parts: list[tuple[int, memoryview]], order: str) -> tuple[str, Any]:
    def numbers(part: int) -> Any:
        return np.frombuffer(parts[part][1], order + NUMBER_TYPES[parts[part][0]])

    flags, name = int(numbers(0)[0]), bytes(parts[2][1]).decode("latin-1")
    kind = flags & 0xFF
    if flags & COMPLEX or not CHARACTERS <= kind <= LAST_NUMERIC:
        return name, None
    shape = tuple(numbers(1).tolist())
    if kind == SPARSE:
        starts = numbers(4).astype(np.int64)
        count, columns = starts[-1], np.arange(len(starts) - 1)
        if len(columns) != shape[1] or starts[0] != 0 or count > len(numbers(3)):
            raise ValueError(f"the columns of {name!r} do not add up")
        if (np.diff(starts) < 0).any():
            raise ValueError(f"the columns of {name!r} are out of order")
        where = numbers(3)[:count].astype(np.int64), columns.repeat(np.diff(starts))
        return name, sp.coo_array((numbers(5)[:count].astype(float), where), shape=shape)
    if kind != CHARACTERS:
        return name, numbers(3).reshape(shape, order="F")
    text = bytes(parts[3][1]).decode() if parts[3][0] == UTF8 else "".join(map(chr, numbers(3)))
    lines = min(shape[0], prod(shape), len(text))
    return name, [text[line::lines].rstrip(" \0") for line in range(lines)]
