"""The readers on public collections."""

import csv

import numpy as np
import pytest
import scipy.io

from sparseqp import InputError, read, solve, write
from sparseqp.io.matlab import variables
from tests.io.problems import assert_same

REFUSED = {"conic": "ordered sets", "spec_sections": "ordered sets", "warnings": "not in ROWS"}


def test_matlab_decoder_agrees_with_scipy(public_data):
    paths = sorted((public_data / "maros_meszaros").glob("[HD]*.mat"))
    assert paths
    for path in paths:
        ours = {name: stored.load() for name, stored in variables(path.read_bytes()).items()}
        theirs = scipy.io.loadmat(path)
        assert (ours["P"] != theirs["P"]).nnz == (ours["A"] != theirs["A"]).nnz == 0
        for key in "qrlu":
            np.testing.assert_array_equal(ours[key], theirs[key])


def test_dialects(public_data):
    folder = public_data / "mps_dialects"
    with (folder / "highs_answers.csv").open() as file:
        answers = {row["file"]: (row["status"], row["objective"]) for row in csv.DictReader(file)}
    answers["comment.mps"] = "optimal", -4  # as its first line says
    del answers["share2qp.mps"]  # HiGHS stops before the quadratic part
    for name, (status, objective) in answers.items():
        cause = REFUSED.get(name.removesuffix(".mps"), "--relax" if status == "integer" else None)
        if cause:
            with pytest.raises(InputError, match=rf"{name}, line \d+: .*{cause}"):
                read(folder / name)
        else:
            result = solve(read(folder / name))
            assert result.status == status, name
            if status == "optimal":
                assert result.objective == pytest.approx(float(objective), abs=1e-6), name


def test_quadratic_part_after_a_first_endata(public_data):
    with pytest.warns(UserWarning, match="both triangles"), pytest.warns(match="after ENDATA"):
        P = read(public_data / "mps_dialects" / "share2qp.mps").P
    assert (P.nnz, P[0, 0], np.count_nonzero(P.data == 6.27)) == (28, 8.849, 2)


# Numbers as names, blanks in names, no set names, ranges, a constant, and every bound type.
@pytest.mark.parametrize("name", ["DPKLO1", "QFORPLAN", "QGFRDXPN", "HS118", "HS21", "QRECIPE"])
def test_qps_file_has_the_optimum_of_its_twin_and_round_trips(public_data, tmp_path, name):
    problem = read(public_data / "maros_meszaros_qps" / f"{name}.QPS.gz")
    twin = read(public_data / "maros_meszaros" / f"{name}.mat")
    assert solve(problem).objective == pytest.approx(solve(twin).objective, rel=1e-6)
    write(problem, tmp_path / "copy.qps")
    assert_same(read(tmp_path / "copy.qps"), problem)


@pytest.mark.filterwarnings("ignore:the LP format needs")
def test_netlib_round_trips_through_the_lp_format(public_data, tmp_path):
    paths = sorted((public_data / "netlib").glob("*.mps*"))
    assert paths
    for path in paths:
        problem = read(path)
        write(problem, tmp_path / "copy.lp")
        assert_same(read(tmp_path / "copy.lp"), problem, names=False)
