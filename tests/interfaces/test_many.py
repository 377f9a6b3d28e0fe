import multiprocessing
import pickle
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import nullcontext

import numpy as np
import pytest

import sparseqp
from sparseqp import InputError, Problem, solve_many
from sparseqp.bench import planted, sets
from sparseqp.interfaces.many import _batches

PLANTED = [planted.optimal(40, 25, seed, rank=seed % 2 * 40) for seed in range(12)]
PROBLEMS = [known.problem for known in PLANTED]


def processes():
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))


@pytest.mark.parametrize("make", [nullcontext, lambda: ThreadPoolExecutor(4), processes])
def test_results_come_in_order(make):
    with make() as executor:
        results = solve_many(iter(PROBLEMS), executor)
    assert [r.objective for r in results] == pytest.approx([p.objective for p in PLANTED])


@pytest.mark.parametrize("linear_solver", ["auto", "embedded"])
def test_threads_that_share_problems_give_the_serial_answers(linear_solver):
    problems = PROBLEMS[:4] * 4
    with ThreadPoolExecutor(8) as pool:
        together = solve_many(problems, pool, linear_solver=linear_solver)
    alone = solve_many(PROBLEMS[:4], linear_solver=linear_solver) * 4
    assert all(np.array_equal(a.x, b.x) for a, b in zip(together, alone, strict=True))


@pytest.mark.parametrize("problem", [PROBLEMS[1], planted.infeasible(9, 6), Problem(q=[-1], lb=0)])
def test_problems_and_results_pickle(problem):
    result = sparseqp.solve(problem)
    problem_copy, result_copy = pickle.loads(pickle.dumps((problem, result)))
    assert repr(result_copy) == repr(result)
    assert sparseqp.verify(problem_copy, result_copy)


@pytest.mark.parametrize(
    ("options", "threads"), [({}, 1), ({"threads": None}, 1), ({"threads": 37}, 37)]
)
def test_each_solve_has_one_thread_unless_it_is_given_more(monkeypatch, options, threads):
    seen = []

    def solve(problem, settings):
        seen.append(settings.threads)
        return sparseqp.solve(problem, settings)

    monkeypatch.setattr(sparseqp.interfaces.many, "solve", solve)
    solve_many(PROBLEMS[:1], **options)
    assert seen == [threads]


@pytest.mark.parametrize("workers", [2, 5])
def test_threads_that_take_turns_give_the_answers_of_one(monkeypatch, workers):
    monkeypatch.setattr(sparseqp.interfaces.many, "cores", lambda: 2)
    problems = 10 * PROBLEMS
    with ThreadPoolExecutor(workers) as pool:
        shared = solve_many(problems, pool)
    for one, other in zip(solve_many(problems), shared, strict=True):
        assert np.array_equal(one.x, other.x)


def test_no_more_threads_work_on_small_problems_than_there_are_cores(monkeypatch):
    working, most = set(), []

    def solve(problem, settings):
        working.add(threading.get_ident())
        time.sleep(1e-4)  # which lets in any thread that may come
        most.append(len(working))
        working.remove(threading.get_ident())
        return result

    result = sparseqp.solve(PROBLEMS[0])
    monkeypatch.setattr(sparseqp.interfaces.many, "solve", solve)
    monkeypatch.setattr(sparseqp.interfaces.many, "cores", lambda: 2)
    with ThreadPoolExecutor(6) as pool:
        solve_many(20 * PROBLEMS, pool)
    assert max(most) <= 2


def test_one_bad_problem_need_not_lose_the_rest(tmp_path):
    batch = [sets.DATASETS / "examples" / "workshop.mps", tmp_path / "absent.mps", PROBLEMS[0]]
    with ThreadPoolExecutor(2) as pool:
        first, error, last = solve_many(batch, pool, return_exceptions=True)
        with pytest.raises(InputError, match="in problem 1 of solve_many"):
            solve_many(batch, pool)
    assert first.status == last.status == "optimal"
    assert isinstance(error, InputError)


def test_ctrl_c_stops_the_batch_but_a_callback_only_its_solve(monkeypatch):
    stopped = solve_many(PROBLEMS[:2], callback=lambda record: True)
    assert [result.status for result in stopped] == ["interrupted"] * 2
    monkeypatch.setattr(sparseqp.interfaces.many, "solve", lambda *_: stopped[0])
    with pytest.raises(KeyboardInterrupt):
        solve_many(PROBLEMS)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ([PROBLEMS[0]], {}, "a list of problems"),
        ([PROBLEMS, 4], {}, "executor must be"),
        ([[]], {"tolerance": 1}, "an option must be"),
    ],
)
def test_bad_input(arguments, options, message):
    with pytest.raises(InputError, match=message):
        solve_many(*arguments, **options)


@pytest.mark.parametrize("make", [nullcontext, lambda: ThreadPoolExecutor(2)])
def test_small_problems_travel_in_batches_and_keep_their_places(make):
    problems = [Problem(P=[[2]], q=[-2 * k]) for k in range(400)]
    problems[205] = Problem(P=[[-1]], q=[0])
    assert len(_batches(problems)) == 100
    with make() as executor:
        results = solve_many(problems, executor, return_exceptions=True)
        with pytest.raises(InputError, match="in problem 205 of solve_many"):
            solve_many(problems, executor)
    assert isinstance(results.pop(205), InputError)
    assert [r.x[0] for r in results] == pytest.approx([k for k in range(400) if k != 205])
