"""From TNTP files to the summary, the tables and the map; and the published equilibria."""

import csv
import json

import pytest
from pytest import approx

from sparseqp import flow
from sparseqp.bench import sets
from sparseqp.cli import main

# With a toll factor of 0.5 the roads take 4 + load and 6 + load / 2, and a third is closed.
NET = """<NUMBER OF NODES> 2
<NUMBER OF LINKS> 3
1 2 2 1 2 1 1 0 4 1;
1 2 3 1 6 0.25 1 0 0 1;
1 2 0 1 1 0.15 4 0 0 1;
"""


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "n_net.tntp").write_text(NET)
    (tmp_path / "n_trips.tntp").write_text("Origin 1\n2 : 11;\n")

    def run(flags):
        code = main(["flow", "n_net.tntp", "--toll-factor", "0.5", *flags.split()])
        return code, capsys.readouterr().out

    return run


def test_summary_and_json(command):
    code, text = command("")
    assert (code, "--objective equilibrium" in text) == (1, True)
    code, text = command("--objective equilibrium")
    assert (code, "total time 99" in " ".join(text.split())) == (0, True)
    printed = json.loads(command("--objective system-optimum --json")[1])
    assert printed["arc_flow"] == approx([13 / 3, 20 / 3, 0])
    assert printed["arc_time"][:2] == approx([25 / 3, 28 / 3])


def test_tables_have_times(command, tmp_path):
    def times(table):
        rows = csv.DictReader((tmp_path / table).read_text().splitlines())
        return [float(row["time"]) if row["time"] else None for row in rows]

    command("--objective equilibrium --write-arcs a --write-demands d --write-paths p")
    assert times("a") == approx([9, 9, None])
    assert times("d") + times("p") == approx([9, 9, 9])


def test_the_map_is_coloured_by_delay(command, tmp_path):
    pytest.importorskip("matplotlib")
    result = flow.solve(flow.read("n_net.tntp", toll_factor=0.5), "equilibrium")
    axes, bar = result.plot().axes
    shades = [lines.get_array() for lines in axes.collections if lines.get_array() is not None]
    assert sorted(shade for part in shades for shade in part) == approx([300 / 9, 500 / 9])
    assert "delay" in bar.get_ylabel()
    command("--objective system-optimum --plot map.svg")
    assert (tmp_path / "map.svg").stat().st_size


def test_bottlenecks_are_in_order_of_the_time_lost():
    network = flow.Network([0, 1], [1, 2], 1, [1, 5], [(0, 2, 10)], delay=[1, 4], power=1)
    assert [at.arcs for at in flow.solve(network, "equilibrium").bottlenecks()] == [(0,), (1,)]


@pytest.mark.parametrize("name", ["SiouxFalls", "Anaheim", "Barcelona", "Winnipeg"])
def test_published_equilibria(name, public_data):
    case = sets.load("traffic").select([name]).cases[0]
    if not (path := public_data / "tntp" / case.files[0].name).exists():
        pytest.skip("run sparseqp fetch traffic")
    result = flow.solve(flow.read(path), **case.flow)
    assert (result.status, result.objective) == ("optimal", approx(case.objective, rel=1e-12))
