import os
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from threading import Barrier, get_ident

import pytest

from sparseqp import Settings
from sparseqp.driver.run import Run
from sparseqp.linalg.threads import allowance, on_threads, threads_allowed, threads_for
from sparseqp.model.clock import OutOfTime, timed


def meet(threads):
    """Jobs that can end only if so many threads run them at once."""
    with Run(Settings(threads=threads)):
        return sorted(on_threads([partial(Barrier(threads).wait, 60)] * threads))


def test_jobs_run_side_by_side():
    assert meet(3) == [0, 1, 2]


def test_no_more_threads_work_than_are_allowed():
    meet(4)
    with Run(Settings(threads=1)):
        assert set(on_threads([get_ident] * 50)) == {get_ident()}
    with Run(Settings(threads=2)):
        assert len(set(on_threads([get_ident] * 50))) <= 2
        assert on_threads([threads_allowed] * 50) == [2] * 50
        assert (threads_for(1e3), threads_for(1e12)) == (1, 2)


def test_nested_and_simultaneous_calls_give_their_results_in_order():
    def table(_):
        rows = [partial(on_threads, [partial(pow, i, j) for j in range(5)]) for i in range(20)]
        with Run(Settings(threads=3)):
            return on_threads(rows)

    with ThreadPoolExecutor(4) as pool:
        tables = list(pool.map(table, range(40)))
    assert tables == [[[i**j for j in range(5)] for i in range(20)]] * 40


@pytest.mark.parametrize("threads", [1, 3])
def test_a_failure_or_the_time_limit_ends_the_jobs_early(threads):
    started = []
    with Run(Settings(threads=threads)):
        with pytest.raises(ZeroDivisionError):
            on_threads([lambda: started.append(1) or 1 / 0] * 50)
        assert 1 <= len(started) <= threads
        with timed(0.0), pytest.raises(OutOfTime):
            on_threads([int] * 50)


def test_no_helper_joins_where_address_space_is_short(monkeypatch):
    def refuse(size):
        raise MemoryError

    monkeypatch.setattr(allowance, "require_address_space", refuse)
    with Run(Settings(threads=3)):
        assert allowance.helpers_allowed(2) == 0
        assert set(on_threads([get_ident] * 50)) == {get_ident()}


@pytest.mark.skipif(not hasattr(os, "fork"), reason="it forks")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_process_gets_helpers_of_its_own():
    meet(2)
    if not (child := os.fork()):
        try:
            os._exit(meet(2) != [0, 1])
        finally:
            os._exit(1)
    assert os.waitpid(child, 0)[1] == 0
