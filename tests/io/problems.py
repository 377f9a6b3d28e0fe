"""Problems and comparisons that the tests of files share."""

import bz2
import gzip
import lzma
import re
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from sparseqp import Problem

EXAMPLES = Path(__file__).parents[2] / "datasets" / "examples"
CASES = Path(__file__).parent / "cases"
PORTFOLIO = EXAMPLES / "portfolio.qps"
PORTFOLIO_OPTIMUM = 96.58194038888882  # from HiGHS
SAVED_AS = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "tabs": lambda text: re.sub(" +", "\t", text),
    "no indent": lambda text: re.sub("\n +", "\n", text),
    "all indented": lambda text: text.replace("\n", "\n  "),
    "blank lines": lambda text: text.replace("\n", "\n \n\n"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
}


def assert_same(one, other, names=True):
    for key in ("P", "A"):
        assert getattr(one, key).shape == getattr(other, key).shape, key
        assert (getattr(one, key) != getattr(other, key)).nnz == 0, key
    labels = ("name", "row_names", "column_names") if names else ()
    for key in ("q", "l", "u", "lb", "ub", "offset", "objective_sign", *labels):
        np.testing.assert_array_equal(getattr(one, key), getattr(other, key), err_msg=key)


def random_problem(seed, decades=12):
    """Every kind of row and bound, with numbers that use all their digits."""
    rng = np.random.default_rng(seed)
    n, m = rng.integers(1, 15), rng.integers(1, 40)

    def numbers(*shape):
        return rng.normal(size=shape) * 10.0 ** rng.integers(-decades, decades + 1, shape)

    def limits(size):
        lower, upper = np.sort(numbers(2, size) if seed % 2 else rng.normal(size=(2, size)), axis=0)
        kind = rng.integers(8, size=size)
        lower[kind <= 1], upper[(kind == 1) | (kind == 2)] = -np.inf, np.inf
        upper[kind == 3] = lower[kind == 3]
        lower[(kind == 4) & (upper > 0)] = 0
        return lower, upper

    half = sp.csc_array(np.triu(numbers(n, n) * (rng.random((n, n)) < 0.3)))
    return Problem(
        half + half.T,
        numbers(n) * (rng.random(n) < 0.7),
        numbers(m, n) * (rng.random((m, n)) < 0.2),
        *limits(m),
        *limits(n),
        offset=rng.normal(),
        name=f"random {seed}",
        row_names=[f"row_é[{i}]" for i in range(m)],
        column_names=[f"x({j})" for j in range(n)],
        objective_sign=rng.choice([1, -1]),
    )
