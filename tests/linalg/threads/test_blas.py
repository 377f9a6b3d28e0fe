from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import ThreadpoolController, threadpool_limits

from sparseqp import Problem, solve
from sparseqp.linalg.threads.blas import _set_threads, one_blas_thread


def pools():
    return ThreadpoolController().select(threading_layer="pthreads").lib_controllers


def counts():
    return {pool.get_num_threads() for pool in pools()}


@pytest.fixture(autouse=True)
def two_threads():
    before = [(pool, pool.get_num_threads()) for pool in pools()]
    if not before:
        pytest.skip("no BLAS here has one pool for the whole process")
    one_blas_thread.look_again()
    for pool, _ in before:
        _set_threads(pool, 2)
    yield
    for pool, threads in before:
        _set_threads(pool, threads)


def test_the_last_solve_to_leave_restores_the_threads():
    with ThreadPoolExecutor(1) as other:
        other.submit(one_blas_thread.__enter__).result()
        with one_blas_thread:
            other.submit(one_blas_thread.__exit__).result()
            assert counts() == {1}
        assert counts() == {2}


def test_a_solve_leaves_the_limits_of_other_threads_working():
    def limited():
        with threadpool_limits(1):
            return counts()

    with one_blas_thread:
        pass
    with ThreadPoolExecutor(1) as other:
        assert other.submit(limited).result() == {1}


def test_nothing_changes_until_large_work_comes():
    with one_blas_thread.once_engaged():
        assert counts() == {2}
        one_blas_thread.engage()
        assert counts() == {1}
    assert counts() == {2}


@pytest.mark.parametrize(("n", "threads"), [(30, 2), (70, 1)])
def test_a_dense_solve_holds_blas_from_the_order_at_which_it_would_start_threads(n, threads):
    seen, problem = [], Problem(np.eye(n) + 1, np.arange(n) - n / 2, lb=0)
    solve(problem, threads=1, callback=lambda _: seen.append(counts()))
    assert seen[-1] == {threads}
    assert counts() == {2}
