from concurrent.futures import ThreadPoolExecutor

import pytest
from threadpoolctl import ThreadpoolController, threadpool_limits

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
