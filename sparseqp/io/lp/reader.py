"""Read a problem from text in the LP format."""

import re
import warnings

import numpy as np
import scipy.sparse as sp

from sparseqp.io.contents import Model
from sparseqp.io.lp._statements import Statements
from sparseqp.io.lp.keywords import LOWER_HALF, UPPER_HALF
from sparseqp.io.lp.names import column_names, row_names
from sparseqp.io.words import Source
from sparseqp.model.arrays import Matrix
from sparseqp.model.errors import InputError
from sparseqp.model.problem import Problem

_PROBLEM_NAME = re.compile(rb"\n\\ ?Problem name: *(.*)")


def read_lp(text: bytes, path: str, relax: bool, allow_binary: bool) -> Model:
    source = Source(text, path)
    said = Statements(source)
    columns = column_names(said.columns)
    binary = said.bounds.binary(said.columns, relax, allow_binary)
    rows = row_names(said.labels, said.labelled, len(said.l))
    if halves := _halves(rows):
        for i in said.join(halves):
            rows[i], rows[i + 1] = rows[i].removesuffix(LOWER_HALF), ""
        rows = list(filter(None, rows))
    title = _PROBLEM_NAME.search(b"\n" + text[:1000])
    try:
        problem = Problem(
            _hessian(said),
            said.q if said.sign > 0 else 0.0 - said.q,
            said.matrix(),
            said.l,
            said.u,
            *said.bounds.relaxed(said.columns),
            offset=said.sign * said.constant + 0.0,
            name=title[1].decode(errors="replace").strip() if title else "",
            row_names=rows,
            column_names=columns,
            objective_sign=said.sign,
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    for note in source.notes:
        warnings.warn(note, stacklevel=4)
    return Model(problem, binary)


def _hessian(said: Statements) -> Matrix | None:
    """The text's ``[ c x * y ] / 2`` is half of c on either side of the diagonal."""
    if not said.factors:
        return None
    factors, n = np.array(said.factors), len(said.q)
    partners = factors.reshape(-1, 2)[:, ::-1].ravel()
    return sp.csc_array((said.sign * np.array(said.products) / 2, (factors, partners)), (n, n))


def _halves(names: list[str]) -> list[int]:
    """The first of each two rows that are named as the writer names the halves of a range."""
    if LOWER_HALF not in "".join(names):
        return []
    stems, taken = [name.removesuffix(LOWER_HALF) for name in names[:-1]], {"", *names}
    return [
        i for i, stem in enumerate(stems) if stem not in taken and names[i + 1] == stem + UPPER_HALF
    ]
