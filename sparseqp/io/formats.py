"""Read and write problems. Each format is imported when it is first used."""

from __future__ import annotations

import re
from collections.abc import Collection
from typing import TYPE_CHECKING

import numpy as np

from sparseqp.io.output import check_output, write_bytes, write_text
from sparseqp.io.text import LONGEST_PREAMBLE, FilePath, as_utf8, is_mat, plain_name, read_bytes
from sparseqp.model.errors import InputError
from sparseqp.model.problem import Problem

if TYPE_CHECKING:
    from sparseqp.io.contents import Model

LP_OPENING = re.compile(
    rb"(\s++|\\.*+)*+((min|max)(imi[sz]e|imum)?|subject[ \t]+to|s\.?t\.?)[\s:\\]", re.IGNORECASE
)


def read(path: FilePath, relax: bool = False) -> Problem:
    """Read a problem from an MPS, QPS, SIF, LP or .mat file.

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
    data = read_bytes(path)
    if is_mat(data):
        from sparseqp.io.contents import Model
        from sparseqp.io.mat import read_mat

        return Model(read_mat(data, str(path)), np.empty(0, int))
    text = as_utf8(data, path)
    if _is_lp(text, path):
        from sparseqp.io.lp.reader import read_lp

        return read_lp(text, str(path), relax, allow_binary)
    from sparseqp.io.mps.reader import read_mps

    return read_mps(text, str(path), relax, allow_binary)


def _is_lp(text: bytes, path: FilePath) -> bool:
    """The name counts only where the text opens as neither format, to choose the error."""
    if LP_OPENING.match(text, 0, LONGEST_PREAMBLE):
        return True
    from sparseqp.io.mps.sections import opens_as_mps

    named = plain_name(path).suffix.lower() == ".lp"
    return named and bool(text.strip()) and not opens_as_mps(text)


def write(problem: Problem, path: FilePath) -> None:
    """Write a problem so that `read` gives back the same numbers, bit for bit.

    Parameters
    ----------
    problem : Problem
    path : str or path
        Ends in .mps, .qps, .lp or .mat, and then optionally in .gz, .bz2 or .xz. A file that is
        there already is replaced only once the new one is complete.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write(Problem(q=[0.1, 2], lb=0), f"{folder}/tiny.mps.gz")
    ...     read(f"{folder}/tiny.mps.gz").q.tolist()
    [0.1, 2.0]
    """
    write_model(problem, path)


def write_model(problem: Problem, path: FilePath, binary: Collection[int] = ()) -> None:
    """`write`, with some variables marked as 0-1."""
    if not isinstance(problem, Problem):
        raise InputError(f"write takes a Problem and then a path, not a {type(problem).__name__}")
    check_output(path)
    suffix = plain_name(path).suffix.lower()
    if suffix == ".mat":
        from sparseqp.io.mat import mat_bytes

        if len(binary):
            raise InputError(f"{path} cannot mark 0-1 variables; write .qps, or use --relax")
        write_bytes(path, mat_bytes(problem))
    elif suffix == ".lp":
        from sparseqp.io.lp.writer import lp_text

        write_text(path, lp_text(problem, binary))
    elif suffix in (".mps", ".qps", ".sif", ".txt", ""):
        from sparseqp.io.mps.writer import mps_text

        write_text(path, mps_text(problem, binary))
    else:
        raise InputError(
            f"cannot tell the format of {path}; end its name in .mps, .qps, .lp or .mat"
        )
