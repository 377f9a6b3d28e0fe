import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from sparseqp import InputError, Problem, Result, Status
from sparseqp.io.solution import read_solution, write_solution
from sparseqp.model.result import Basis

SAMPLES = Path(__file__).parent / "samples"
PROBLEM = Problem(
    q=[1, 2], A=[[1, 1]], l=[0.1], lb=0, name="=tiny", column_names=["=a,b", "é"], row_names=["-r"]
)
RESULT = Result(
    status=Status.OPTIMAL, objective=0.1, x=np.r_[0.1, 0], y=np.r_[-1.0], z=np.r_[0, -1.0]
)
each_format = pytest.mark.parametrize("suffix", [".json", ".csv"])


def assert_same(solution, result):
    for key in ("status", "objective", "x", "y", "z", "ray"):
        np.testing.assert_array_equal(getattr(solution, key), getattr(result, key), err_msg=key)


@each_format
def test_round_trip_is_exact(tmp_path, suffix):
    result = replace(RESULT, x=np.r_[1 / 3, 1e-300], ray=np.r_[0.0, np.pi])
    write_solution(PROBLEM, result, tmp_path / f"s{suffix}.gz")
    assert_same(read_solution(PROBLEM, tmp_path / f"s{suffix}.gz"), result)


@each_format
def test_version_1_opens(suffix):
    assert_same(read_solution(PROBLEM, SAMPLES / f"solution_v1{suffix}"), RESULT)


@each_format
def test_entries_are_matched_by_name(suffix):
    swapped = Problem(q=[2, 1], A=[[1, 1]], column_names=["é", "=a,b"], row_names=["-r"])
    assert read_solution(swapped, SAMPLES / f"solution_v1{suffix}").x.tolist() == [0, 0.1]
    other = Problem(q=[2, 1], A=[[1, 1]], column_names=["é", "b"], row_names=["-r"])
    with pytest.raises(InputError, match=r"no variable 'b'.*another problem"):
        read_solution(other, SAMPLES / f"solution_v1{suffix}")


def test_json_is_strict(tmp_path):
    write_solution(PROBLEM, replace(RESULT, objective=np.inf), tmp_path / "s")
    assert json.loads((tmp_path / "s").read_text(), parse_constant=pytest.fail)["objective"] is None


def test_names_in_csv_stay_text(tmp_path):
    write_solution(PROBLEM, RESULT, tmp_path / "s.csv")
    names = [row[1] for row in csv.reader((tmp_path / "s.csv").read_text("utf-8").splitlines())]
    assert names[3:] == ["'=tiny", "'=a,b", "é", "'-r"]


def test_csv_saved_with_semicolons_decimal_commas_and_moved_columns(tmp_path):
    rows = csv.reader((SAMPLES / "solution_v1.csv").read_text("utf-8-sig").splitlines())
    text = "\r\n".join(";".join(row[::-1]).replace(".", ",") for row in rows)
    (tmp_path / "s.csv").write_bytes(text.encode("cp1252"))
    assert_same(read_solution(PROBLEM, tmp_path / "s.csv"), RESULT)


@pytest.mark.parametrize(
    ("suffix", "old", "new", "message"),
    [
        (".json", '"version": 1', '"version": 2', "version 2 .* upgrade"),
        (".csv", "solution,1", "solution,2", "version 2 .* upgrade"),
        (".json", "sparseqp-solution", "other", "not a solution file"),
        (".csv", "kind", "sort", "not a solution file"),
        (".json", "\n}", "", "cut off"),
        (".csv", "row,'-r,0.1,-1.0,", "", "cut off"),
        (".json", '"optimal"', "[]", "status must be one of"),
        (".json", '"y": [-1.0]', '"y": [1, 2]', "y has 2 entries"),
        (".json", '"y": [-1.0]', '"y": {}', "y must be an array"),
        (".csv", "é,0.0", "é,zero", "line 6: 'zero' is not a number"),
    ],
)
def test_faults(tmp_path, suffix, old, new, message):
    text = (SAMPLES / f"solution_v1{suffix}").read_text("utf-8")
    (tmp_path / "bad").write_text(text.replace(old, new), "utf-8")
    with pytest.raises(InputError, match=f"bad: .*{message}"):
        read_solution(PROBLEM, tmp_path / "bad")


@each_format
def test_a_basis_is_matched_by_name_and_older_files_have_none(tmp_path, suffix):
    basis = Basis(np.array(["basic", "lower"]), np.array(["lower"]))
    write_solution(PROBLEM, replace(RESULT, basis=basis, polished=True), tmp_path / f"s{suffix}")
    swapped = Problem(q=[2, 1], A=[[1, 1]], column_names=["é", "=a,b"], row_names=["-r"])
    solution = read_solution(swapped, tmp_path / f"s{suffix}")
    assert [part.tolist() for part in solution.basis] == [["lower", "basic"], ["lower"]]
    assert solution.polished is True
    write_solution(PROBLEM, RESULT, tmp_path / f"inner{suffix}")
    for path in tmp_path / f"inner{suffix}", SAMPLES / f"solution_v1{suffix}":
        solution = read_solution(PROBLEM, path)
        assert (solution.basis, solution.polished) == (None, False)


@each_format
@pytest.mark.parametrize(("rows", "message"), [(["middle"], "must be one of"), ([], "list")])
def test_a_damaged_basis_is_refused(tmp_path, suffix, rows, message):
    basis = Basis(np.array(["basic", "lower"]), np.array(rows))
    write_solution(PROBLEM, replace(RESULT, basis=basis), tmp_path / f"s{suffix}")
    with pytest.raises(InputError, match=message):
        read_solution(PROBLEM, tmp_path / f"s{suffix}")
