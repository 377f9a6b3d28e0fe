"""Read and write problems. Each format is imported when it is first used."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from sparseqp.io.text import FilePath, as_utf8, read_bytes
from sparseqp.model.problem import Problem

if TYPE_CHECKING:
    from sparseqp.io.mps.reader import Model


def read(path: FilePath, relax: bool = False) -> Problem:
    """Read a problem from an MPS, QPS, SIF or .mat file.

    The format, the compression (gzip, bzip2, xz) and the encoding are told from the contents.

    Parameters
    ----------
    path : str or path
    relax : bool
        Read integer and semi-continuous variables as continuous ones, and do not refuse them.

    Raises
    ------
    InputError
        If the file is missing, cut off or malformed, or holds another kind of problem.

    Examples
    --------
    >>> read("datasets/examples/portfolio.qps").column_names[:2]
    ('CASH', 'BONDS')
    """
    return read_model(path, relax, allow_binary=False).problem


def read_model(path: FilePath, relax: bool = False, allow_binary: bool = True) -> Model:
    """`read`, for a caller that can deal with 0-1 variables."""
    from sparseqp.io.mps.reader import Model, read_mps

    data = read_bytes(path)
    if _is_mat(data):
        from sparseqp.io.mat import read_mat

        return Model(read_mat(data, str(path)), np.empty(0, int))
    return read_mps(as_utf8(data, path), str(path), relax, allow_binary)


def _is_mat(data: bytes) -> bool:
    return data.startswith(b"MATLAB") or data[124:128] in (b"\0\1IM", b"\1\0MI")
