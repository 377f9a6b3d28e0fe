import csv
import json
import shutil
from pathlib import Path

import pytest

import sparseqp
from sparseqp.cli import flow as command
from sparseqp.cli import main


@pytest.fixture
def freight(tmp_path):
    for path in (Path(__file__).parents[2] / "datasets" / "examples").glob("freight_*"):
        shutil.copy(path, tmp_path)
    return tmp_path / "freight_arcs.csv"


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_summary(freight, capsys):
    assert main(["flow", freight]) == 0
    out = capsys.readouterr().out
    assert "optimal" in out
    assert "Stonebridge->Crossing" in out.partition("bottleneck")[2]
    assert main(["flow", freight, "--demand-scale", 2]) == 1
    out = capsys.readouterr().out
    assert "of every demand fits" in out
    assert "to blame" in out


@pytest.mark.parametrize("flags", [["--verbose"], ["--method", "block"]])
def test_json_stands_alone_and_progress_goes_aside(freight, capsys, monkeypatch, flags):
    monkeypatch.setattr(command, "PROGRESS_EVERY", 0)
    assert main(["flow", freight, "--json", *flags]) == 0
    out, err = capsys.readouterr()
    answer = json.loads(out)
    assert (answer["status"], answer["objective"]) == ("optimal", pytest.approx(9370))
    assert len(answer["arc_flow"]) == 40
    assert "bound" in err


def test_the_tables_agree_and_the_lp_has_the_optimum(freight, tmp_path):
    out = {name: tmp_path / f"out.{name}" for name in ("arcs", "demands", "flows", "paths")}
    flags = [word for name, path in out.items() for word in (f"--write-{name}", path)]
    assert main(["flow", freight, *flags, "--write-lp", tmp_path / "lp.mps"]) == 0
    cost = {row["arc"]: float(row["cost"]) for row in rows(out["arcs"])}
    for table in ("arcs", "flows", "paths"):
        total = sum(
            float(row["flow"]) * cost[arc]
            for row in rows(out[table])
            for arc in row.get("arcs", row.get("arc")).split()
        )
        assert total == pytest.approx(9370)
    assert float(rows(out["demands"])[0]["routed"]) == pytest.approx(70)
    assert sparseqp.solve(sparseqp.read(tmp_path / "lp.mps")).objective == pytest.approx(9370)


def test_a_name_is_not_a_formula(freight, tmp_path):
    demands = tmp_path / "other.csv"
    demands.write_text("name,from,to,amount\n=1+1,Ashford,Bayview,1\n")
    assert main(["flow", freight, demands, "--write-demands", tmp_path / "out.csv"]) == 0
    assert rows(tmp_path / "out.csv")[0]["name"] == "'=1+1"


def test_plot_without_coordinates(freight, tmp_path):
    pytest.importorskip("matplotlib")
    (tmp_path / "freight_nodes.csv").unlink()
    assert main(["flow", freight, "--plot", tmp_path / "map.svg"]) == 0
    assert "Northport" in (tmp_path / "map.svg").read_text()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--write-demands", "freight_demands.csv"], "also an input"),
        (["--write-arcs", "a.csv", "--write-paths", "./a.csv"], "two outputs"),
        (["--no-solve", "--write-arcs", "a.csv"], "no result"),
        (["--cost-rule", "hops"], "does not apply"),
        (["--write-lp", "missing/a.mps"], "does not exist"),
    ],
)
def test_bad_requests_change_nothing(freight, tmp_path, monkeypatch, capsys, flags, message):
    monkeypatch.chdir(tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert main(["flow", freight, *flags]) == 2
    assert message in capsys.readouterr().err
    assert before == {path: path.read_bytes() for path in tmp_path.iterdir()}


def test_questions_are_flags(freight, tmp_path, capsys):
    asked = ["flow", freight, "--demand-scale", 2, "--unmet-cost", 40, "--expansion-cost", 9]
    outputs = [f"--write-{name}={tmp_path / name}.mps" for name in ("arcs", "supplies", "lp")]
    assert main([*asked, *outputs, "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    lp = sparseqp.solve(sparseqp.read(tmp_path / "lp.mps"))
    assert sum(answer["costs"].values()) == pytest.approx(lp.objective)
    added = sum(float(row["added"]) for row in rows(tmp_path / "arcs.mps"))
    assert 9 * added == pytest.approx(answer["costs"]["added capacity"])
    shipped = sum(max(float(row["shipped"]), 0) for row in rows(tmp_path / "supplies.mps"))
    assert shipped == pytest.approx(760 - sum(answer["unmet"]))
    assert main(asked) == 0
    assert answer["additions"][0]["name"] in capsys.readouterr().out.partition("add capacity to")[2]


def test_the_summary_says_who_goes_short(capsys):
    plants = Path(__file__).parents[2] / "datasets" / "examples" / "plants"
    assert main(["flow", plants, "--supply-at-most", "--unmet-cost", 25]) == 0
    unserved = capsys.readouterr().out.partition("unserved")[2].split("\n\n")[0]
    (*name, demand, unmet) = unserved.splitlines()[-1].split()
    assert (name[-1], demand, float(unmet)) == ("Upland", "25", pytest.approx(15, abs=1e-3))


def test_reading_options_are_flags_and_reports_name_the_ends(tmp_path, capsys):
    (tmp_path / "arcs.csv").write_text("id;from;to;Price, net;cap\nL4;B;A;1;2\nL5;A;B;3;0\n")
    (tmp_path / "demands.csv").write_text("node;Stock\nA;9\nB;-3\n")
    flags = ["--columns", "cost=Price, net,supply=Stock", "--link-model", "UNDIRECTED"]
    assert main(["flow", tmp_path, *flags, "--supply-at-most", "--no-solve"]) == 0
    assert "closed 1 link with a capacity of 0: A<->B (L5)" in capsys.readouterr().out
    assert main(["flow", tmp_path, *flags, "--supply-at-most", "--open-links"]) == 0
    out, err = capsys.readouterr()
    assert "B<->A (L4)" in out.partition("bottleneck")[2]
    assert "warning: arcs.csv: both directions are listed" in err


def test_the_cheapest_routing_and_the_total(freight, capsys):
    def answer(*flags):
        main(["flow", freight, "--demand-scale", 2, "--method", "block", "--json", *flags])
        return json.loads(capsys.readouterr().out)

    cheapest, quick = answer(), answer("--no-cheapest")
    assert cheapest["cost"] < 0.999 * quick["cost"]
    assert cheapest["share"] == pytest.approx(quick["share"])
    demand = cheapest["network"]["demand"]
    assert cheapest["share"] * demand < cheapest["most_carried"] < demand
