"""Cut an MPS file into its sections."""

import re
from typing import NamedTuple

import numpy as np

from sparseqp.io.contents import ONLY_LINEAR
from sparseqp.io.mps.lines import Lines
from sparseqp.io.text import LONGEST_PREAMBLE
from sparseqp.io.words import Source, Words
from sparseqp.model.errors import InputError

# Each heading, and the section that it opens.
HEADINGS = {
    heading: headings[0]
    for headings in map(
        str.split,
        [
            "NAME",
            "OBJSENSE OBJSENS",
            "OBJNAME",
            "ROWS GROUPS CONSTRAINTS LAZYCONS",
            "COLUMNS VARIABLES",
            "RHS RHS' CONSTANTS",
            "RANGES",
            "BOUNDS",
            "QUADOBJ QUADS QUADRATIC HESSIAN",
            "QSECTION",
            "QMATRIX",
            "START OBJECT",  # SIF's START POINT and OBJECT BOUND, which are only hints
            "ENDATA",
        ],
    )
    for heading in headings
}
UNSUPPORTED = {
    "QCMATRIX": "quadratic constraints",
    "CSECTION": "cones",
    "SOS": "special ordered sets",
    "SETS": "special ordered sets",
    "INDICATORS": "indicator constraints",
    "USERCUTS": "user cuts",
    "GENCONS": "general constraints",
    "PWLOBJ": "a piecewise linear objective",
} | dict.fromkeys(["ELEMENT", "ELEMENTS", "GROUP"], "nonlinear SIF functions")
QUADRATIC = ("QUADOBJ", "QSECTION", "QMATRIX")
MAX_SECTIONS = 1000
_KEYWORDS = [*HEADINGS, *UNSUPPORTED]
_OPENING = re.compile(
    rb"^[ \t]*(NAME|ROWS|GROUPS|CONSTRAINTS|COLUMNS|VARIABLES)(?!\S)", re.I | re.M
)


class Section(NamedTuple):
    kind: str
    heading: Lines
    body: Lines

    @property
    def argument(self) -> Words:
        """The words after the heading, on its line or else on the next."""
        rest = self.heading.line(0)[1:]
        return rest if len(rest) or not len(self.body) else self.body.line(0)


class Sections:
    """The sections of a file that is complete and holds nothing unsupported."""

    def __init__(self, source: Source, fixed: bool) -> None:
        if not opens_as_mps(source.text):  # spares a large foreign file
            raise _not_mps(source)
        lines = Lines.split(source, fixed)
        self._nothing = lines[:0]
        found = _headings(lines)
        ends = [line for line, _ in found[1:]] + [len(lines)]
        self._sections = [
            Section(kind, lines[line : line + 1], lines[line + 1 : end])
            for (line, kind), end in zip(found, ends, strict=False)
        ]
        self._check_complete(lines)
        self._check_supported()
        preamble = lines[: found[0][0]].word(0)
        preamble.refuse(
            ~preamble.start_with(b"*#"), "{} comes before the first section; start a comment with *"
        )

    def all(self, *kinds: str) -> list[Section]:
        return [section for section in self._sections if section.kind in kinds]

    def lines(self, kind: str) -> Lines:
        """The lines of every section of one kind."""
        return sum((section.body for section in self.all(kind)), self._nothing)

    def choice(self, kind: str, what: str) -> Words | None:
        """The word that follows a heading such as OBJSENSE; None if there is no such heading."""
        chosen = None
        for section in self.all(kind):
            word, rest = section.argument[:1], section.argument[1:2]
            more = len(rest) > 0 and not rest.start_with(b"$*")[0]
            section.heading.word(0).refuse(more or not word, f"{{}} must be followed by {what}")
            chosen = chosen or word
            word.refuse(word.find(chosen) < 0, f"{{}} contradicts an earlier {kind}; keep one")
        return chosen

    def _check_complete(self, lines: Lines) -> None:
        if not self._sections:
            raise _not_mps(lines.words.source)
        if self._sections[-1].kind != "ENDATA":
            lines[-1:].word(0).refuse(
                True, "the file ends without ENDATA, so it may be cut off; copy or save it again"
            )
        for kind in ("ROWS", "COLUMNS"):
            if not self.all(kind):
                self._sections[-1].heading.word(0).refuse(True, f"add the missing {kind} section")

    def _check_supported(self) -> None:
        ended = False
        for kind, heading, body in self._sections:
            keyword = heading.word(0)
            if kind in UNSUPPORTED and len(body):
                keyword.refuse(True, f"section {{}} holds {UNSUPPORTED[kind]}; {ONLY_LINEAR}")
            # Some files add their quadratic part as a second document.
            keyword.refuse(
                ended and kind not in ("NAME", "ENDATA", *QUADRATIC),
                "section {} comes after ENDATA; keep one problem in a file, with ENDATA last",
            )
            keyword.note(
                ended and kind in QUADRATIC,
                "section {} comes after ENDATA and is read; HiGHS stops there, so move it up",
            )
            ended |= kind == "ENDATA"
            if kind == "ENDATA":
                body[:1].word(0).note(True, "{} comes after ENDATA, and is ignored")
            elif kind not in ("OBJSENSE", "OBJNAME", "NAME"):
                lone = body[body.count == 1].word(0)
                lone.refuse(lone.start_line(), "{} is not a known section; correct or remove it")
            else:
                extra = body[int(heading.count[0] == 1) :].word(0)
                extra.refuse(
                    True, f"{{}} is unexpected in {kind}; remove it (SIF parameters are not read)"
                )


def opens_as_mps(text: bytes) -> bool:
    return bool(_OPENING.search(text, 0, LONGEST_PREAMBLE))


def _not_mps(source: Source) -> InputError:
    what = "has no ROWS, Minimize or Maximize at its start" if source.text.strip() else "is empty"
    return InputError(f"{source.path} {what}; give a problem in MPS, QPS, LP or .mat format")


def _headings(lines: Lines) -> list[tuple[int, str]]:
    """The line and kind of each heading. Data need no indent, and names may spell a heading."""
    starts = lines.word(0)
    margin = starts.start_line()
    candidates = np.flatnonzero(margin | (lines.count <= 2) | (np.arange(len(lines)) == 0))
    keywords = starts[candidates].keywords(_KEYWORDS)
    found: list[tuple[int, str]] = []
    for line, keyword in zip(candidates[keywords >= 0], keywords[keywords >= 0], strict=True):
        kind = HEADINGS.get(_KEYWORDS[keyword], _KEYWORDS[keyword])
        rest = lines.line(line).strings()[1:]
        if kind == "NAME":
            is_heading = not found or found[-1][1] in ("ENDATA", "OBJSENSE", "OBJNAME")
        elif len(rest) == 1:
            is_heading = not rest[0].lstrip("+-.")[:1].isdigit() or kind in QUADRATIC
        else:
            is_heading = not rest or rest[0] in ("$", "*") or kind == "CSECTION"
        if is_heading:
            found.append((int(line), kind))
            if len(found) > MAX_SECTIONS:
                starts[[line]].refuse(True, f"{{}} goes over the limit of {MAX_SECTIONS} sections")
    return found
