"""The sections that hold the quadratic part of the objective."""

import numpy as np
import scipy.sparse as sp

from sparseqp.io.contents import ONLY_LINEAR
from sparseqp.io.mps.limits import column_positions
from sparseqp.io.mps.sections import QUADRATIC, Section, Sections
from sparseqp.io.words import Words
from sparseqp.model.arrays import Matrix

MIRROR_TOLERANCE = 1e-9  # relative; two triangles printed from one matrix agree to this


def quadratic_only_columns(sections: Sections, columns: Words) -> Words:
    """The variables that COLUMNS lacks because they have no linear term, as Pyomo writes them.

    Their squares tell them from misspelt names: without one, a product could not be convex.
    """
    squared = columns[:0]
    for section in sections.all(*QUADRATIC):
        first, second = section.body.word(0), section.body.word(1)
        new = first.find(columns) < 0
        first, second = first[new], second[new]
        squared += first[first.find(first) == second.find(first)]
    squared, bounds = squared.distinct()[0], sections.lines("BOUNDS")
    squared.note(
        squared.find(bounds.word(1) + bounds.word(2)) < 0,
        "{} is neither in COLUMNS nor in BOUNDS, and is read as a new variable",
    )
    return squared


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
    names.note(
        (i != j) & (entry != 0) & (section.kind != "QMATRIX"),
        f"{section.kind} lists both triangles, as for {{}}, and is read as the whole matrix; "
        "HiGHS adds the two, so write QMATRIX, or one triangle",
    )
    return listed + (listed.T - listed) / 2
