"""What release 0.1.0 offered keeps working, and what it wrote keeps opening.

surface.json, examples/ (the Python of each page of its manual) and files/ were made by that
release. They are never regenerated: when a test here fails, the package is what must change.
"""

import json
import pickle
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest

import sparseqp
from sparseqp import flow
from sparseqp.bench import sets
from sparseqp.bench.results.records import read_run
from sparseqp.cli import main
from sparseqp.io.solution import read_solution
from tests.release import surface

HERE = Path(__file__).parent
FILES = HERE / "files"
RELEASED = json.loads((HERE / "surface.json").read_text())


def assert_accepts(arguments, released):
    """Every call that was valid is valid, and means the same."""

    def positional(listed):
        return [name for name, kind, *_ in listed if kind.startswith("POSITIONAL")]

    assert positional(arguments)[: len(positional(released))] == positional(released)
    current = {name: (kind, default) for name, kind, *default in arguments}
    for name, kind, *default in released:
        if kind.startswith("VAR"):
            assert kind in [other for other, _ in current.values()], name
        else:
            new_kind, new_default = current.pop(name)
            assert new_kind in (kind, "POSITIONAL_OR_KEYWORD"), name
            assert not default or new_default == default, name
    required = [n for n, (kind, default) in current.items() if not default and "VAR" not in kind]
    assert required == []


@pytest.mark.parametrize("name", [name for name in RELEASED if ":" in name])
def test_names_keep_their_members_and_arguments(name):
    members = surface.describe(surface.find(name))
    assert RELEASED[name].keys() - members.keys() == set()
    for member, released in RELEASED[name].items():
        if released is not None:
            assert_accepts(members[member], released)


@pytest.mark.parametrize("command", surface.COMMANDS)
def test_commands_keep_their_flags(command):
    flags = surface.flags(command)
    for flag, released in RELEASED[command].items():
        assert set(released["choices"]) <= set(flags[flag]["choices"]), flag
        assert flags[flag] | {"choices": []} == released | {"choices": []}, flag


@pytest.mark.parametrize("page", sorted(HERE.glob("examples/*.txt")), ids=lambda page: page.stem)
def test_examples_run_as_written(page, tmp_path, monkeypatch):
    (tmp_path / "datasets").symlink_to(sets.DATASETS)
    monkeypatch.chdir(tmp_path)
    exec(compile(page.read_text(), page.name, "exec"), {"__name__": "__main__"})


@pytest.mark.parametrize("suffix", ["mps", "qps.gz", "mat"])
def test_models_open_whole(suffix):
    problem = sparseqp.read(FILES / f"plan.{suffix}")
    assert problem.P.toarray().tolist() == [[2, 0.5, 0], [0.5, 1, 0], [0, 0, 0]]
    assert problem.A.toarray().tolist() == [[1, 1, 1], [1, -1, 0], [0, 2, 1]]
    assert problem.q.tolist() == [-1, 0.1, 1 / 3]
    assert (problem.l.tolist(), problem.u.tolist()) == ([1, -0.25, -np.inf], [1, 0.5, 4])
    assert (problem.lb.tolist(), problem.ub.tolist()) == ([0, -np.inf, -1], [np.inf, 3, 2])
    assert (problem.name, problem.offset, problem.objective_sign) == ("plan", 7, -1)
    assert (problem.row_names, problem.column_names) == (("total", "spread", "cap"), (*"abc",))


@pytest.mark.parametrize("suffix", ["json", "csv"])
@pytest.mark.parametrize("name", ["plan", "infeasible", "unbounded"])
def test_solutions_open_whole_and_pass_their_check(name, suffix):
    model, path = FILES / f"{name}.mps", FILES / f"{name}.{suffix}"
    solution = read_solution(sparseqp.read(model), path)
    written = json.loads(path.with_suffix(".json").read_text())
    assert solution.status == written["status"]
    for vector in ("x", "y", "z", "ray"):
        if written[vector] is not None:
            expected = np.array(written[vector], float)
            np.testing.assert_array_equal(getattr(solution, vector), expected)
    assert main(["solve", model, "--check", path]) == 0


def test_bench_results_open_whole():
    written = json.loads((FILES / "results.json").read_text())
    run = read_run(FILES / "results.json")
    assert (run.set, run.options, run.machine) == ("stored", written["options"], written["machine"])
    for record, entry in zip(run.records.values(), written["results"], strict=True):
        assert entry.items() <= asdict(record).items()


def test_a_manifest_runs_against_its_baseline():
    problems = sets.load(str(FILES / "manifest.json"))
    assert (problems.title, problems.time_limit) == ("Three verdicts", 50)
    assert [case.status for case in problems.cases] == ["optimal", "infeasible", "unbounded"]
    baseline = "--baseline", FILES / "results.json", "--slowdown", "inf"
    assert main(["bench", FILES / "manifest.json", *baseline]) == 0


def test_pickled_networks_and_results_open_whole():
    network, result, bottlenecks, paths = pickle.loads((FILES / "flow.pickle").read_bytes())
    assert (network.name, network.nodes, network.terms.cost[0]) == ("stored", (*"acb",), 1.5)
    assert flow.solve(network).objective == pytest.approx(4.5)
    assert (result.status, result.objective) == ("optimal", pytest.approx(4.5))
    assert "a->c (x)" in str(result)
    assert [limit.name for limit in bottlenecks] == ["x"]
    assert {path.nodes for path in paths} == {(*"ac",), (*"abc",)}
