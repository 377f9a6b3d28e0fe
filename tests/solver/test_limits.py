"""Limits, callbacks, the log, and options."""

import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import threadpool_info

from sparseqp import InputError, Settings, solve
from sparseqp.bench import generators, planted

PROBLEM = planted.optimal(60, 40, 1, rank=10).problem


def test_iteration_limit_returns_the_best_point():
    early, late = solve(PROBLEM, max_iter=1), solve(PROBLEM, max_iter=5)
    assert (early.status, early.iterations, len(early.history)) == ("iteration_limit", 1, 1)
    assert late.residuals.error(1e-8, 1e-8) < early.residuals.error(1e-8, 1e-8) < np.inf


def test_a_later_feasible_point_is_better_than_a_start_that_has_no_gap():
    result = solve(generators.control(3000), max_iter=3, eps_abs=1e-12, eps_rel=0)
    assert result.status == "iteration_limit"
    assert result.residuals.primal == result.history[-1]["primal"]


def test_time_limit():
    result = solve(PROBLEM, time_limit=0)
    assert (result.status, result.iterations) == ("time_limit", 0)
    assert np.isfinite(result.x).all()


def test_a_callback_sees_the_history_and_may_stop():
    seen = []
    result = solve(PROBLEM, callback=lambda record: seen.append(record) or len(seen) == 3)
    assert (result.status, result.history) == ("interrupted", seen)
    assert [record["iteration"] for record in seen] == [1, 2, 3]


def test_ctrl_c_returns_the_best_point():
    def press(record):
        if record["iteration"] == 4:
            raise KeyboardInterrupt

    result = solve(PROBLEM, callback=press)
    assert result.status == "interrupted"
    assert np.array_equal(result.x, solve(PROBLEM, max_iter=4).x)


def test_a_tolerance_below_rounding_is_not_claimed():
    result = solve(PROBLEM, eps_abs=1e-30, eps_rel=0)
    assert result.status in ("inaccurate", "numerical_error")
    assert result.residuals.error(1e-9, 0) < 1


def test_only_verbose_prints(capsys):
    solve(PROBLEM)
    assert capsys.readouterr() == ("", "")
    result = solve(PROBLEM, verbose=True)
    numbered = [line for line in capsys.readouterr().out.splitlines() if line[:5].strip().isdigit()]
    assert len(numbered) == result.iterations + 1


@pytest.mark.parametrize(
    "options",
    [
        {"tolerance": 1e-6},
        {"method": "simplex"},
        {"eps_abs": -1},
        {"eps_abs": 0, "eps_rel": 0},
        {"max_iter": 2.5},
        {"time_limit": float("nan")},
        {"callback": 3},
        {"start": np.zeros(60)},
        {"start": (np.zeros(7), None, None)},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError):
        solve(PROBLEM, **options)


def test_options_override_settings():
    assert solve(PROBLEM, Settings(max_iter=2), max_iter=3).iterations == 3


def test_a_switch_is_not_read_from_text():
    with pytest.raises(InputError, match="presolve must be True or False"):
        solve(PROBLEM, presolve="off")


def test_problems_and_results_pickle():
    result = pickle.loads(pickle.dumps(solve(pickle.loads(pickle.dumps(PROBLEM)))))
    assert np.array_equal(result.x, solve(PROBLEM).x)


def test_every_blas_is_on_one_thread_during_a_large_solve():
    script = """
import sparseqp, threadpoolctl
from sparseqp.bench.generators import obstacle
pools = []
note = lambda _: pools.extend(threadpoolctl.threadpool_info())
sparseqp.solve(obstacle(10), max_iter=1, callback=note)
print({pool["num_threads"] for pool in pools if pool["user_api"] == "blas"})
"""
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert printed.strip() == "{1}"


def test_threads_get_the_same_answers_and_leave_blas_as_it_was():
    problems = [planted.optimal(150, 100, seed).problem for seed in range(8)]
    alone = [solve(problem).x for problem in problems]
    before = [pool["num_threads"] for pool in threadpool_info()]
    with ThreadPoolExecutor(4) as executor:
        together = [result.x for result in executor.map(solve, problems)]
    assert np.array_equal(alone, together)
    assert [pool["num_threads"] for pool in threadpool_info()] == before
