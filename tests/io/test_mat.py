import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

from sparseqp import InputError, Problem, read, write
from tests.io.problems import PORTFOLIO, assert_same

DATA = {
    "P": sp.csc_array(2.0 * np.eye(2)),
    "q": np.array([1, 200], np.uint8),
    "r": 3,
    "A": sp.csc_array([[1.0, 1], [1, 0], [0, 1]]),
    "l": np.array([1, 0, -5], np.int16),
    "u": [1, 1e20, 4],
}


@pytest.fixture
def load(tmp_path):
    def load(**changes):
        kept = {key: value for key, value in (DATA | changes).items() if value is not None}
        scipy.io.savemat(tmp_path / "model.mat", kept)
        return read(tmp_path / "model.mat")

    return load


def test_identity_rows_are_bounds(load):
    expected = Problem(2 * np.eye(2), [1, 200], [[1, 1]], 1, 1, [0, -5], [np.inf, 4], offset=3)
    assert_same(load(), expected)


def test_other_rows_stay_rows(load):
    problem = load(A=np.ones((3, 2)), P=[], r=None)
    assert (problem.m, problem.P.nnz, problem.offset, problem.lb[0]) == (3, 0, 0, -np.inf)
    problem = load(lb=[7, 8])
    assert (problem.m, problem.lb.tolist()) == (3, [7, 8])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"l": None}, "it has no l"),
        ({"q": [1, np.nan]}, r"q\[1\] is nan"),
        ({"q": "text"}, "q must be an array of real numbers"),
        ({"u": [1, 2]}, "u has 2 entries"),
        ({"P": [[1, 1], [0, 1]]}, "one triangle"),
        ({"A": {"field": 1}}, "A must be"),
    ],
)
def test_faults(load, changes, message):
    with pytest.raises(InputError, match=f"model.mat: .*{message}"):
        load(**changes)


def test_version_7_3_names_the_cure(tmp_path):
    (tmp_path / "new.mat").write_bytes(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    with pytest.raises(InputError, match="-v7"):
        read(tmp_path / "new.mat")


def test_a_cut_off_file_is_an_error(tmp_path):
    path = tmp_path / "model.mat"
    write(read(PORTFOLIO), path)
    data = path.read_bytes()
    for size in range(len(data)):
        path.write_bytes(data[:size])
        with pytest.raises(InputError):
            read(path)


def test_mutated_files_are_read_or_refused(load, tmp_path):
    load()
    path, rng = tmp_path / "model.mat", np.random.default_rng(0)
    data, outcomes = path.read_bytes(), set()
    for place in range(128, len(data)):
        path.write_bytes(data[:place] + rng.bytes(1) + data[place + 1 :])
        try:
            outcomes.add(type(read(path)))
        except InputError:
            outcomes.add(InputError)
    assert outcomes == {Problem, InputError}
