import errno
import gzip
import os

import numpy as np
import pytest

from sparseqp import InputError, Status
from sparseqp.io.output import atomic_write, check_output, csv_text, jsonable, write_text


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "out"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_write(path) as file:
        file.write("new")
        raise KeyboardInterrupt
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_links_and_permissions_are_kept(tmp_path):
    path, link = tmp_path / "out", tmp_path / "link"
    path.touch(mode=0o600)
    link.symlink_to(path)
    write_text(link, "new")
    assert link.is_symlink()
    assert path.read_text() == "new"
    assert path.stat().st_mode & 0o777 == 0o600


def test_the_suffix_chooses_compression(tmp_path):
    write_text(tmp_path / "out.gz", "é")
    assert gzip.decompress((tmp_path / "out.gz").read_bytes()) == "é".encode()


def test_unusable_outputs(tmp_path):
    source = tmp_path / "in"
    source.touch()
    (tmp_path / "alias").hardlink_to(source)
    for path, message in [("alias", "also an input"), (".", "a folder"), ("a/b", "does not exist")]:
        with pytest.raises(InputError, match=message):
            check_output(tmp_path / path, [source])


def test_formulas_stay_text():
    assert [csv_text(name) for name in ["=1+1", " @x", "a=b"]] == ["'=1+1", "' @x", "a=b"]


def test_jsonable():
    data = {"s": Status.OPTIMAL, "x": np.array([1.0, np.inf]), "n": (np.int32(2), np.nan, True)}
    assert jsonable(data) == {"s": "optimal", "x": [1.0, None], "n": [2, None, True]}


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EFBIG, errno.EACCES])
@pytest.mark.parametrize("step", ["fsync", "replace"])
def test_a_failed_write_names_its_file(tmp_path, monkeypatch, step, code):
    def fail(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(os, step, fail)
    with pytest.raises(InputError, match=r"cannot write .*out\.mps: \w") as caught:
        write_text(tmp_path / "out.mps", "new")
    assert isinstance(caught.value, OSError)
    assert caught.value.errno == code
    assert list(tmp_path.iterdir()) == []


def test_an_error_of_the_source_is_not_blamed_on_the_file(tmp_path):
    with pytest.raises(ConnectionResetError), atomic_write(tmp_path / "out"):
        raise OSError(errno.ECONNRESET, "reset")
