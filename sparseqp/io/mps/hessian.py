"""The sections that hold the quadratic part of the objective."""

import numpy as np
import scipy.sparse as sp

from sparseqp.io.mps.limits import column_positions
from sparseqp.io.mps.sections import ONLY_LINEAR, QUADRATIC, Section, Sections
from sparseqp.io.mps.words import Words
from sparseqp.model.arrays import Matrix

MIRROR_TOLERANCE = 1e-9  # relative; two triangles printed from one matrix agree to this


def read_hessian(sections: Sections, columns: Words, objective: Words) -> Matrix | None:
    """The full symmetric P: the sum of all quadratic sections."""
    P = None
    for section in sections.all(*QUADRATIC):
        if section.kind == "QSECTION" and section.heading.count[0] == 2:
            row = section.heading.word(1)
            row.refuse(
                row.find(objective) < 0,
                f"QSECTION makes row {{}} a quadratic constraint; {ONLY_LINEAR}",
            )
        if len(section.body):
            part = _symmetric_part(section, columns)
            P = part if P is None else P + part
    return P


def _symmetric_part(section: Section, columns: Words) -> Matrix:
    lines = section.body.expect((3, 5), "COLUMN COLUMN VALUE", columns)
    line, names, words = lines.pairs(1)
    i, j = column_positions(lines.word(0), columns)[line], column_positions(names, columns)
    listed = sp.csc_array((words.numbers(finite=True), (i, j)), shape=(len(columns),) * 2)
    entry, mirror = listed[i, j], listed[j, i]
    # Some writers put both triangles under QUADOBJ. Then every entry has its mirror image.
    if section.kind != "QMATRIX" and ((mirror == 0) & (entry != 0)).any():
        return listed + (listed - sp.diags_array(listed.diagonal())).T
    names.refuse(
        ~np.isclose(entry, mirror, rtol=MIRROR_TOLERANCE, atol=0),
        "the entry for {} differs from its mirror image, so the matrix is not symmetric; "
        "list two equal triangles under QMATRIX, or one under QUADOBJ",
    )
    return listed + (listed.T - listed) / 2
