import csv
import json
import re
import sys
from base64 import b64decode

import pytest

from sparseqp.bench import sets
from sparseqp.bench.trials import runner
from sparseqp.cli import main

RIGHT, WRONG = {"name": "right", "objective": 2}, {"name": "wrong", "objective": 3}


@pytest.fixture
def bench(capsys):
    def run(*arguments):
        code = main(["bench", *arguments, "--json"])
        return code, json.loads(capsys.readouterr().out)

    return run


def outcomes(printed):
    return {record["name"]: record["outcome"] for record in printed["results"]}


def test_builtin_passes(bench):
    code, printed = bench("builtin", "--jobs", 2)
    assert outcomes(printed) == {case.name: "pass" for case in sets.builtin().cases}
    assert (code, printed["status"]) == (0, "passed")


@pytest.mark.parametrize(
    ("flags", "threads"), [("", None), ("--jobs 2", 1), ("--jobs 2 --threads 3", 3)]
)
def test_jobs_have_one_thread_unless_they_are_given_more(bench, monkeypatch, flags, threads):
    seen = set()

    def note(trial, _):
        seen.add(trial.settings.threads)
        return trial.record("pass", "optimal", seconds=1.0)

    monkeypatch.setattr("sparseqp.bench.trials.runner.run_trial", note)
    bench("builtin", *flags.split())
    assert seen == {threads}


def test_small_generated_problems_pass(bench):
    code, printed = bench("generated", "*-1e4", "obstacle-16")
    assert (code, list(outcomes(printed).values())) == (0, ["pass"] * 5)


@pytest.mark.parametrize(
    ("arguments", "records"),
    [
        ("dense *-20 --against piqp-dense --rule relative --cpu-time", 4),
        ("sequences control-small --against sparseqp-cold --rule relative", 2),
        ("builtin lp-small --crossover --against sparseqp-inner", 2),
        ("generated_flows --quick --against highs-simplex", 2),
        ("builtin *-small --skip lp* --scramble 0 --rule absolute --no-rowwise", 1),
    ],
)
def test_other_kinds_of_comparison(bench, arguments, records):
    pytest.importorskip("piqp")
    pytest.importorskip("highspy")
    code, printed = bench(*arguments.split())
    assert (code, [record["outcome"] for record in printed["results"]]) == (0, ["pass"] * records)


def test_vertices_are_counted(tmp_path, capsys):
    arguments = ["builtin", "lp-small", "qp-small", "--crossover", "-o", tmp_path / "run.json"]
    assert main(["bench", *arguments]) == 0
    assert "A vertex on 1 of 2 problems; none on qp-small." in capsys.readouterr().out
    assert main(["bench", *arguments, "--resume", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["vertices"] == 1


def test_a_wrong_answer_fails_the_run(manifest, tmp_path, capsys):
    path = manifest(RIGHT, WRONG | {"name": "=wrong"})
    assert main(["bench", path, "--csv", tmp_path / "out.csv"]) == 1
    assert "=wrong: wrong (optimal; the optimum is 3, not 2" in capsys.readouterr().out
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert [(r["name"], r["outcome"]) for r in rows] == [("right", "pass"), ("'=wrong", "wrong")]
    assert float(rows[0]["objective"]) == pytest.approx(2)


def test_networks(manifest, bench):
    pytest.importorskip("highspy")
    files = {"files": [{"name": "roads"}]}
    path = manifest(
        files | {"name": "cost", "flow": {}, "objective": 2 * 1 + 1 * 5},
        files | {"name": "share", "flow": {"objective": "max-concurrent"}, "objective": 6 / 3},
        files | {"name": "too much", "flow": {"demand_scale": 3}, "status": "infeasible"},
    )
    # Three units to carry, over an arc of cost 1 and capacity 2 and one of cost 5 and capacity 4.
    path.with_name("roads").write_text("2 2 1\n1 2 1 2\n1 2 5 4\n1 2 3\n")
    code, printed = bench(path, "--against", "highs", "--flow-method", "paths")
    assert (code, [record["outcome"] for record in printed["results"]]) == (0, ["pass"] * 6)


def test_an_equilibrium_with_its_own_weights_and_tolerance(manifest, bench):
    posed = {"objective": "equilibrium", "eps_rel": 1e-10, "distance_factor": 2}
    case = {"name": "roads", "files": [{"name": "n_net.tntp"}], "flow": posed}
    path = manifest(case | {"objective": (1 + 2 * 3) * 4 + 4**2 / 2})
    header = "<NUMBER OF NODES> 2\n<NUMBER OF LINKS> 1\n"
    path.with_name("n_net.tntp").write_text(header + "1 2 1 3 1 1 1;")
    path.with_name("n_trips.tntp").write_text("Origin 1\n2 : 4;")
    code, printed = bench(path)
    assert (code, printed["results"][0]["outcome"]) == (0, "pass")


def test_an_unreadable_file_costs_one_row(manifest, bench):
    folder = manifest().parent
    (folder / "broken.mps").write_text("NAME broken\nROWS\n")
    code, printed = bench(folder)
    assert (code, outcomes(printed)) == (1, {"broken.mps": "unsolved", "tiny.mps": "pass"})
    assert "broken.mps" in printed["results"][0]["note"]


@pytest.mark.parametrize(
    ("flag", "status"), [("--time-limit", "time"), ("--max-iter", "iteration")]
)
def test_limits_reach_the_solver(bench, flag, status):
    code, printed = bench("builtin", "qp", flag, 0)
    assert (code, printed["results"][0]["status"]) == (1, f"{status}_limit")


def test_a_baseline_excuses_old_failures_only(manifest, bench, tmp_path):
    baseline = tmp_path / "baseline.json"
    assert bench(manifest(RIGHT, WRONG), "-o", baseline)[0] == 1
    assert bench(manifest(RIGHT, WRONG), "--baseline", baseline)[0] == 0
    code, printed = bench(manifest(RIGHT | {"objective": 4}, WRONG), "--baseline", baseline)
    assert (code, printed["regressions"]) == (1, ["right: wrong, was pass"])


def test_an_interrupted_run_resumes(manifest, bench, tmp_path, monkeypatch, capsys):
    arguments = manifest({"name": "a"}, {"name": "b"}, {"name": "c"}), "-o", tmp_path / "out.json"
    run_trial, started = runner.run_trial, []

    def interrupted_once(trial, stop):
        started.append(trial.case.name)
        if started == ["a", "b"]:
            raise KeyboardInterrupt
        return run_trial(trial, stop)

    monkeypatch.setattr(runner, "run_trial", interrupted_once)
    assert main(["bench", *arguments]) == 130
    assert "add --resume" in capsys.readouterr().err
    assert main(["bench", *arguments, "--resume", "--eps-abs", 1e-3]) == 2
    assert "same options" in capsys.readouterr().err
    code, printed = bench(*arguments, "--resume")
    assert (code, outcomes(printed)) == (0, dict.fromkeys("abc", "pass"))
    assert started == ["a", "b", "b", "c"]


def test_plot_and_report(manifest, tmp_path, capsys):
    pytest.importorskip("matplotlib")
    pytest.importorskip("piqp")
    path, plot, report = manifest(RIGHT, WRONG | {"name": "<b>"}), "a.png", "a.html"
    outputs = "--plot", tmp_path / plot, "--report", tmp_path / report
    assert main(["bench", path, "--against", "piqp", *outputs]) == 1
    assert re.search(r"\npiqp +1 +0 +0 +1 ", capsys.readouterr().out)
    assert (tmp_path / plot).read_bytes().startswith(b"\x89PNG")
    page = (tmp_path / report).read_text()
    assert "<td>&lt;b&gt;</td>" in page
    (picture,) = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert b"piqp (1 of 2)" in b64decode(picture.removeprefix("data:image/svg+xml;base64,"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("netlibb", "not a set; give one of builtin"),
        ("builtin --against cplex", "must be one of piqp"),
        ("builtin --tolerance 1e-3", "give --rule"),
        ("builtin --rule absolute --eps-abs 1", "--tolerance instead"),
        ("builtin --rule absolute --tolerance 0", "between 0 and 1"),
        ("builtin --skip *", "leaves no problem"),
        ("tntp --rule relative", "not for networks"),
        ("traffic --against highs", "not for traffic"),
        ("sequences --scramble 1", "nor sequences"),
        ("builtin --resume", "needs -o"),
        ("builtin --jobs 0", "1 or more"),
        ("builtin --time-limit -1", "time_limit must be"),
        ("builtin --plot a.gif", "one of .png"),
        ("builtin -o a.csv", "use --csv"),
        ("builtin -o a --csv a", "two outputs"),
        ("builtin -o nowhere/a.json", "does not exist"),
        ("builtin --baseline old.json -o old.json", "also an input"),
        ("builtin --baseline old.json", "results for 'netlib'"),
        ("builtin --baseline new.json", "upgrade sparseqp"),
        ("builtin --flow-method paths", "is for networks"),
        ("tntp --method achache", "--flow-method"),
        ("netlib --data .", "like 90 more; run sparseqp fetch netlib --data ."),
    ],
)
def test_bad_input_stops_before_any_solve(arguments, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delattr(runner, "run_trial")
    results = {"format": "sparseqp-bench", "set": "netlib", "options": {}, "results": []}
    for name, version in (("old.json", 1), ("new.json", 2)):
        (tmp_path / name).write_text(json.dumps(results | {"version": version}))
    assert main(["bench", *arguments.split()]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("module", "flag", "value", "extra"),
    [
        ("piqp", "--against", "piqp", "peers"),
        ("matplotlib.figure", "--report", "a.html", "plot"),
        ("distributed", "--scheduler", "unused", "dask"),
    ],
)
def test_a_missing_extra_is_named(module, flag, value, extra, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, module, None)
    assert main(["bench", "builtin", flag, value]) == 2
    assert f"[{extra}]" in capsys.readouterr().err


def test_results_do_not_replace_a_problem_that_is_left_out(tmp_path, capsys):
    for name in ("a.lp", "b.lp"):
        (tmp_path / name).write_text("min x\nend")
    assert main(["bench", str(tmp_path), "a.lp", "-o", str(tmp_path / "b.lp")]) == 2
    assert "b.lp is also an input" in capsys.readouterr().err
