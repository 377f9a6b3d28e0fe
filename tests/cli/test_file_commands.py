"""solve, convert and info, as a user runs them."""

import json
import shutil
import signal
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import sparseqp
from sparseqp.cli import main
from sparseqp.io.formats import read_model
from tests.io.problems import CASES, EXAMPLES, PORTFOLIO, PORTFOLIO_OPTIMUM, assert_same

WORKSHOP, SHORTAGE = EXAMPLES / "workshop.mps", EXAMPLES / "shortage.mps"
PROJECTS = EXAMPLES / "projects.qps"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Runs a command in an empty folder, checks its exit code, and returns what it printed."""
    monkeypatch.chdir(tmp_path)

    def run(*words, code=0):
        assert main(words) == code
        out, err = capsys.readouterr()
        if code == 2:
            return err
        return json.loads(out, parse_constant=pytest.fail) if "--json" in words else out

    return run


def test_summary_shows_a_small_answer(run):
    lines = [line.split() for line in run("solve", WORKSHOP).splitlines()]
    shown = {words[0]: words[1] for words in lines if len(words) == 2}
    assert shown["status"] == "optimal"
    assert (float(shown["objective"]), float(shown["CHAIRS"])) == pytest.approx((8720, 46.4))


def test_json_is_alone_on_standard_output(run):
    answer = run("solve", PORTFOLIO, "--json", "--verbose")
    assert (answer["status"], answer["objective"]) == ("optimal", pytest.approx(PORTFOLIO_OPTIMUM))


def test_flags_reach_the_solver(run):
    answer = run("solve", PORTFOLIO, "--json", "--max-iter", 1, "--no-polish", code=1)
    assert (answer["status"], answer["iterations"]) == ("iteration_limit", 1)


def test_a_basis_is_printed_saved_and_checked(run):
    answer = run("solve", WORKSHOP, "--crossover", "--json", "-o", "plan.csv")
    statuses = answer["basis"]["columns"] + answer["basis"]["rows"]
    assert answer["polished"] and statuses.count("basic") == len(answer["basis"]["rows"])
    run("solve", WORKSHOP, "--check", "plan.csv")
    plan = Path("plan.csv")
    plan.write_bytes(plan.read_bytes().replace(b"basic", b"lower", 1))
    assert "basis" in run("solve", WORKSHOP, "--check", "plan.csv", code=1)
    assert "--crossover is for continuous" in run("solve", PROJECTS, "--crossover", code=2)


def test_infeasible_names_its_conflict(run):
    answer = run("solve", SHORTAGE, "--json", code=1)
    assert (answer["status"], answer["objective"]) == ("infeasible", None)
    assert {"NORTH", "ALTON", "BREDE", "S_BREDE"} <= {each["name"] for each in answer["conflicts"]}


@pytest.mark.parametrize("solution", ["s.json", "s.csv"])
def test_every_verdict_can_be_checked(run, solution):
    sparseqp.write(sparseqp.Problem(q=[-1, 0], A=[[1, -1]], u=1, lb=0), "open.mps")
    verdicts = {WORKSHOP: "optimal", SHORTAGE: "infeasible", "open.mps": "unbounded"}
    for path, status in verdicts.items():
        run("solve", path, "-o", solution, code=int(status != "optimal"))
        report = run("solve", path, "--check", solution, "--json")
        assert (report["status"], report["verified"]) == (status, True)


@pytest.mark.parametrize(
    "change",
    [{"objective": 96}, {"x": [0.125] * 8}, {"y": None}, {"status": "infeasible"}, {"z": [0] * 8}],
)
def test_a_false_solution_fails_its_check(run, tmp_path, change):
    path = tmp_path / "s.json"
    run("solve", PORTFOLIO, "-o", path)
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    assert run("solve", PORTFOLIO, "--check", path, code=1).startswith("not verified")


def test_exact(run):
    pytest.importorskip("flint")
    exact = run("solve", WORKSHOP, "--exact", "--json")["exact"]
    assert (exact["objective"], Fraction(exact["x"][0])) == ("8720", Fraction(58, 5))


def test_binary_file_and_its_relaxation(run, tmp_path):
    assert run("solve", PROJECTS, "--json", "-o", "s.json")["objective"] == pytest.approx(117)
    x = json.loads((tmp_path / "s.json").read_text())["x"]
    np.testing.assert_allclose(x, [1, 1, 1, 0, 1, 0], atol=1e-6)  # the best of all 64
    assert run("solve", PROJECTS, "--json", "--relax")["objective"] > 118


@pytest.mark.parametrize(("name", "start"), [("p.png", b"\x89PNG"), ("p.SVG", b"<?xml")])
def test_plot(run, tmp_path, name, start):
    pytest.importorskip("matplotlib")
    run("solve", PORTFOLIO, "--plot", name)
    assert (tmp_path / name).read_bytes().startswith(start)


def test_ctrl_c_gives_the_best_point(run, tmp_path, monkeypatch):
    def interrupt(record):
        if record["iteration"] == 2:
            signal.raise_signal(signal.SIGINT)

    solve = sparseqp.solve
    monkeypatch.setattr(sparseqp, "solve", lambda problem: solve(problem, callback=interrupt))
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job has none
    try:
        assert run("solve", PORTFOLIO, "--json", "-o", "s.json", code=1)["status"] == "interrupted"
    finally:
        signal.signal(signal.SIGINT, previous)
    assert np.isfinite(json.loads((tmp_path / "s.json").read_text())["x"]).all()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["solve", "missing.mps"], "cannot read missing.mps"),
        (["solve", "."], "is a directory"),
        (["solve", "p.qps", "-o", "./p.qps"], "also an input"),
        (["solve", "p.qps", "-o", "nowhere/s.json"], "does not exist"),
        (["solve", "p.qps", "-o", "p.png", "--plot", "p.png"], "two outputs"),
        (["solve", "p.qps", "--plot", "p.bmp"], ".png"),
        (["solve", "p.qps", "--check", "p.qps"], "not a solution file"),
        (["solve", "p.qps", "--check", "s.json", "-o", "t.json"], "does not solve"),
        (["solve", "p.qps", "--eps-abs", "-1"], "eps_abs"),
        (["solve", PROJECTS, "--max-iter", "5"], "--relax"),
        (["convert", "p.qps", "p.qps"], "also an input"),
        (["convert", PROJECTS, "p.mat"], "0-1"),
    ],
)
def test_bad_input_gives_one_line_and_changes_nothing(run, tmp_path, words, message):
    shutil.copy(PORTFOLIO, "p.qps")
    error = run(*words, code=2)
    assert message in error and error.count("\n") == 1
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [PORTFOLIO.read_bytes()]


def test_running_out_of_memory_gives_a_message(run, monkeypatch):
    monkeypatch.setattr(sparseqp, "solve", lambda problem: np.empty(2**58))
    assert "out of memory" in run("solve", PORTFOLIO, code=2)


def test_convert_keeps_everything(run):
    run("convert", WORKSHOP, "w.mat")
    run("convert", "w.mat", "w.mps.bz2")
    assert_same(sparseqp.read("w.mps.bz2"), sparseqp.read(WORKSHOP))
    run("convert", PROJECTS, "p.qps")
    assert read_model("p.qps").binary.tolist() == list(range(6))


def test_info(run):
    facts = run("info", PORTFOLIO, "--json")
    assert (facts["variables"], facts["rows"], facts["nonzeros_in_A"]) == (8, 5, 24)
    assert facts["sizes_in_A"] == [0.5, 9]
    assert "1 equality, 1 ranged, 2 lower only, 1 upper only" in run("info", PORTFOLIO)
    assert "BLAS" in run("info")


def test_as_a_process_with_output_appended_to_a_log(tmp_path):
    log = tmp_path / "log"
    log.write_text("earlier\n")
    command = [
        sys.executable,
        "-m",
        "sparseqp",
        "convert",
        CASES / "negative_up.mps",
        "/dev/stdout",
    ]
    with log.open("a") as file:
        done = subprocess.run(command, stdout=file, stderr=subprocess.PIPE, cwd=EXAMPLES.parents[1])
    assert done.returncode == 0
    assert done.stderr.startswith(b"sparseqp: warning: ") and done.stderr.count(b"\n") == 1
    assert log.read_text().startswith("earlier\nNAME")
