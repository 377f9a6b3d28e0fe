"""Decode the numeric, sparse and character arrays of a MATLAB file of version 5 to 7.

SciPy's loadmat trusts the type codes and sizes in a file, and a damaged one can crash the process.
"""

import struct
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from math import prod
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from sparseqp.model.errors import InputError

HEADER_SIZE = 128
HEAD_SIZE = 1024  # holds an array's flags, shape and name
MAX_VARIABLES = 10_000
NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
NUMBER_TYPES |= {12: "i8", 13: "u8", 16: "u1", 17: "u2", 18: "u4"}
ARRAY, COMPRESSED, UTF8 = 14, 15, 16  # types of element
CHARACTERS, SPARSE, LAST_NUMERIC = 4, 5, 15  # classes of array
COMPLEX = 0x800


class Variable(NamedTuple):
    """What the head of an array says about it, and the way to the rest."""

    shape: tuple[int, ...]
    size: int  # in bytes, unpacked
    load: Callable[[], Any]  # an array, a sparse array, a list of lines, or None if it is other


def variables(data: bytes) -> dict[str, Variable]:
    """Each variable by name. Only its head is unpacked, so that it can be refused cheaply."""
    if data.startswith(b"MATLAB 7.3"):
        raise InputError("version 7.3 files are not read; save it with save(..., '-v7')")
    order = "<" if data[HEADER_SIZE - 2 : HEADER_SIZE] == b"IM" else ">"
    found = {}
    with _damage_reported():
        for count, (kind, body) in enumerate(_elements(memoryview(data)[HEADER_SIZE:], order)):
            if count == MAX_VARIABLES:
                raise InputError(f"it has more than {count:,} variables; save the problem alone")
            head, size, packed = body, len(body), kind == COMPRESSED
            if packed:
                start = zlib.decompressobj().decompress(body[: 8 * HEAD_SIZE], HEAD_SIZE)
                (kind, size), head = struct.unpack_from(f"{order}II", start), memoryview(start)[8:]
            if kind != ARRAY:
                raise ValueError(f"it has an element of type {kind}")
            _, (_, shape), (_, name) = islice(_elements(head, order), 3)
            found[bytes(name).decode("latin-1")] = Variable(
                tuple(np.frombuffer(shape[: len(shape) // 4 * 4], f"{order}u4")[:32].tolist()),
                size,
                partial(_load, body, size if packed else None, order),
            )
    return found


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, OverflowError, struct.error, zlib.error) as error:
        raise InputError(f"it is cut off or damaged ({error}); copy or save it again") from None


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


def _load(body: memoryview, unpacked_size: int | None, order: str) -> Any:
    with _damage_reported():
        if unpacked_size is not None:
            stream = zlib.decompressobj()
            data = stream.decompress(body, unpacked_size + 16)  # with its tag and padding
            if not stream.eof:
                raise ValueError("an array does not have its stated size")
            ((_, body),) = _elements(memoryview(data), order)
        return _array(list(islice(_elements(body, order), 6)), order)


def _array(parts: list[tuple[int, memoryview]], order: str) -> Any:
    def numbers(part: int) -> Any:
        return np.frombuffer(parts[part][1], order + NUMBER_TYPES[parts[part][0]])

    flags, name = int(numbers(0)[0]), bytes(parts[2][1]).decode("latin-1")
    kind = flags & 0xFF
    if flags & COMPLEX or not CHARACTERS <= kind <= LAST_NUMERIC:
        return None
    shape = tuple(numbers(1).tolist())
    if kind == SPARSE:
        starts = numbers(4).astype(np.int64)
        count, columns = starts[-1], np.arange(len(starts) - 1)
        if len(columns) != shape[1] or starts[0] != 0 or count > len(numbers(3)):
            raise ValueError(f"the columns of {name!r} do not add up")
        if (np.diff(starts) < 0).any():
            raise ValueError(f"the columns of {name!r} are out of order")
        where = numbers(3)[:count].astype(np.int64), columns.repeat(np.diff(starts))
        return sp.coo_array((numbers(5)[:count].astype(float), where), shape=shape)
    if kind != CHARACTERS:
        return numbers(3).reshape(shape, order="F")
    text = bytes(parts[3][1]).decode() if parts[3][0] == UTF8 else "".join(map(chr, numbers(3)))
    lines = min(shape[0], prod(shape), len(text))
    return [text[line::lines].rstrip(" \0") for line in range(lines)]
