"""Slips on the command line get one line of advice, and write nothing."""

import json
import shlex
import shutil

import pytest

from sparseqp.cli import main
from tests.io.problems import EXAMPLES


@pytest.fixture(autouse=True)
def examples(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("slove workshop.mps", "choose from"),
        ("--json solve workshop.mps", "the command comes first"),
        ("solve", "required: file"),
        ("solve workshop.mps --bogus", "see sparseqp solve --help"),
        ("solve workshop.mps --max-iter 1.5", "--max-iter"),
        ("solve workshop.mps --memory-limit lots", "500M"),
        ("solve workshop.mps --memory-limit 1.2.3G", "500M"),
        ("solve workshop.mps -o new/", "names a folder"),
        ("convert workshop.mps new/", "names a folder"),
        ("flow ''", "file is empty"),
        ("bench ''", "set is empty"),
        ("bench builtin --baseline ''", "baseline is empty"),
        ("flow freight_arcs.csv --write-arcs ''", "write-arcs is empty"),
        ("flow freight_arcs.csv --eps-rel -1 --write-lp new.mps", "eps_rel must be"),
        ("flow freight_arcs.csv --demand-scale nan --no-solve", "--demand-scale must be"),
    ],
)
def test_slip(line, advice, capsys, tmp_path):
    before = set(tmp_path.iterdir())
    assert main(shlex.split(line)) == 2
    out, err = capsys.readouterr()
    assert advice in err
    assert (out, err.count("\n"), set(tmp_path.iterdir())) == ("", 1, before)


def test_options_may_stand_between_names(capsys):
    assert main(["flow", "freight_arcs.csv", "--json", "freight_demands.csv"]) == 0
    assert json.loads(capsys.readouterr().out)["objective"] == pytest.approx(9370)


def test_a_name_may_start_with_a_dash():
    shutil.copy("workshop.mps", "-w.mps")
    assert main(["info", "--", "-w.mps"]) == 0


@pytest.mark.filterwarnings("default")
def test_a_solution_under_the_name_of_another_format_is_pointed_out(capsys):
    assert main(["solve", "workshop.mps", "-o", "plan.xlsx"]) == 0
    assert "plan.xlsx will hold the solution as JSON" in capsys.readouterr().err


@pytest.mark.filterwarnings("ignore:.*will hold the solution as JSON")
def test_a_solution_replaces_a_solution_but_not_a_model(capsys):
    assert main(["convert", "workshop.mps", "copy.lp"]) == 0
    assert main(["solve", "workshop.mps", "-o", "copy.lp"]) == 2
    assert "copy.lp holds something other than a solution" in capsys.readouterr().err
    assert [main(["solve", "copy.lp", "-o", "solution.mat"]) for _ in range(2)] == [0, 0]
