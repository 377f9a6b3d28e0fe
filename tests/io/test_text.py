import bz2
import gzip
import lzma

import pytest

from sparseqp import InputError
from sparseqp.io import text

SAMPLE = "NAME  café\nROWS\n"


@pytest.fixture
def read(tmp_path):
    def read(data):
        (tmp_path / "file").write_bytes(data)
        return text.read_text(tmp_path / "file")

    return read


@pytest.mark.parametrize("compress", [bytes, gzip.compress, bz2.compress, lzma.compress])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_compression_are_told_from_the_contents(read, encoding, compress):
    assert read(compress(SAMPLE.encode(encoding))) == SAMPLE


@pytest.mark.parametrize("ending", ["\r\n", "\r", "\r\r\n"])
def test_line_endings(read, ending):
    assert read(SAMPLE.replace("\n", ending).encode()) == SAMPLE


def test_lookalikes_become_plain_characters(read):
    assert read("x\u00a0\u22121\x1a".encode()) == "x -1"


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress])
def test_cut_off_archive(read, compress):
    with pytest.raises(InputError, match="cut off or damaged"):
        read(compress(SAMPLE.encode())[:-5])


def test_binary_file(read):
    with pytest.raises(InputError, match="not a text file"):
        read(b"PK\3\4\0\0 and so on")


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(InputError, match=r"absent\.mps: no such file"):
        text.read_text(tmp_path / "absent.mps")
    with pytest.raises(InputError, match="cannot read"):
        text.read_text(tmp_path)
    with pytest.raises(InputError, match="name of a file"):
        text.read_text(None)


def test_limits(read, monkeypatch):
    monkeypatch.setattr(text, "MAX_LINE", 100)
    monkeypatch.setattr(text, "ALWAYS_EXPANDED", 1000)
    assert len(read(b"a\n" + b"x" * 100 + b"\nb")) == 104
    with pytest.raises(InputError, match="line 2: longer than"):
        read(b"a\n" + b"x" * 101 + b"\nb")
    monkeypatch.setattr(text, "MAX_LINE", 10**6)
    with pytest.raises(InputError, match="unpacks to more than"):
        read(bz2.compress(b"\n" * 10**5))
    monkeypatch.setattr(text, "MAX_BYTES", 10)
    with pytest.raises(InputError, match="larger than the limit"):
        read(b"\n" * 11)


def test_numbers():
    words = ["1D3", "-.5e+1", "+2.", "-Infinity"]
    assert [text.parse_number(word) for word in words] == [1000, -5, 2, float("-inf")]
    for word in ["nan", "1_000", "1,5", "", "1e", "0x10"]:
        with pytest.raises(ValueError, match="not a number"):
            text.parse_number(word)
