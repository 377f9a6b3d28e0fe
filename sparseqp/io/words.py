"""Whole columns of a text at a time, with errors that still name the line."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sparseqp.io import _words
from sparseqp.model.arrays import Indices, Mask, Vector
from sparseqp.model.errors import InputError


@dataclass
class Source:
    """A text in UTF-8, and what reading it has turned up."""

    text: bytes
    path: str
    notes: list[str] = field(default_factory=list)  # on readings that other programs may not share
    failed_at: int = 0  # the line of the last error
    understood: bool = False  # every line has been read, so no other layout need be tried


@dataclass(slots=True)
class Words:
    """An array of words. In messages, ``{}`` stands for the word at fault."""

    source: Source
    spans: Indices

    def __len__(self) -> int:
        return len(self.spans)

    def __getitem__(self, which: Any) -> Words:
        return Words(self.source, self.spans[which])

    def __add__(self, other: Words) -> Words:
        return Words(self.source, np.concatenate([self.spans, other.spans]))

    def strings(self) -> list[str]:
        return _words.strings(self.source.text, self.spans)

    def start_with(self, letters: bytes) -> Mask:
        chosen = np.zeros(256, bool)
        chosen[list(letters)] = True
        return chosen[np.frombuffer(self.source.text, np.uint8)[self.spans[:, 0]]]

    def start_line(self) -> Mask:
        """Whether each word is at the very start of its line."""
        starts = self.spans[:, 0]
        return (starts == 0) | (np.frombuffer(self.source.text, np.uint8)[starts - 1] == ord("\n"))

    def find(self, keys: Words) -> Indices:
        """The position of each word among the keys, or -1."""
        return _words.find(self.source.text, keys.spans, self.spans)

    def distinct(self) -> tuple[Words, Indices]:
        """The different words in order of appearance, and the position of each word among them."""
        first = self.find(self)
        new = first == np.arange(len(self))
        return self[new], (new.cumsum() - 1)[first]

    def keywords(self, choices: Sequence[str]) -> Indices:
        """The position of each word, in either case, among the choices, or -1."""
        distinct, which = self.distinct()
        position = {choice: k for k, choice in enumerate(choices)}
        return np.array([position.get(word.upper(), -1) for word in distinct.strings()], int)[which]

    def numbers(self, finite: bool = False) -> Vector:
        values = _words.numbers(self.source.text, self.spans)
        self.refuse(np.isnan(values), "{} is not a number; write one like -2.5 or 1e-3")
        if finite:
            self.refuse(np.isinf(values), "{} is infinite; a coefficient must be a finite number")
        return values

    def refuse(self, faulty: Mask | bool, message: str) -> None:
        """Raise an InputError about the first faulty word, if there is one."""
        if len(self) and np.any(faulty):
            self.source.failed_at, text = self._about(faulty, message)
            raise InputError(text)

    def note(self, doubtful: Mask | bool, message: str) -> None:
        if len(self) and np.any(doubtful):
            self.source.notes.append(self._about(doubtful, message)[1])

    def _about(self, chosen: Mask | bool, message: str) -> tuple[int, str]:
        word = self[[np.argmax(chosen)]]
        line = self.source.text.count(b"\n", 0, int(word.spans[0, 0])) + 1
        message = message.replace("{}", repr(word.strings()[0][:60]))
        return line, f"{self.source.path}, line {line}: {message}"
