"""The LP format allows nearly anything in a name, so a slip in typing tends to become one.

For speed a pattern is searched for in all the names at once, each on a line of its own.
"""

import re
from unicodedata import is_normalized, normalize

import numpy as np

from sparseqp.io.spelling import distinct, unused
from sparseqp.io.words import Words

_ARITHMETIC = re.compile(r"\n(\([^)\n]*|nan)(?=\n)", re.IGNORECASE)
_SYMBOL = re.compile("[²³≤≥·÷\u00d7\u2010\u2011\u2013\u2014\u2217\u22c5\uff0b\uff0d]")
_FRAGMENT = re.compile(r"\([^)\n]++\n|/[\d.]++\n")  # as of x(t-1), and x/2
# A word inside brackets, a comment or a function, or before punctuation or a division.
_WRAPPED = re.compile(r"\n(?:[(|#%!]++|(?:abs|sqrt|exp|log)\()?(\w++)(?:[)|;,.]*+|/.*)(?=\n)")
_NO_LABEL = re.compile(r"\n([#%!]|//|bounds?\n)", re.IGNORECASE)


def column_names(columns: Words) -> list[str]:
    names = columns.strings()
    text = _lines(names)
    if found := _ARITHMETIC.search(text) or (not text.isascii() and _SYMBOL.search(text)):
        columns[[_line_of(found)]].refuse(
            True,
            "{} is no name; multiply out parentheses, and use finite numbers and + - * ^ <= >=",
        )
    if not is_normalized("NFC", text):
        plain = {name for name in names if is_normalized("NFC", name)}
        columns.refuse(
            np.array([name not in plain and normalize("NFC", name) in plain for name in names]),
            "{} looks like another name, but its accents are encoded differently; retype it",
        )
    if odd := [name for name in names if not name.isidentifier()]:
        text, plain = _lines(odd), set(names).difference(odd)
        slips = (found for found in _WRAPPED.finditer(text) if found[1] in plain)
        if found := _FRAGMENT.search(text) or next(slips, None):
            columns[[names.index(odd[_line_of(found)])]].note(
                True, "{} is read as the name of a variable; write a term like 0.5 x or 2 y(1)"
            )
    return names


def row_names(labels: Words, labelled: list[int], m: int) -> list[str]:
    """The name of each of m rows, given the labels and the rows that have them."""
    names = labels.strings()
    if found := _NO_LABEL.search(_lines(names)):
        labels[[_line_of(found)]].note(
            True,
            "{} is read as the label of a row; a comment starts with \\, and Bounds has no colon",
        )
    if len(set(names)) < len(names):
        repeated = labels.find(labels) != np.arange(len(names))
        labels.note(repeated, "a second row is called {}, and gets a number after its name")
        names = distinct(names)
    if len(names) == m:
        return names
    named, taken = dict(zip(labelled, names, strict=True)), set(names)
    return [named.get(i) or unused(f"r{i}", taken) for i in range(m)]


def _lines(names: list[str]) -> str:
    return "\n".join(["", *names, ""])


def _line_of(found: re.Match[str]) -> int:
    return found.string.count("\n", 1, found.start() + 1)
