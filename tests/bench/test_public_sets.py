"""Every public problem that takes under a second, through the commands that users run."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from sparseqp.bench import sets
from sparseqp.cli import main

SCRIPT = Path(__file__).parents[2] / "scripts" / "solve_maros_meszaros.py"
# These may end without a verdict. No problem may end with a wrong or unproved one.
MAY_BE_UNSOLVED = {
    "maros_meszaros": {"LISWET7", "LISWET8"},
    "netlib": {"greenbea"},
    "netlib_infeasible": {"gran"},
}


def need(name, public_data):
    if not (public_data / name).is_dir():
        pytest.skip(f"run sparseqp fetch {name}")


@pytest.mark.parametrize("name", sets.public_names())
def test_quick_problems(name, public_data, capsys):
    need(name, public_data)
    assert main(["bench", name, "--quick", "--json"]) in (0, 1)
    results = json.loads(capsys.readouterr().out)["results"]
    excused = {(problem, "unsolved") for problem in MAY_BE_UNSOLVED.get(name, ())}
    failed = [r for r in results if r["outcome"] != "pass"]
    assert [r for r in failed if (r["name"], r["outcome"]) not in excused] == []


def test_the_script(public_data):
    need("maros_meszaros", public_data)
    done = subprocess.run(
        [sys.executable, SCRIPT, "QAFIRO", "HS2?"], capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert "-1.5907818e+00" in done.stdout
    assert "2 of 2 solved" in done.stdout
