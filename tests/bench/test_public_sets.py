"""Every public problem that takes under a second, through the commands that users run."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from sparseqp.bench import sets
from sparseqp.cli import main

SCRIPT = Path(__file__).parents[2] / "scripts" / "solve_maros_meszaros.py"


def need(name, public_data):
    if not sets.folder_of(sets.load(name), str(public_data)).is_dir():
        pytest.skip(f"run sparseqp fetch {name}")


@pytest.mark.parametrize(
    "name", [name for name in sets.public_names() if any(c.quick for c in sets.load(name).cases)]
)
def test_quick_problems(name, public_data, capsys):
    need(name, public_data)
    code = main(["bench", name, "--quick", "--json"])
    results = json.loads(capsys.readouterr().out)["results"]
    assert [record for record in results if record["outcome"] != "pass"] == []
    assert code == 0


def test_the_script(public_data):
    need("maros_meszaros", public_data)
    done = subprocess.run(
        [sys.executable, SCRIPT, "QAFIRO", "HS2?"], capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert "-1.5907818e+00" in done.stdout
    assert "2 of 2 solved" in done.stdout
