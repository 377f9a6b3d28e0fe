"""The compiled word kernels against plain Python."""

import numpy as np
import pytest

from sparseqp.io import _words
from sparseqp.io.text import parse_number


@pytest.mark.parametrize("seed", range(10))
def test_split_and_find_agree_with_python(seed):
    text = "".join(np.random.default_rng(seed).choice(list("abé*  \t\n"), 400))
    lines = [line.split() for line in text.split("\n") if line.strip() and line[0] != "*"]
    words = [word for line in lines for word in line]
    spans, first = _words.split(text.encode(), False)
    assert _words.strings(text.encode(), spans) == words
    assert np.diff(first).tolist() == [len(line) for line in lines]
    keys = words[:16]
    expected = [keys.index(word) if word in keys else -1 for word in words]
    assert _words.find(text.encode(), spans[:16], spans).tolist() == expected


def test_fixed_format_joins_names_and_drops_card_numbers():
    text = (
        " UP é é é  é  A B                1.5   C D                  2".ljust(72) + "17"
    ).encode()
    spans, _ = _words.split(text, True)
    assert _words.strings(text, spans) == ["UP", "é é é  é", "A B", "1.5", "C D", "2"]


def test_numbers_agree_with_python():
    good = "1 -.5 +2. 1e-3 1.5D+2 2d0 0.1 5e-324 1e999 -Infinity inf 9007199254740993"
    bad = "nan 1_000 0x10 1,5 1e e1 . - 1.2.3 1e5x \u0661 " + "1" * 500
    text = f"{good} {bad}".encode()
    expected = [*map(parse_number, good.split()), *[np.nan] * len(bad.split())]
    np.testing.assert_array_equal(_words.numbers(text, _words.split(text, False)[0]), expected)
