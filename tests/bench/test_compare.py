from pathlib import Path

import numpy as np
import pytest

from sparseqp.bench.results import compare, tables
from sparseqp.bench.results.records import BenchRun, Record, read_run, write_run

VERSION_1 = Path(__file__).with_name("results-version-1.json")


def run_of(*entries):
    run = BenchRun("set", {})
    for entry in entries:
        usual = {"name": "a", "solver": "sparseqp", "outcome": "pass", "status": "optimal"}
        run.add(Record(**usual | {"iterations": 30, "seconds": 2.0} | entry))
    return run


@pytest.mark.parametrize(
    ("before", "now", "regressions", "improvements"),
    [
        ({}, {}, 0, 0),
        ({}, {"outcome": "unsolved"}, 1, 0),
        ({"outcome": "unsolved"}, {}, 0, 1),
        ({"outcome": "unsolved"}, {"outcome": "unsolved", "seconds": 99}, 0, 0),
        ({"outcome": "unsolved"}, {"outcome": "wrong"}, 1, 0),
        ({}, {"seconds": 5.9, "iterations": 45}, 0, 0),
        ({}, {"seconds": 6.1}, 1, 0),
        ({}, {"seconds": 0.5}, 0, 1),
        ({}, {"iterations": 46}, 1, 0),
        ({"seconds": 0.01, "iterations": 2}, {"seconds": 0.9, "iterations": 12}, 0, 0),
        ({"name": "other"}, {}, 0, 0),
        ({"name": "other"}, {"outcome": "unsolved"}, 1, 0),
        ({"solver": "piqp"}, {"solver": "piqp", "outcome": "wrong"}, 0, 0),
    ],
)
def test_against_baseline(before, now, regressions, improvements):
    changes = compare.against_baseline(run_of(now), run_of(before))
    assert (len(changes.regressions), len(changes.improvements)) == (regressions, improvements)


def test_ratios_cover_what_both_passed():
    run = run_of(
        {"name": "a", "seconds": 0.99},
        {"name": "b", "seconds": 1.99},
        {"name": "c", "seconds": 50},
        {"name": "d", "outcome": "wrong"},
        {"name": "a", "solver": "piqp", "seconds": 7.99},
        {"name": "b", "solver": "piqp", "seconds": 0.99},
        {"name": "c", "solver": "piqp", "seconds": 1, "outcome": "unsolved"},
    )
    standing = compare.standing(run, "piqp")
    assert standing.counts == {"pass": 2, "unsolved": 1, "unconfirmed": 0, "wrong": 0}
    assert (standing.mean_ratio, standing.total_ratio) == pytest.approx((0.5, 2.98 / 8.98))
    assert standing.plain_ratio == pytest.approx((1.99 / 7.99) ** 0.5)
    assert tables.by_duration(run).rows[1:] == [
        ["piqp", "30 ms to 1 s", "1", "1", "2.01"],
        ["piqp", "over 1 s", "1", "0", "0.124"],
    ]
    ratios = compare.performance_ratios(run)
    assert ratios["sparseqp"] == pytest.approx([1, 1.99 / 0.99, 1, np.inf])
    assert ratios["piqp"] == pytest.approx([7.99 / 0.99, 1, np.inf, np.inf])


def test_version_1_still_opens_and_survives_a_round_trip(tmp_path):
    run = read_run(VERSION_1)
    assert run.set == "builtin"
    assert run.of("sparseqp")["lp-infeasible"].status == "infeasible"
    write_run(run, tmp_path / "again.json")
    assert read_run(tmp_path / "again.json") == run
