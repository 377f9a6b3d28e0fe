"""Small files that unpack to a great deal are refused early, and honest ones are read."""

import bz2
import gzip
import io
import lzma
import tracemalloc
from functools import partial

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.io import savemat

import sparseqp
from sparseqp.io.text import read_text

HEAD = b"NAME\nROWS\n N cost\n"
compressions = pytest.mark.parametrize(
    "compress", [gzip.compress, bz2.compress, partial(lzma.compress, preset=1)]
)


def peak_of_refusal(path, message, read=sparseqp.read):
    tracemalloc.start()
    try:
        with pytest.raises(sparseqp.InputError, match=f"{path.name}.*{message}"):
            read(path)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@compressions
@pytest.mark.parametrize(
    "unit",
    [b" L r\n", b" x r 1\r", b"* note\n", b"\n", b"x ", b"x" * 50_000 + b"\n", b" L r\n G s\n"],
    ids=["rows", "columns", "comments", "blanks", "endless", "long", "alternating"],
)
def test_a_gigabyte_of_repeats_is_refused_at_its_start(tmp_path, compress, unit):
    path = tmp_path / "model"
    path.write_bytes(compress(HEAD) + compress(unit * (2**18 // len(unit))) * 4000)
    assert peak_of_refusal(path, "(over and over|line longer)") < 60e6


def test_repeats_after_an_honest_start_are_refused_by_the_reader_of_all_text(tmp_path):
    path = tmp_path / "network"
    arcs = "".join(f"a {k} {k + 1} 0 9 1\n" for k in range(100_000)).encode()
    path.write_bytes(gzip.compress(arcs, 1) + gzip.compress(b"a 1 2 0 9 1\n" * 10**5) * 1000)
    assert peak_of_refusal(path, "over and over, such as 'a 1 2 0 9 1'", read_text) < 60e6


def test_a_table_of_zeros_is_read(tmp_path):
    text = "".join(f"Origin {k}\n" + "1 : 0.0;\n" * 400 for k in range(2000))
    (tmp_path / "trips").write_bytes(gzip.compress(text.encode()))
    assert read_text(tmp_path / "trips") == text


def test_repeated_headings(tmp_path):
    (tmp_path / "model").write_bytes(HEAD + b"ROWS\n" * 5000)
    peak_of_refusal(tmp_path / "model", "limit of 1000 sections")


def mat(**changes):
    stream = io.BytesIO()
    problem = {"P": [], "q": [1.0], "A": sp.csc_array([[1.0]]), "l": 0.0, "u": 1.0}
    savemat(stream, problem | changes, do_compression=True)
    return stream.getvalue()


@pytest.mark.parametrize("key", ["P", "q", "A", "l", "r", "row_names"])
def test_an_array_that_does_not_fit_is_not_unpacked(tmp_path, key):
    (tmp_path / "model").write_bytes(mat(**{key: np.zeros(20 * 10**6, np.uint8)}))
    assert peak_of_refusal(tmp_path / "model", "(too large|unpacks to more)") < 5e6


def test_an_array_that_is_no_part_of_the_problem_is_not_unpacked(tmp_path):
    data = bytearray(mat(other=np.zeros(10**6)))
    data[-20:] = b"\xff" * 20
    (tmp_path / "model").write_bytes(data)
    assert sparseqp.read(tmp_path / "model").q.tolist() == [1]


def test_endless_variables(tmp_path):
    (tmp_path / "model").write_bytes(gzip.compress(mat() + mat()[128:] * 2500))
    peak_of_refusal(tmp_path / "model", "more than 10,000 variables")
