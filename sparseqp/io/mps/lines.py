"""The lines of an MPS file, all at a time."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from sparseqp.io import _words
from sparseqp.io.words import Source, Words
from sparseqp.model.arrays import Indices


@dataclass(frozen=True)
class Lines:
    """An array of lines, each a run of ``count`` words from ``first``."""

    words: Words
    first: Indices
    count: Indices

    @staticmethod
    def split(source: Source, fixed: bool) -> Lines:
        """The lines that are neither blank nor comments. In fixed format a name may hold blanks."""
        spans, starts = _words.split(source.text, fixed)
        return Lines(Words(source, spans), starts[:-1], np.diff(starts))

    def __len__(self) -> int:
        return len(self.first)

    def __getitem__(self, which: Any) -> Lines:
        return Lines(self.words, self.first[which], self.count[which])

    def __add__(self, other: Lines) -> Lines:
        return Lines(self.words, np.r_[self.first, other.first], np.r_[self.count, other.count])

    def word(self, position: int | Indices) -> Words:
        """One word of each line; the last, of a line that is too short."""
        return self.words[self.first + np.minimum(position, self.count - 1)]

    def line(self, index: int) -> Words:
        return self.words[self.first[index] : self.first[index] + self.count[index]]

    def expect(self, counts: Collection[int], form: str, names: Words) -> Lines:
        """The lines less their trailing comments, which must then have one of these lengths.

        From the third word on, one that starts with $ or * and is not a name starts a comment.
        """
        count = self.count.copy()
        for position in range(2, max(counts) + 1):
            longer = np.flatnonzero(count > position)
            marked = longer[self[longer].word(position).start_with(b"$*")]
            if len(marked):
                count[marked[self[marked].word(position).find(names) < 0]] = position
        wrong = ~np.isin(count, list(counts))
        self.word(0).refuse(
            wrong,
            f"the line that starts with {{}} should read {form}; "
            "a name may hold blanks only if every line keeps to the fixed columns",
        )
        return Lines(self.words, self.first, count)

    def pairs(self, start: int | Indices) -> tuple[Indices, Words, Words]:
        """The line, name and value of each (name, value) pair from position ``start`` on."""
        line = np.arange(len(self)).repeat((self.count - start) // 2)
        second = np.diff(line, prepend=-1) == 0
        name = (self.first + start)[line] + 2 * second
        return line, self.words[name], self.words[name + 1]
